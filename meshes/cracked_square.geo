// A square of quadrilaterals with a straight crack at its centre.
// sneddon.geo, injection.geo and kgd.geo set these values, and then include this file.
DefineConstant[ side = 4, half_length = 0.5, inclination = 0, reach = 0, L = 0.04, refinement = 4 ];

Point(1) = {0, 0, 0};       Point(2) = {side, 0, 0};
Point(3) = {side, side, 0}; Point(4) = {0, side, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};

// The crack only says where the rock is broken. The cells need not follow it.
c = Cos(inclination * Pi / 180); s = Sin(inclination * Pi / 180);
Point(5) = {side / 2 - half_length * c, side / 2 - half_length * s, 0};
Point(6) = {side / 2 + half_length * c, side / 2 + half_length * s, 0};
Line(5) = {5, 6};

Physical Surface("rock") = {1};
Physical Curve("bottom") = {1};
Physical Curve("right") = {2};
Physical Curve("top") = {3};
Physical Curve("left") = {4};
Physical Curve("crack") = {5};

// Distance from the crack's path, and a size that grows from 4 L on. Subdivision halves it.
Field[1] = MathEval;
Field[1].F = Sprintf(
  "Sqrt(Max(Fabs((x - %g) * (%.12f) + (y - %g) * (%.12f)) - %g, 0)^2 + ((y - %g) * (%.12f) - (x - %g) * (%.12f))^2)",
  side / 2, c, side / 2, s, half_length + reach, side / 2, c, side / 2, s);
Field[2] = Threshold;
Field[2].InField = 1;
Field[2].SizeMin = 2 * L / refinement; Field[2].DistMin = 4 * L;
Field[2].SizeMax = side / 5;           Field[2].DistMax = 4 * L + 0.4 * side;
Background Field = 2;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeFromPoints = 0;

// Recombination leaves a few triangles; one subdivision makes every cell a quadrilateral.
Mesh.RecombineAll = 1;
Mesh.RecombinationAlgorithm = 0;
Mesh.SubdivisionAlgorithm = 1;
