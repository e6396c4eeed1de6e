// A quarter of the rock around a hole of radius 1, with mirror planes through its axis.
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 40, 40};
Disk(2) = {0, 0, 0, 1};
BooleanDifference(3) = { Surface{1}; Delete; }{ Surface{2}; Delete; };
Physical Surface("rock") = {3};
Physical Curve("wall") = Curve In BoundingBox{-0.1, -0.1, -1, 1.1, 1.1, 1};
Physical Curve("left") = Curve In BoundingBox{-0.1, 0, -1, 0.1, 41, 1};
Physical Curve("bottom") = Curve In BoundingBox{0, -0.1, -1, 41, 0.1, 1};
Field[1] = MathEval;
Field[1].F = "Max(0.07 * Sqrt(x^2 + y^2), 0.25 * Sqrt(x^2 + y^2) - 0.5)";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
