// Half of a shallow arch of two straight legs, with its crown at x = 0.
half_span = 20;
rise = 3;
depth = 1;

Point(1) = {0, rise, 0};
Point(2) = {0, rise + depth, 0};
Line(1) = {1, 2};
Transfinite Curve{1} = 3;
leg[] = Extrude {half_span, -rise, 0} { Curve{1}; Layers{16}; Recombine; };

Physical Surface("arch") = {leg[1]};
