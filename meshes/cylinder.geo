// A solid cylinder about the z axis, for torsion. Curved hexahedra around a square core.
radius = 1;
length = 2;

Point(100) = {0, 0, 0};
For q In {0:3}
  Point(1 + q) = {0.55 * radius * Cos(q * Pi / 2), 0.55 * radius * Sin(q * Pi / 2), 0};
  Point(11 + q) = {radius * Cos(q * Pi / 2), radius * Sin(q * Pi / 2), 0};
EndFor
For q In {0:3}
  Line(1 + q) = {1 + q, 1 + (q + 1) % 4};
  Circle(11 + q) = {11 + q, 100, 11 + (q + 1) % 4};
  Line(21 + q) = {1 + q, 11 + q};
EndFor
For q In {0:3}
  Curve Loop(1 + q) = {11 + q, -(21 + (q + 1) % 4), -(1 + q), 21 + q};
  Plane Surface(1 + q) = {1 + q};
EndFor
Curve Loop(5) = {1:4};
Plane Surface(5) = {5};
Transfinite Curve{1:4, 11:14} = 4;
Transfinite Curve{21:24} = 3;
Transfinite Surface{1:5};
Recombine Surface{1:5};

// Each surface gives six entries: its top, its volume and its four sides.
made[] = Extrude {0, 0, length} { Surface{1:5}; Layers{6}; Recombine; };

Physical Surface("bottom") = {1:5};
Physical Surface("top") = {made[{0:24:6}]};
Physical Surface("mantle") = {made[{2:20:6}]};
Physical Volume("cylinder") = {made[{1:25:6}]};

Mesh.ElementOrder = 2;
