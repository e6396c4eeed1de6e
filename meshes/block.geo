// A block of three layers along y, with a penny crack upright in the middle one.
// The tetrahedra are coarse: the solver refines them around the crack.
SetFactory("OpenCASCADE");
DefineConstant[ side = 10, thickness = 3, radius = 0.5 ];
middle = side / 2; e = 1e-3; far = side + e;

Box(1) = {0, 0, 0, side, middle - thickness / 2, side};
Box(2) = {0, middle - thickness / 2, 0, side, thickness, side};
Box(3) = {0, middle + thickness / 2, 0, side, middle - thickness / 2, side};
// Without this, each layer would have its own nodes, and the body would be in three pieces.
BooleanFragments{ Volume{1:3}; Delete; }{}

Physical Volume("shale") = {1, 3};
Physical Volume("reservoir") = {2};
Physical Surface("left") = Surface In BoundingBox{-e, -e, -e, e, far, far};
Physical Surface("right") = Surface In BoundingBox{side - e, -e, -e, far, far, far};
Physical Surface("bottom") = Surface In BoundingBox{-e, -e, -e, far, e, far};
Physical Surface("top") = Surface In BoundingBox{-e, side - e, -e, far, far, far};
Physical Surface("front") = Surface In BoundingBox{-e, -e, -e, far, far, e};
Physical Surface("back") = Surface In BoundingBox{-e, -e, side - e, far, far, far};

// The crack only says where the rock is broken. The cells need not follow it.
Disk(101) = {middle, middle, middle, radius};
Physical Surface("crack") = {101};

Mesh.MeshSizeMax = side / 6;
Mesh.MeshSizeFromCurvature = 32;
