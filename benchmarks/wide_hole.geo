// A hole of radius 0.1 m at the origin, in a square of 1,200 m. Its wall has 63 segments.
SetFactory("OpenCASCADE");
Rectangle(1) = {-600, -600, 0, 1200, 1200};
Disk(2) = {0, 0, 0, 0.1};
BooleanDifference(3) = { Surface{1}; Delete; }{ Surface{2}; Delete; };
Physical Surface("rock") = {3};
Physical Curve("wall") = Curve In BoundingBox{-0.11, -0.11, -1, 0.11, 0.11, 1};

Field[1] = MathEval;
Field[1].F = "Max(0.1 * Sqrt(x^2 + y^2), 0.3 * Sqrt(x^2 + y^2) - 0.1)";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
