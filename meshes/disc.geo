// A quarter (x, y >= 0) of the section of Sussman and Bathe's rubber cylinder.
radius = 200;
across = 6;

Point(1) = {0, 0, 0};
Point(2) = {radius / 2, 0, 0};
Point(3) = {0.43 * radius, 0.43 * radius, 0};
Point(4) = {0, radius / 2, 0};
Point(5) = {radius, 0, 0};
Point(6) = {radius / Sqrt(2), radius / Sqrt(2), 0};
Point(7) = {0, radius, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Line(5) = {2, 5}; Line(6) = {3, 6}; Line(7) = {4, 7};
Circle(8) = {5, 1, 6}; Circle(9) = {6, 1, 7};
Curve Loop(1) = {1, 2, 3, 4}; Plane Surface(1) = {1};
Curve Loop(2) = {5, 8, -6, -2}; Plane Surface(2) = {2};
Curve Loop(3) = {6, 9, -7, -3}; Plane Surface(3) = {3};
Transfinite Curve{1:9} = across + 1;
Transfinite Surface{1:3};
Recombine Surface{1:3};

Physical Surface("rubber") = {1:3};

Mesh.ElementOrder = 2;
