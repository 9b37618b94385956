// The section of an O-ring of 20 mm bore and 3 mm cord, for an axisymmetric model about y.
centre = 11.5;
radius = 1.5;
across = 6;

Point(9) = {centre, 0, 0};
For i In {0:3}
  angle = (2 * i + 1) * Pi / 4;
  Point(1 + i) = {centre + 0.55 * radius * Cos(angle), 0.55 * radius * Sin(angle), 0};
  Point(5 + i) = {centre + radius * Cos(angle), radius * Sin(angle), 0};
  Line(9 + i) = {1 + i, 5 + i};
EndFor
For i In {0:3}
  next = (i + 1) % 4;
  Line(1 + i) = {1 + i, 1 + next};
  Circle(5 + i) = {5 + i, 9, 5 + next};
  Curve Loop(1 + i) = {9 + i, 5 + i, -(9 + next), -(1 + i)};
  Plane Surface(1 + i) = {1 + i};
EndFor
Curve Loop(5) = {1:4};
Plane Surface(5) = {5};
Transfinite Curve{1:8} = across + 1;
Transfinite Curve{9:12} = across / 2 + 1;
Transfinite Surface{1:5};
Recombine Surface{1:5};

Physical Surface("ring") = {1:5};

Mesh.ElementOrder = 2;
