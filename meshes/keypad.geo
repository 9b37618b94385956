// Half of the section of a keypad's dome, about the y axis.
Point(1)={0,3,0};Point(2)={2,3,0};Point(3)={4,0.6,0};Point(4)={4,0,0};Point(5)={5.5,0,0};Point(6)={5.5,0.8,0};Point(7)={4.3,0.8,0};Point(8)={2.2,3.3,0};Point(9)={2.2,4.5,0};Point(10)={0,4.5,0};
For i In {1:10}
Line(i)={i,i%10+1};
EndFor
Curve Loop(1)={1:10};Plane Surface(1)={1};Mesh.MeshSizeMax=0.25;
Physical Surface("w")={1};Physical Curve("base")={4};Physical Curve("top")={9};Physical Curve("in")={1,2,3};
