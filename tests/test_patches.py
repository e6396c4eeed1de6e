"""Layers whose tips grow, and growing cracks that meet layers."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from cases import growing, shipped, solve
from mpi4py import MPI
from pytest import approx

from phasefield_hf import Simulation, load_case, load_results, run
from phasefield_hf.case.layers import layered
from phasefield_hf.linear.options import NotConverged
from phasefield_hf.mesh.grid import Grid
from phasefield_hf.mesh.refinement import Sizing, refine
from phasefield_hf.mesh.sharp.layer_refinement import refined
from phasefield_hf.models.layers import faces
from phasefield_hf.verification import exact, meeting, patches
from phasefield_hf.verification.bench import centred

STORED = Path(__file__).with_name("stored")
COARSE = {"mesh.refinement": 2}


def test_only_cracks_that_are_expected_to_grow_start_as_bands():
    def kinds(*others):
        return layered(growing({"crack": [{"points": [[0, 20], [0.25, 20]]}, *others]}))

    short, long = ({"points": [[1, 19], [1, 19 + length]]} for length in (1, 3))
    assert kinds() == [False] and kinds(short) == [False, False]
    assert kinds(long) == kinds(short | {"propagate": False}) == [False, True]
    many = [{"points": [[k, 19], [k, 20]]} for k in range(1, 5)]
    assert kinds(*many) == [False] + [True] * 4
    assert kinds(*many, {"points": [[0.2, 19], [0.2, 21]]}) == [True] * 6


def test_refining_keeps_the_layers_and_all_that_is_linear_on_them():
    mesh = Simulation(load_case(STORED / "network" / "case.toml")).snapshot().mesh
    thin = mesh.cell_data["layer"] > 0
    field = np.random.default_rng(1).random(len(mesh.points))
    mesh.point_data["field"] = field

    def integrals(mesh):
        """Of the field over the rock, and of its jump along the layers."""
        corners, values = mesh.points[mesh.cells], mesh.point_data["field"][mesh.cells]
        signed, thin = np.linalg.det(corners[:, 1:] - corners[:, :1]), mesh.cell_data["layer"] > 0
        span, edge = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, :2].mean(axis=1)
        side = np.linalg.det(np.stack([edge, span], axis=1)) * edge[:, 0]
        jump = (values[:, 1] - values[:, 0]) * np.sign(side) * thin
        lengths = np.linalg.norm(edge, axis=1)
        return jump, [(abs(signed) * ~thin) @ values.sum(axis=1), jump @ lengths]

    mesh.cell_data["jump"], before = integrals(mesh)
    targets = mesh.points[mesh.cells[thin, 0]]
    finer = refined(mesh, lambda grid: refine(grid, targets, Sizing(0.4, 0.5, 0.6), {}), ["jump"])
    jump, after = integrals(finer)

    assert (finer.cell_data["layer"] > 0).sum() > 2 * thin.sum()
    assert after == approx(before, rel=1e-4) and finer.cell_data["jump"] == approx(jump, abs=1e-6)
    assert Grid.distribute(MPI.COMM_SELF, finer).contains(np.array([[235.0, 167.0]]))[0]


@pytest.fixture(scope="module")
def opening(tmp_path_factory):
    case = patches.kgd_from_layer(12.5, 0, COARSE | {"time.steps": 6})
    folder = tmp_path_factory.mktemp("opening")
    return case, run(case, folder, progress=False)


def test_a_tip_rests_as_a_layer_and_then_grows_as_a_band(opening):
    case, results = opening
    history, truth = results.history, exact.kgd_toughness(case, results.history["time"])
    rests = truth.length < 0.5
    assert rests.sum() == 2 and history["crack_length"][rests] == approx(1, rel=1e-3)
    assert history["cells"][0] == history["cells"][1] < history["cells"][2]
    assert history["crack_length"][-1] == approx(2 * truth.length[-1], rel=0.03)
    assert history["well.pressure"][-1] == approx(truth.pressure[-1], rel=0.03)
    assert history["mass_balance_error"].max() < 1e-6
    assert set(results.cracks["crack"]) == {0} and not results.summary["new_cracks"]


def test_a_patch_resumes_on_two_ranks(opening, tmp_path):
    case, whole = opening
    half = replace(case, time=replace(case.time, end=case.time.end / 2, steps=3))
    run(half, tmp_path, progress=False)
    script = (
        "from phasefield_hf import run; from phasefield_hf.verification import patches;"
        f"case = patches.kgd_from_layer(12.5, 0, {COARSE | {'time.steps': 6}});"
        f"run(case, {str(tmp_path)!r}, resume=True)"
    )
    command = [Path(sys.executable).with_name("mpirun"), "-n", "2", sys.executable, "-c", script]
    subprocess.run(command, check=True, timeout=300)
    history = load_results(tmp_path).history
    for name in ("crack_length", "well.pressure", "crack_volume"):
        assert history[name] == approx(whole.history[name], rel=0.01), name


def test_the_strength_of_the_rock_makes_a_crack_end_on_a_layer_and_feed_it():
    """Renshaw and Pollard cross from a ratio of 3.63. It is 2.33, and would be 7 without that."""
    keys = {"rock.tensile_strength": 2e6, "in_situ.sigma_xx": 16e6, "in_situ.pore_pressure": 9e6}
    keys |= {"crack.1.points": [[2, 96], [2, 104]], "crack.1.friction_coefficient": 0.1}
    keys |= {"fluid.minimum_aperture": 1e-5, "time.end": 8, "time.steps": 1}
    simulation, last = solve(shipped("examples/crossing", COARSE | keys))
    cracks = simulation.cracks()
    assert cracks["x"].max() < 2.1 and last["slipped_length"] > 1
    assert cracks["pressure"][cracks["crack"] == 1] == approx(last["well.pressure"][0], rel=0.01)
    assert last["mass_balance_error"] < 1e-6


@pytest.mark.long
def test_a_crack_crosses_a_layer_that_friction_holds():
    case = shipped("examples/crossing", meeting.crossing_case(90, 0.6, 1.2) | COARSE)
    _, history = solve(case)
    truth = exact.kgd_toughness(case, history["time"])
    assert (history["crack_length"][-1] - 6.4) / 2 == approx(truth.length[-1], rel=0.08)


@pytest.mark.long
def test_cold_water_leaks_from_a_layer_and_its_patches():
    keys = centred(40, 0.5, 20) | COARSE | {"time.steps": 3, "in_situ.temperature": 350.0}
    keys |= {"rock.permeability": 1e-19, "rock.porosity": 0.1, "rock.thermal_conductivity": 2.5}
    keys |= {"rock.heat_capacity": 2.3e6, "fluid.heat_capacity": 4.2e6}
    case = patches.kgd_from_layer(12.5, 20, keys | {"injection.0.temperature": 300.0})
    simulation, history = solve(case)
    assert history["crack_length"][-1] > 1.2 and history["leaked_volume"][-1] > 0
    assert history["mass_balance_error"].max() < 1e-6
    assert history["heat_balance_error"].max() < 1e-4
    temperature = simulation.cracks()["temperature"]
    assert temperature.min() > 299.9 and temperature.max() < 350.1


def test_layers_that_never_settle_beside_a_band_cut_the_step_early(monkeypatch):
    simulation = Simulation(shipped("examples/crossing", COARSE))
    problem = simulation._stepper.problem
    problem.begin_step(0, 0.1)
    with monkeypatch.context() as patch:
        patch.setattr(faces.LayerFaces, "update_active_set", lambda *_: True)
        with pytest.raises(NotConverged):
            problem.newton.solve(1e-5)
    assert problem.effort["newton_iterations"] <= 2 * faces.PATIENCE
    problem.begin_step(0, 0.05)
    problem.newton.solve(1e-5)
