// The half-section of a large block whose top is y = 0, with cells that shrink towards the origin.
size = 20;

Point(1) = {0, 0, 0};
Point(2) = {size, 0, 0};
Point(3) = {size, -size, 0};
Point(4) = {0, -size, 0};
Line(1) = {1, 4}; Line(2) = {4, 3}; Line(3) = {3, 2}; Line(4) = {2, 1};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};

Field[1] = MathEval;
Field[1].F = "Max(0.025, 0.4 * (Sqrt(x^2 + y^2) - 0.08))";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeFromPoints = 0;

Physical Surface("block") = {1};
