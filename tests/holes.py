"""Small cases with a hole of radius 0.1 m, for the tests of wells."""

from cases import shipped

#: A quarter of the rock around the hole, with mirror planes through its axis.
QUARTER = """
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 4, 4};
Disk(2) = {0, 0, 0, 0.1};
BooleanDifference(3) = { Surface{1}; Delete; }{ Surface{2}; Delete; };
Physical Surface("rock") = {3};
Physical Curve("wall") = Curve In BoundingBox{-0.01, -0.01, -1, 0.11, 0.11, 1};
Physical Curve("left") = Curve In BoundingBox{-0.01, 0, -1, 0.01, 5, 1};
Physical Curve("bottom") = Curve In BoundingBox{0, -0.01, -1, 5, 0.01, 1};
Field[1] = MathEval;
Field[1].F = "Max(0.07 * Sqrt(x^2 + y^2), 0.25 * Sqrt(x^2 + y^2) - 0.05)";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
"""
#: The same as a slice along the axis, between two rollers.
SLICE = """
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 2, 2, 0.04};
Cylinder(2) = {0, 0, -1, 0, 0, 2, 0.1};
BooleanDifference(3) = { Volume{1}; Delete; }{ Volume{2}; Delete; };
Physical Volume("rock") = {3};
Physical Surface("wall") = Surface In BoundingBox{-0.01, -0.01, -1, 0.11, 0.11, 1};
Physical Surface("left") = Surface In BoundingBox{-0.01, 0, -1, 0.01, 5, 1};
Physical Surface("bottom") = Surface In BoundingBox{0, -0.01, -1, 5, 0.01, 1};
Physical Surface("front") = Surface In BoundingBox{-1, -1, -0.01, 5, 5, 0.01};
Physical Surface("back") = Surface In BoundingBox{-1, -1, 0.03, 5, 5, 0.05};
Field[1] = MathEval;
Field[1].F = "Max(0.1 * Sqrt(x^2 + y^2), 0.3 * Sqrt(x^2 + y^2) - 0.05)";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
"""
WHOLE = {"rock.tensile_strength": None, "phase_field": None}


def quarter(folder, dimension=2):
    """Overrides of hole.toml."""
    (path := folder / "quarter.geo").write_text(QUARTER if dimension == 2 else SLICE)
    keys = {"domain.mesh": str(path), "domain.symmetry": ["left", "bottom"]}
    if dimension == 3:
        keys |= {f"boundary.{name}.displacement": "roller" for name in ("front", "back")}
        keys |= {"injection.0.rate": 4e-8, "injection.0.storage": 4e-14}
    return keys


def hole(folder, overrides=None, dimension=2):
    return shipped("benchmarks/hole", quarter(folder, dimension) | (overrides or {}))
