// A flat tensile specimen along x, centred on the origin, in millimetres. Curved tetrahedra.
gauge = 30;      // length of the narrow part
narrow = 6;      // widths
wide = 18;
radius = 15;     // of the shoulders
tab = 10;        // length of each wide end
thickness = 2;

rise = (wide - narrow) / 2;
x1 = gauge / 2;
x2 = x1 + Sqrt(radius^2 - (radius - rise)^2);
x3 = x2 + tab;
z = -thickness / 2;

// The outline of each quadrant: gauge end, shoulder end, corner, and the shoulder's centre.
sx[] = {1, -1, -1, 1};
sy[] = {1, 1, -1, -1};
For q In {0:3}
  p = 10 * q;
  Point(p + 1) = {sx[q] * x1, sy[q] * narrow / 2, z, 3};
  Point(p + 2) = {sx[q] * x2, sy[q] * wide / 2, z, 6};
  Point(p + 3) = {sx[q] * x3, sy[q] * wide / 2, z, 6};
  Point(p + 4) = {sx[q] * x1, sy[q] * (narrow / 2 + radius), z};
  Circle(p + 1) = {p + 1, p + 4, p + 2};
  Line(p + 2) = {p + 2, p + 3};
EndFor
Line(41) = {1, 11};  Line(42) = {11, 21};  Line(43) = {21, 31};  Line(44) = {31, 1};
Line(45) = {13, 23};  Line(46) = {33, 3};
Curve Loop(1) = {45, -22, -21, -42, 11, 12};  Plane Surface(1) = {1};
Curve Loop(2) = {41, 42, 43, 44};             Plane Surface(2) = {2};
Curve Loop(3) = {46, -2, -1, -44, 31, 32};    Plane Surface(3) = {3};

left[] = Extrude {0, 0, thickness} { Surface{1}; Layers{1}; };
middle[] = Extrude {0, 0, thickness} { Surface{2}; Layers{1}; };
right[] = Extrude {0, 0, thickness} { Surface{3}; Layers{1}; };

Physical Surface("left") = {left[2]};
Physical Surface("right") = {right[2]};
Physical Volume("gauge") = {middle[1]};
Physical Volume("ends") = {left[1], right[1]};

Mesh.ElementOrder = 2;
