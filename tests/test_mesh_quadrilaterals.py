"""The lattice mesh of a 2D box, and the gmsh session and box tags beneath it."""

import builtins
import signal
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phasefield_hf.case.schema import BOX_FACES, Case, Crack, Domain, Mesh, PhaseField, Rock
from phasefield_hf.errors import CaseError
from phasefield_hf.mesh.blocks import FACETS, row_numbers
from phasefield_hf.mesh.boxes.box import tag_box
from phasefield_hf.mesh.boxes.quadrilaterals import quadrilateral_box
from phasefield_hf.mesh.gmsh_session import extract, gmsh_session

L = 0.02


def build(size, lines, angle=0.0, refinement=2.0, max_size=None):
    case = Case(
        Domain(size=size),
        Rock(1e9, 0.2),
        PhaseField(L),
        mesh=Mesh(refinement, angle, adaptive=False, max_size=max_size),
        cracks=tuple(Crack(points=tuple(line)) for line in lines),
    )
    return quadrilateral_box(case, [np.array(line, dtype=float) for line in lines])


def outlines(mesh):
    """The corners of each cell in cyclic order, and the edges that leave them."""
    corners = mesh.points[mesh.cells[:, [0, 1, 3, 2]]]
    return corners, np.roll(corners, -1, axis=1) - corners


def distance(points, lines):
    least = np.full(points.shape[:-1], np.inf)
    for line in map(np.array, lines):
        for start, run in zip(line, np.diff(line, axis=0), strict=False):
            along = np.clip((points - start) @ run / max(run @ run, 1e-30), 0, 1)
            gap = np.linalg.norm(points - start - along[..., None] * run, axis=-1)
            least = np.minimum(least, gap)
    return least


def assert_fills_the_box(mesh, size):
    _, edges = outlines(mesh)
    before = np.roll(edges, 1, axis=1)
    turns = before[..., 0] * edges[..., 1] - before[..., 1] * edges[..., 0]
    lengths = np.linalg.norm(edges, axis=2)
    assert (turns / lengths / np.roll(lengths, 1, axis=1)).min() > 0.02, "a cell is not convex"
    assert turns.sum() / 4 == pytest.approx(np.prod(size), rel=1e-10)
    assert len(np.unique(mesh.cells)) == len(mesh.points)
    # No hanging node: a facet has two cells, or else one cell and the tag of a face.
    numbers = row_numbers(mesh.cells[:, FACETS["quadrilateral"]].reshape(-1, 2))
    expected = np.where(mesh.cell_data["facets"].ravel() > 0, 1, 2)
    assert np.array_equal(np.bincount(numbers)[numbers], expected)


def assert_lattice(mesh, size, lines, angle, h):
    corners, edges = outlines(mesh)
    clear = np.minimum(corners, size - corners).min(axis=(1, 2)) > 6 * h
    near = distance(corners, lines).min(axis=1) <= 4 * L
    cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    axes = np.array([[cos, -sin], [sin, cos]])
    nodes = (corners[near & clear] - np.mean(lines[0][:2], axis=0)) @ axes / h + [0, 0.5]
    assert np.allclose(nodes, nodes.round(), rtol=0, atol=1e-7)
    assert np.allclose(np.linalg.norm(edges[near & clear], axis=2), h, rtol=1e-7)
    assert np.linalg.norm(edges[near], axis=2).max(initial=0) < 2.5 * h
    return np.count_nonzero(near & clear)


@pytest.mark.parametrize("angle", [0, 33.7, 45, 90, -120])
def test_band_is_a_turned_lattice_centred_on_the_crack(angle):
    lines = [[(9.75, 10.003), (10.251, 10.003)]]
    mesh = build((20, 20), lines, angle, refinement=3)
    assert_fills_the_box(mesh, (20, 20))
    band = (0.5 * 8 * L + np.pi * (4 * L) ** 2) / (L / 3) ** 2
    assert band < assert_lattice(mesh, (20, 20), lines, angle, L / 3) < len(mesh.cells) < 3 * band


def test_cells_grow_with_distance_up_to_the_largest_size():
    lines = [[(9.75, 10), (10.25, 10)]]
    corners, edges = outlines(build((20, 20), lines, max_size=0.5))
    wanted = np.minimum(L / 2 + 0.25 * np.maximum(distance(corners[:, 0], lines) - 4 * L, 0), 0.5)
    ratio = np.linalg.norm(edges, axis=2).max(axis=1) / wanted
    assert ratio.max() < 2
    assert 0.7 < np.median(ratio[wanted == 0.5]) < 1.2


