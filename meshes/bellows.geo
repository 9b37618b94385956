// The section of a bellows with three folds, for an axisymmetric model about y.
// Its middle line is a sine wave, and its wall is measured across that line.
SetFactory("OpenCASCADE");
bore = 10;
depth = 5;
pitch = 9;
wall = 1;
folds = 3;
count = 24 * folds;

For i In {0:count}
  angle = 2 * Pi * folds * i / count;
  x = bore + depth * (1 - Cos(angle)) / 2;
  slope = Pi * depth / pitch * Sin(angle);
  across = wall / 2 / Sqrt(1 + slope^2);
  y = pitch * folds * i / count;
  Point(1 + i) = {x - across, y + slope * across, 0};
  Point(1001 + i) = {x + across, y - slope * across, 0};
EndFor
Line(1) = {1, 1001};
Spline(2) = {1001:1001 + count};
Line(3) = {1001 + count, 1 + count};
Spline(4) = {1 + count:1};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};

Physical Surface("bellows") = {1};

Mesh.MeshSizeMax = 0.35;
Mesh.ElementOrder = 2;
