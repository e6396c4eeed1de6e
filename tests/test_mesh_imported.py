"""Users' gmsh files, sound and faulty, and the recipes in meshes/."""

import random
from pathlib import Path

import numpy as np
import pytest

from phasefield_hf.errors import CaseError
from phasefield_hf.load import load_case
from phasefield_hf.mesh.blocks import FACETS
from phasefield_hf.mesh.gmsh_session import gmsh_session
from phasefield_hf.mesh.readers.gmsh_file import mesh_dimension
from phasefield_hf.mesh.readers.imported import read_mesh
from phasefield_hf.mesh.readers.quality import jacobians

RECIPES = Path(__file__).parents[1] / "meshes"
SHAPES = """SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 2, 0.4}; Rectangle(2) = {0, 0.4, 0, 2, 0.6};
Point(21) = {0.8, 0.7, 0}; Point(22) = {1.2, 0.7, 0}; Line(21) = {21, 22};
Mesh.MeshSizeMax = 0.1; e = 1e-3;
"""
JOIN = "BooleanFragments{ Surface{1, 2}; Delete; }{}\nCurve{21} In Surface{2};\n"
CURVES = """Physical Curve("top") = Curve In BoundingBox{-e, 1 - e, -e, 3, 2, e};
Physical Curve("outside") = Abs(CombinedBoundary{ Surface{1, 2}; });
Physical Curve("fault") = {21};
"""
SURFACES = 'Physical Surface("shale") = {1}; Physical Surface("rock") = {1, 2};\n'
LAYERS = SHAPES + JOIN + CURVES + SURFACES
QUADRILATERALS = "Mesh.RecombineAll = 1; Mesh.SubdivisionAlgorithm = 1;\n"
CUBE = 'SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 1, 1}; Mesh.MeshSizeMax = 0.4;\n'
CUBE += 'Physical Surface("top") = {4};\n'
HEXAHEDRA = "Transfinite Curve{:} = 4; Transfinite Surface{:}; Transfinite Volume{:};"
HEXAHEDRA += "Recombine Surface{:};\n"
NAMES = {"boundary": {"top": {"displacement": "free"}}, "crack": [{"name": "fault"}]}


def load(path, length=0.05, adaptive=True, dimension=2, crack=(), **tables):
    document = {
        "domain": {"mesh": str(path), "gravity": [0.0] * dimension},
        "mesh": {"adaptive": adaptive},
        "rock": {"youngs_modulus": 1e10, "poissons_ratio": 0.2},
        "phase_field": {"length": length, "propagate": False},
        "crack": [{"pressure": 1e6, **table} for table in crack],
    }
    return read_mesh(load_case(document | tables))