@pytest.mark.parametrize("level", [0.0, 1.0037])
def test_crack_on_a_mirror_plane_has_half_a_row_and_then_whole_rows(level):
    size = (1.0, 1.0037)
    mesh = build(size, [[(-0.3, level), (0.3, level)]])
    assert_fills_the_box(mesh, size)
    depth = np.abs(mesh.points[:, 1] - level)
    rows = np.unique(depth[(mesh.points[:, 0] < 0.3) & (depth < 0.04)].round(10))
    assert rows == pytest.approx([0, 0.005, 0.015, 0.025, 0.035])


@pytest.mark.parametrize("angle", [0, 20])
def test_rock_enclosed_by_cracks_is_meshed_around_its_own_crack(angle):
    ring = [(0.2, 0.2), (1.0, 0.2), (1.0, 1.0), (0.2, 1.0), (0.2, 0.2)]
    lines = [ring, [(0.58, 0.6), (0.62, 0.6)]]
    mesh = build((1.2, 1.2), lines, angle)
    assert_fills_the_box(mesh, (1.2, 1.2))
    assert assert_lattice(mesh, (1.2, 1.2), lines, angle, L / 2) > 4000


FRACTION = st.sampled_from([0.0, 0.5, 1.0]) | st.floats(-0.3, 1.3)


@settings(max_examples=80, derandomize=True, deadline=None, database=None)
@given(
    size=st.tuples(st.floats(0.01, 1.2), st.floats(0.1, 1.2)),
    traces=st.lists(
        st.lists(st.tuples(FRACTION, FRACTION), min_size=2, max_size=3), min_size=1, max_size=6
    ),
    angle=st.sampled_from([0, 45, 90]) | st.floats(-180, 180),
    refinement=st.floats(1, 2.5),
)
def test_any_lines_give_a_sound_mesh(size, traces, angle, refinement):
    lines = [[(x * size[0], y * size[1]) for x, y in trace] for trace in traces]
    mesh = build(size, lines, angle, refinement)
    assert_fills_the_box(mesh, size)
    assert_lattice(mesh, size, lines, angle, L / refinement)


def test_same_case_gives_the_same_mesh():
    first, second = (build((2, 1), [[(0.5, 0.5), (0.9, 0.7)]], 10) for _ in range(2))
    assert np.array_equal(first.points, second.points)
    assert np.array_equal(first.cells, second.cells)


@pytest.mark.parametrize("lines", [[], [[(5, 5), (6, 5)]]])
def test_box_without_lines_is_a_regular_grid(lines):
    mesh = build((0.9, 0.3), lines, max_size=0.1)
    assert_fills_the_box(mesh, (0.9, 0.3))
    assert np.allclose(np.linalg.norm(outlines(mesh)[1], axis=2), 0.1)


def test_facets_are_in_basix_order():
    import basix

    for shape, facets in FACETS.items():
        assert basix.topology(basix.CellType[shape])[-2] == facets


def test_box_tags_agree_with_physical_groups():
    size = (1.0, 2.0, 3.0)
    with gmsh_session() as gmsh:
        gmsh.model.occ.addBox(0, 0, 0, *size)
        gmsh.model.occ.synchronize()
        for surface, name in enumerate(BOX_FACES, start=1):
            gmsh.model.addPhysicalGroup(2, [surface], name=name)
        gmsh.model.mesh.generate(3)
        named = extract(gmsh, 3)
    tagged = tag_box(named.points, named.cells, named.cell_type, size)
    assert tagged.boundaries == named.boundaries == {n: [i + 1] for i, n in enumerate(BOX_FACES)}
    assert np.array_equal(tagged.cell_data["facets"], named.cell_data["facets"])


def test_session_is_silent_and_keeps_signal_handlers():
    script = f"""
import signal
from phasefield_hf.mesh.gmsh_session import gmsh_session
for number in ({signal.SIGTERM}, {signal.SIGINT}):
    signal.signal(number, lambda number, frame: print(number))
with gmsh_session() as gmsh:
    gmsh.model.mesh.generate(2)
    signal.raise_signal(signal.SIGINT)
signal.raise_signal(signal.SIGTERM)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout.split(), done.stderr) == (0, ["2", "15"], "")


def test_session_ends_after_an_error():
    with pytest.raises(ZeroDivisionError), gmsh_session() as gmsh:
        raise ZeroDivisionError
    assert not gmsh.isInitialized()


def test_missing_system_library_names_the_packages(monkeypatch):
    real = builtins.__import__

    def broken(name, *arguments):
        if name == "gmsh":
            raise OSError("libGLU.so.1: cannot open shared object file")
        return real(name, *arguments)

    monkeypatch.setattr(builtins, "__import__", broken)
    with pytest.raises(CaseError, match=r"libGLU.*apt-get install libglu1-mesa"), gmsh_session():
        pass
