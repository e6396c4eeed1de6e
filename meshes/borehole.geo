// A section across a horizontal borehole in a reservoir between two shales, with a notch on
// each side of the hole. The triangles are coarse: the solver refines them along the cracks.
SetFactory("OpenCASCADE");
DefineConstant[ side = 20, thickness = 4, radius = 0.1, notch = 0.3 ];
middle = side / 2; e = 1e-3;

Rectangle(1) = {0, 0, 0, side, middle - thickness / 2};
Rectangle(2) = {0, middle - thickness / 2, 0, side, thickness};
Rectangle(3) = {0, middle + thickness / 2, 0, side, middle - thickness / 2};
Disk(4) = {middle, middle, 0, radius};
BooleanDifference{ Surface{2}; Delete; }{ Surface{4}; Delete; }
// Without this, each layer would have its own nodes, and the body would be in three pieces.
BooleanFragments{ Surface{1:3}; Delete; }{}

Physical Surface("shale") = {1, 3};
Physical Surface("reservoir") = {2};
Physical Curve("left") = Curve In BoundingBox{-e, -e, -e, e, side + e, e};
Physical Curve("right") = Curve In BoundingBox{side - e, -e, -e, side + e, side + e, e};
Physical Curve("bottom") = Curve In BoundingBox{-e, -e, -e, side + e, e, e};
Physical Curve("top") = Curve In BoundingBox{-e, side - e, -e, side + e, side + e, e};
r = radius + e;
Physical Curve("wall") = Curve In BoundingBox{middle - r, middle - r, -e, middle + r, middle + r, e};

Point(101) = {middle, middle + radius, 0}; Point(102) = {middle, middle + radius + notch, 0};
Point(103) = {middle, middle - radius, 0}; Point(104) = {middle, middle - radius - notch, 0};
Line(101) = {101, 102}; Line(102) = {103, 104};
Physical Curve("notches") = {101, 102};

// Refinement does not round a curved wall, so give it enough segments here.
Field[1] = MathEval;
Field[1].F = Sprintf("Min(%g, 0.2 * Sqrt((x - %g)^2 + (y - %g)^2))", side / 10, middle, middle);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