@pytest.fixture
def write(tmp_path):
    def write(content, name="site.geo"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


@pytest.fixture
def export(write):
    def export(recipe, dimension=2, **options):
        path = write(recipe)
        with gmsh_session() as gmsh:
            gmsh.open(str(path))
            for name, value in options.items():
                gmsh.option.setNumber(f"Mesh.{name}", value)
            gmsh.model.mesh.generate(dimension)
            if "NbPartitions" in options:
                gmsh.model.mesh.partition(options["NbPartitions"])
            gmsh.write(str(path.with_suffix(".msh")))
        return path.with_suffix(".msh")

    return export


def volume(mesh, region=None):
    share = {"triangle": 2, "tetrahedron": 6}.get(mesh.cell_type, 1)
    volumes = np.abs(jacobians(mesh.points, mesh.cells)).mean(axis=1) / share
    return volumes[np.isin(mesh.cell_data["region"], mesh.regions[region]) if region else ...].sum()


def boundary(mesh, name):
    tagged = np.isin(mesh.cell_data["facets"], mesh.boundaries[name])
    return mesh.points[mesh.cells[:, FACETS[mesh.cell_type]][tagged]]


def length_of(segments):
    return np.linalg.norm(segments[:, 1] - segments[:, 0], axis=1).sum()


def assert_layers(mesh, cracks, cell_type="triangle"):
    assert mesh.cell_type == cell_type
    assert mesh.points.shape == (len(np.unique(mesh.cells)), 2)
    assert [volume(mesh), volume(mesh, "rock"), volume(mesh, "shale")] == pytest.approx([2, 2, 0.8])
    assert set(mesh.boundaries) == {"top", "outside"}
    assert np.allclose(boundary(mesh, "top")[..., 1], 1)
    lengths = [boundary(mesh, "top"), boundary(mesh, "outside"), cracks["fault"]]
    assert list(map(length_of, lengths)) == pytest.approx([2, 6, 0.4])


@pytest.mark.parametrize(
    "options",
    [
        {"MshFileVersion": 2.2},
        {"MshFileVersion": 2.2, "Binary": 1},
        {"MshFileVersion": 4.1},
        {"MshFileVersion": 4.1, "Binary": 1, "SaveAll": 1},
        {"ElementOrder": 3},
        {"NbPartitions": 3},
        {"NbPartitions": 3, "MshFileVersion": 2.2},
        {"FirstNodeTag": 10**9},
    ],
    ids=str,
)
def test_every_format_gives_the_same_body(export, options):
    assert_layers(*load(export(LAYERS, **options), **NAMES))


@pytest.mark.parametrize(
    ("extra", "adaptive", "cell_type"),
    [
        (QUADRILATERALS, False, "quadrilateral"),
        (QUADRILATERALS + "Mesh.ElementOrder = 2;", False, "quadrilateral"),
        (QUADRILATERALS, True, "triangle"),
        ("Recombine Surface{1};", False, "triangle"),
        ("Translate{0, 0, -1500}{ Surface{1, 2}; Curve{21}; }", True, "triangle"),
    ],
)
def test_recipes_give_cells_of_one_shape(write, extra, adaptive, cell_type):
    recipe = LAYERS + extra
    if "Translate" in extra:
        recipe = SHAPES + extra + JOIN + CURVES.replace("-e, 3, 2", "-2e3, 3, 2") + SURFACES
    assert_layers(*load(write(recipe + "\n"), 0.2, adaptive, **NAMES), cell_type)


def test_recipe_that_meshes_itself_is_not_meshed_again(write):
    plain, refined = (load(write(LAYERS + end))[0] for end in ("", "Mesh 2; RefineMesh;\n"))
    assert len(refined.cells) == 4 * len(plain.cells)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_files_saved_on_windows(write, export, encoding):
    text = export(LAYERS).read_text()
    write(SURFACES, "rock.geo")
    curves = f'Include "../{write(CURVES, "curves.geo").parent.name}/curves.geo";\n'
    recipe = SHAPES + JOIN + curves + 'Include "rock.geo"; // grès'
    for name, content in [("mon sîte.MSH", text), ("mon sîte.GEO", recipe)]:
        assert_layers(*load(write(content.replace("\n", "\r\n").encode(encoding), name), **NAMES))


def converted(nodes, elements):
    """A version 2.2 file as converters write it: no names, and one entity for all elements."""
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", len(nodes)]
    lines += [f"{tag} {x} {y} 0" for tag, (x, y) in enumerate(nodes, start=1)]
    lines += ["$EndNodes", "$Elements", len(elements)]
    for tag, (group, *corners) in enumerate(elements, start=1):
        lines.append(f"{tag} {len(corners) - 1} 2 {group} 0 {' '.join(map(str, corners))}")
    return "\n".join(map(str, [*lines, "$EndElements", ""]))


SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1), (7, 7)]


def test_converted_mesh_keeps_each_elements_group(write):
    text = converted(SQUARE, [(5, 1, 2), (6, 3, 4), (1, 1, 2, 3), (2, 1, 4, 3)])
    mesh, _ = load(write(text, "site.msh"), boundary={"6": {"displacement": "free"}})
    assert len(mesh.points) == 4
    assert [volume(mesh, "1"), volume(mesh, "2")] == [0.5, 0.5]
    assert boundary(mesh, "6")[..., 1].tolist() == [[1, 1]]


