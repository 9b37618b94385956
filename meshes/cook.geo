// Cook's membrane, 1 thick, in millimetres. Hexahedra, finer towards the singular corner (0, 44).
Point(1) = {0, 0, 0};
Point(2) = {48, 44, 0};
Point(3) = {48, 60, 0};
Point(4) = {0, 44, 0};
Line(1) = {1, 2};
Line(2) = {3, 2};
Line(3) = {4, 3};
Line(4) = {4, 1};
Curve Loop(1) = {1, -2, -3, 4};
Plane Surface(1) = {1};
Transfinite Curve{1, 3} = 17 Using Progression 1.2;
Transfinite Curve{2, 4} = 13 Using Progression 1.25;
Transfinite Surface{1};
Recombine Surface{1};

made[] = Extrude {0, 0, 1} { Surface{1}; Layers{2}; Recombine; };

Physical Surface("clamped") = {made[5]};
Physical Surface("loaded") = {made[3]};
Physical Surface("back") = {1};
Physical Surface("front") = {made[0]};
Physical Volume("membrane") = {made[1]};
