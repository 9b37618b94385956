// A 30 degree wedge of a thick tube along z. Neither of its sides lies across an axis.
inner = 1;
outer = 2;
start = 20 * Pi / 180;

Point(1) = {inner * Cos(start), inner * Sin(start), 0};
Point(2) = {outer * Cos(start), outer * Sin(start), 0};
Line(1) = {1, 2};
Transfinite Curve{1} = 6 Using Progression 1.3;
wall[] = Extrude {0, 0, 0.5} { Curve{1}; Layers{1}; Recombine; };
wedge[] = Extrude {{0, 0, 1}, {0, 0, 0}, Pi / 6} { Surface{wall[1]}; Layers{2}; Recombine; };

Physical Surface("inner") = {wedge[5]};
Physical Surface("outer") = {wedge[3]};
Physical Surface("first") = {wall[1]};
Physical Surface("second") = {wedge[0]};
Physical Surface("ends") = {wedge[2], wedge[4]};
Physical Volume("wedge") = {wedge[1]};

Mesh.ElementOrder = 2;