@pytest.mark.parametrize("order", [(1, 2, 3, 4), (2, 3, 4, 1)])
def test_quadrilateral_that_is_not_convex_is_cut_inside(write, order):
    dart = converted([(0, 0), (1, 3), (0, 2.5), (-1, 3)], [(1, *order)])
    mesh, _ = load(write(dart, "site.msh"), adaptive=False)
    assert (mesh.cell_type, volume(mesh)) == ("triangle", pytest.approx(2.5))


@pytest.mark.parametrize(("extra", "cell_type"), [("", "tetrahedron"), (HEXAHEDRA, "hexahedron")])
def test_solids(export, extra, cell_type):
    path = export(CUBE + 'Physical Volume("rock") = {1};' + extra + "\n", 3, ElementOrder=2)
    assert mesh_dimension(path) == 3
    mesh, cracks = load(path, 1.0, False, 3, [{"name": "top"}])
    assert (mesh.cell_type, volume(mesh, "rock")) == (cell_type, pytest.approx(1))
    assert np.allclose(boundary(mesh, "top")[..., 1], 1)
    sides = cracks["top"][:, 1:] - cracks["top"][:, :1]
    assert np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1).sum() == pytest.approx(2)


def test_letter_case_of_names_is_forgiven(write):
    assert_layers(*load(write(LAYERS.replace('"top"', '"TOP"').replace("fault", "Fault")), **NAMES))


def test_all_wrong_names_are_listed_at_once(write):
    with pytest.raises(CaseError) as caught:
        load(
            write(LAYERS),
            crack=[{"name": "shale"}],
            boundary={"topp": {}, "fault": {}},
            region=[{"name": "granite", "youngs_modulus": 5e10}],
        )
    expected = [
        ("boundary.topp", "Did you mean 'top'? The names are: "),
        ("boundary.fault", "not on the outside"),
        ("region.0.name", "The names are: shale, rock."),
        ("crack.0.name", "is a Physical Surface"),
    ]
    for problem, (key, words) in zip(caught.value.problems, expected, strict=True):
        assert key in problem and words in problem and "site.geo" in problem


SLIT = "Mesh 2; Plugin(Crack).Dimension = 1; Plugin(Crack).PhysicalGroup = 3; Plugin(Crack).Run;\n"
UPRIGHT = "Rotate{{1, 0, 0}, {0, 0, 0}, Pi / 2}{ Surface{1, 2}; }\n"
PRISMS = SHAPES + "Extrude{0, 0, 1}{ Surface{1}; Layers{2}; Recombine; }\n"


