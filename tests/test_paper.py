"""The paper's model against the example that solves it without the package."""

import runpy
from dataclasses import replace

import numpy as np
import pytest
from cases import shipped, solve
from mpi4py import MPI

from phasefield_hf import CaseError, Simulation
from phasefield_hf.mesh.boxes.window import Window
from phasefield_hf.mesh.grid import Grid
from phasefield_hf.threads import one_thread
from phasefield_hf.verification.bench import centred
from phasefield_hf.verification.exact import data
from phasefield_hf.verification.kgd_cases import QUARTER

SCRIPT = data("examples/paper_in_dolfinx.py")
PLAIN = runpy.run_path(SCRIPT)
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:dolfinx")


def both(example, name, keys, folder):
    """The example's rows, and the package's history on the same mesh."""
    with one_thread():
        rows = list(PLAIN["solve"](example, *PLAIN["make_mesh"](example, folder / "half.msh")))
    keys = keys | {"domain": {"mesh": str(folder / "half.msh"), "symmetry": ["left"]}}
    keys |= {"phase_field.length": example.length, "mesh.refinement": example.refinement}
    keys |= {"crack.0.points": [[0, 0], [example.half_length, 0]], "probe.0.point": [0, 0]}
    return np.transpose(rows), solve(shipped(f"benchmarks/{name}", keys))[1]


def test_the_example_imports_nothing_of_the_package():
    assert not [line for line in SCRIPT.read_text().splitlines() if "import phasefield" in line]
    assert "from phasefield" not in SCRIPT.read_text()


def test_sneddons_crack(tmp_path):
    example = replace(PLAIN["SNEDDON"], length=0.02, refinement=4.5)
    (_, opening, _), history = both(example, "sneddon", {}, tmp_path)
    assert history["centre.opening"] == pytest.approx(opening, rel=0.01)
    assert opening == pytest.approx(PLAIN["exact"](example, 0)[0], rel=0.05)


@pytest.mark.long
def test_the_kgd_crack_with_the_printed_permeability(tmp_path):
    example = replace(PLAIN["KGD"], length=0.04, reach=0.55, end=1.2, steps=6, tolerance=1e-4)
    keys = {"model.permeability": "printed", "injection.0.point": [0, 0]}
    keys |= {"time.end": example.end, "time.steps": example.steps, "solver.tolerance": 1e-4}
    (_, opening, pressure), history = both(example, "kgd", keys, tmp_path)
    assert history["crack_length"][-1] > 1.3 * history["crack_length"][0]
    assert history["well.opening"] == pytest.approx(opening, rel=0.01)
    assert history["well.pressure"] == pytest.approx(pressure, rel=0.01)


def test_the_printed_permeability_warns_of_jumps_and_needs_the_papers_coupling():
    printed = {"model.permeability": "printed"}
    assert any("in jumps" in text for text in shipped("benchmarks/kgd", printed).warnings)
    with pytest.raises(CaseError, match=r"model.permeability: .* model.coupling"):
        shipped("benchmarks/kgd_tight", printed)


def windowed(keys):
    return shipped("benchmarks/kgd", QUARTER | keys)


def test_a_window_gives_what_a_path_of_fine_cells_does_and_goes_on_from_a_snapshot():
    keys = {"phase_field.length": 0.04, "mesh.refinement": 2, "time.end": 2.4, "time.steps": 6}
    keys |= {"solver.tolerance": 3e-3}
    whole = solve(shipped("benchmarks/kgd", centred(20, 0.25, mirrored=True) | keys))[1]
    simulation = Simulation(case := windowed(keys))
    first, *_ = [simulation.step() for _ in range(3)]
    simulation = Simulation.restore(case, simulation.snapshot())
    last = [simulation.step() for _ in range(3)][-1]
    assert first["cells"] != last["cells"] < whole["cells"][-1]
    for column in ("crack_length", "well.opening", "well.pressure"):
        assert last[column] == pytest.approx(whole[column][-1], rel=0.03)


def test_a_window_that_moves_keeps_the_values_around_the_tip():
    window = Window.of(windowed({}))
    grid = Grid.distribute(MPI.COMM_WORLD, window.mesh(0.25, 0.25, 0.1))
    grid.point_data["plane"], grid.cell_data["x"] = grid.points @ [2, 3], grid.centres[:, 0]
    moved = window.moved(grid, 0.33, 0.35, 0.1)
    assert moved.point_data["plane"] == pytest.approx(moved.points @ [2, 3])
    near = np.abs(moved.centres[:, 0] - 0.34) < 2 * window.length
    assert moved.cell_data["x"][near] == pytest.approx(moved.centres[near, 0])


@pytest.mark.parametrize(
    ("keys", "need"),
    [
        ({"model.preset": None}, "model.preset"),
        ({"domain.symmetry": ["left"]}, "a plane box"),
        ({"crack.0.points": [[-0.25, 1], [0.25, 1]]}, "one straight crack"),
    ],
)
def test_a_window_needs_a_known_path(keys, need):
    with pytest.raises(CaseError, match=f"mesh.window: needs {need}"):
        windowed(keys)
