// A quarter of a ring. Turned about y, it is the upper half of a thick spherical balloon.
inner = 1;
outer = 1.1;

Point(1) = {inner, 0, 0};
Point(2) = {outer, 0, 0};
Line(1) = {1, 2};
Transfinite Curve{1} = 2;
wall[] = Extrude {{0, 0, 1}, {0, 0, 0}, Pi / 2} { Curve{1}; Layers{8}; Recombine; };

Physical Curve("inner") = {-wall[3]};
Physical Curve("outer") = {wall[2]};
Physical Surface("wall") = {wall[1]};

Mesh.ElementOrder = 2;