@pytest.mark.parametrize(
    ("recipe", "saved", "case", "message"),
    [
        (SHAPES + JOIN + CURVES, {}, {}, "no 2D cells.*Physical Surface"),
        (LAYERS, {"dimension": 1}, {}, "no 2D cells.*gmsh -2"),
        (CUBE + "Physical Surface(9) = {1:6};\n", {"dimension": 3}, {}, "add a Physical Volume"),
        (LAYERS, {"MshFileVersion": 2.2, "SaveAll": 1}, NAMES, "Save all elements"),
        (SHAPES + UPRIGHT, None, {}, "x-y plane"),
        (SHAPES + SURFACES, None, {}, "2 pieces.*BooleanFragments"),
        (CUBE, None, {}, "is 3D"),
        (LAYERS, None, {"dimension": 3}, "no 3D cells"),
        (CUBE + HEXAHEDRA, None, {"dimension": 3}, "hexahedra.*adaptive = false"),
        (PRISMS, None, {"dimension": 3}, "prism.*remove Recombine"),
        (LAYERS + SLIT, None, NAMES, "slit open"),
        (LAYERS, None, {"limits": {"cells": 100}}, "raise limits.cells"),
        (LAYERS, None, {"crack": [{"points": [[800, 700], [900, 700]]}]}, "outside.*metres"),
        (LAYERS + "Line(99) = {1;\n", None, {}, "line 11.*Correct the recipe"),
        (LAYERS + "Exit;\n", None, {}, "Remove any Exit"),
        ("// nothing\n", None, {}, "no 2D cells"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_unfit_mesh_is_explained(write, export, recipe, saved, case, message):
    path = write(recipe) if saved is None else export(recipe, **saved)
    with pytest.raises(CaseError, match=message):
        load(path, **case)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not a gmsh mesh"),
        ('(0 "Fluent mesh")\n', "not a gmsh mesh"),
        (converted(SQUARE, [(1, 1, 2, 3), (1, 1, 3, 5)]), "1 flat or folded"),
        (converted(SQUARE, [(1, 1, 2, 3), (1, 1, 2, 4), (1, 1, 2, 5)]), "overlap"),
        (converted(SQUARE, [(1, 1, 2, 9)]), "Export the mesh again"),
        (converted([(0, 0), (1, 0), ("nan", 1)], [(1, 1, 2, 3)]), "not numbers"),
        (converted([(0, 0), (1, 0), (1e200, 1)], [(1, 1, 2, 3)]), "absurd"),
    ],
    ids=range(7),
)
def test_broken_mesh_is_explained(write, text, message):
    with pytest.raises(CaseError, match=message):
        load(write(text, "site.msh"))


def test_mesh_file_is_never_run_as_a_script(write, export, tmp_path):
    script = f'Printf("ran") > "{tmp_path}/ran";\n'
    write(script, "site.msh.opt")
    assert_layers(*load(export(LAYERS), **NAMES))
    with pytest.raises(CaseError, match="not a gmsh mesh"):
        load(write(script, "other.msh"))
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("binary", [0, 1])
def test_file_cut_short_is_refused(write, export, binary):
    whole = export(LAYERS, Binary=binary).read_bytes()
    for end in random.Random(binary).sample(range(len(whole) - 30), 4):
        with pytest.raises(CaseError, match=r"short\.msh"):
            load(write(whole[:end], "short.msh"), **NAMES)


@pytest.mark.parametrize("crack", [{"name": "fault"}, {"points": [[0.31, 0.2], [0.33, 0.2]]}])
def test_fixed_mesh_must_resolve_the_phase_field(write, crack):
    path = write(LAYERS)
    with pytest.raises(CaseError, match=r"too coarse.*mesh\.adaptive = true.*0\.05 m or less"):
        load(path, 0.1, False, crack=[crack])
    assert volume(load(path, 0.2, False, crack=[crack])[0]) == pytest.approx(2)


@pytest.mark.parametrize(
    ("name", "side", "crack"),
    [("sneddon", 20, 1), ("injection", 10, 2), ("kgd", 20, 0.5), ("cracked_square", 4, 1)],
)
def test_recipes_of_the_paper(name, side, crack):
    mesh, cracks = load(RECIPES / f"{name}.geo", 0.02, False, crack=[{"name": "crack"}])
    assert (mesh.cell_type, volume(mesh)) == ("quadrilateral", pytest.approx(side**2))
    assert length_of(cracks["crack"]) == pytest.approx(crack)
    for face in ("left", "right", "bottom", "top"):
        assert length_of(boundary(mesh, face)) == pytest.approx(side)


def test_borehole_recipe():
    assert mesh_dimension(RECIPES / "borehole.geo") == 2
    mesh, cracks = load(RECIPES / "borehole.geo", crack=[{"name": "notches"}])
    assert 80 - volume(mesh, "reservoir") == pytest.approx(np.pi * 0.1**2, rel=0.01)
    assert length_of(boundary(mesh, "wall")) == pytest.approx(0.2 * np.pi, rel=0.01)
    assert length_of(cracks["notches"]) == pytest.approx(0.6)


def test_block_recipe():
    assert mesh_dimension(RECIPES / "block.geo") == 3
    mesh, cracks = load(RECIPES / "block.geo", dimension=3, crack=[{"name": "crack"}])
    assert [volume(mesh, "reservoir"), volume(mesh, "shale")] == pytest.approx([300, 700])
    assert set(mesh.boundaries) == {"left", "right", "bottom", "top", "front", "back"}
    assert np.linalg.norm(cracks["crack"] - 5, axis=2).max() == pytest.approx(0.5)
