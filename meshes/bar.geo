// A square bar of 10 x 1 x 1 along x, in two halves that can take different materials.
length = 10;
side = 1;

Point(1) = {0, 0, 0};
edge[] = Extrude {0, side, 0} { Point{1}; Layers{2}; };
face[] = Extrude {0, 0, side} { Curve{edge[1]}; Layers{2}; Recombine; };
a[] = Extrude {length / 2, 0, 0} { Surface{face[1]}; Layers{5}; Recombine; };
b[] = Extrude {length / 2, 0, 0} { Surface{a[0]}; Layers{5}; Recombine; };

Physical Surface("left") = {face[1]};
Physical Surface("right") = {b[0]};
Physical Surface("sides") = {a[{2:5}], b[{2:5}]};
Physical Volume("left_half") = {a[1]};
Physical Volume("right_half") = {b[1]};
