// The section of an O-ring of 20 mm bore and 3 mm cord in triangles, for an axisymmetric model.
SetFactory("OpenCASCADE");
Disk(1) = {11.5, 0, 0, 1.5};

Physical Surface("ring") = {1};

Mesh.MeshSizeMax = 0.2;
Mesh.ElementOrder = 2;
