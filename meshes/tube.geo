// A quarter (x, y >= 0) of a thick tube along z. Curved hexahedra, finer towards the bore.
inner = 1;
outer = 2;
length = 1;

Point(1) = {inner, 0, 0};
Point(2) = {outer, 0, 0};
Line(1) = {1, 2};
Transfinite Curve{1} = 7 Using Progression 1.2;
wall[] = Extrude {0, 0, length} { Curve{1}; Layers{2}; Recombine; };
tube[] = Extrude {{0, 0, 1}, {0, 0, 0}, Pi / 2} { Surface{wall[1]}; Layers{8}; Recombine; };

Physical Surface("inner") = {tube[5]};
Physical Surface("outer") = {tube[3]};
Physical Surface("symmetry_x") = {tube[0]};  // the plane x = 0
Physical Surface("symmetry_y") = {wall[1]};  // the plane y = 0
Physical Surface("bottom") = {tube[2]};
Physical Surface("top") = {tube[4]};
Physical Volume("tube") = {tube[1]};

Mesh.ElementOrder = 2;
