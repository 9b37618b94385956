// Half of a closed tube with radii 4 and 5, for an axisymmetric model about y.
length = 30;

Point(1) = {4, 0, 0};
Point(2) = {5, 0, 0};
Line(1) = {1, 2};
Transfinite Curve{1} = 3;
wall[] = Extrude {0, length, 0} { Curve{1}; Layers{{10, 12}, {0.8, 1}}; Recombine; };
rim[] = Extrude {0, 3, 0} { Curve{wall[0]}; Layers{3}; Recombine; };
lid[] = Extrude {-4, 0, 0} { Curve{Abs(rim[3])}; Layers{4}; Recombine; };

e = 1e-3;
bore[] = Curve In BoundingBox {-e, -e, -e, 4 + e, length + e, e};
Physical Curve("inner") = {bore[]};
Physical Surface("wall") = {wall[1]};
Physical Surface("cap") = {rim[1], lid[1]};
