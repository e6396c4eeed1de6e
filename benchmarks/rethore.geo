// Rethore's plate with a hole (2018, doi 10.5281/zenodo.1473126), in millimetres.
Point(1) = {0, 0, 0, 5}; Point(2) = {140, 0, 0, 5}; Point(3) = {140, 15, 0, 3};
Point(4) = {140, 55, 0, 3}; Point(5) = {140, 70, 0, 5}; Point(6) = {0, 70, 0, 5};
Point(7) = {0, 55, 0, 3}; Point(8) = {0, 15, 0, 3};
For k In {1:8}
  Line(k) = {k, k % 8 + 1};
EndFor
Point(9) = {95, 35, 0}; Point(10) = {110, 35, 0, 1.5}; Point(11) = {80, 35, 0, 1.5};
Circle(9) = {10, 9, 11}; Circle(10) = {11, 9, 10};
Curve Loop(1) = {1:8}; Curve Loop(2) = {9, 10};
Plane Surface(1) = {1, 2};
Physical Surface("plate") = {1};
Physical Curve("held") = {7};
Physical Curve("pushed") = {3};
Physical Curve("free") = {1, 2, 4, 5, 6, 8, 9, 10};
Mesh.MeshSizeMax = 2.3;
Mesh.Algorithm = 5;
