"""States that physics forbids: each is prevented, or named."""

import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from cases import growing, solve, static
from holes import QUARTER, WHOLE, hole

from phasefield_hf import CaseError, Simulation, SolverError, load_case, load_results, run, runner
from phasefield_hf.case.estimate import machine_memory
from phasefield_hf.cli.check import check_case
from phasefield_hf.models.fracture.phase_field import PhaseField
from phasefield_hf.stepping.problem import Problem

DRY = WHOLE | dict.fromkeys(("fluid", "injection", "time"))
STRESSED = {"sigma_xx": 11e6, "sigma_yy": 10e6, "pore_pressure": 5e6}


def pumped(x, overrides):
    """A crack of 4 m in tight rock, 30 m wide."""
    case = {
        "domain": {"size": [30, 40]},
        "rock": {"youngs_modulus": 20e9, "poissons_ratio": 0.25, "fracture_toughness": 2e6},
        "fluid": {"viscosity": 1e-3},
        "mesh": {"refinement": 2},
        "phase_field": {"length": 0.4},
        "crack": [{"points": [[x - 2, 20], [x + 2, 20]]}],
        "injection": [{"name": "well", "point": [x, 20], "rate": 1e-4}],
        "time": {"end": 30, "steps": 3},
    }
    return load_case(case, overrides)


@pytest.mark.parametrize(
    "keys",
    [
        {"boundary.right": {"displacement": "free", "pressure": 0}},
        {"boundary.right": {"displacement": "roller", "pressure": 5e6}, "in_situ": STRESSED},
    ],
)
def test_a_crack_vents_through_a_drained_side_and_stops(keys):
    history = solve(pumped(26, keys))[1]
    assert history["crack_length"][-1] == pytest.approx(6.2, abs=0.4)  # one L
    assert history["outflow.right"][-1] == pytest.approx(1e-4, rel=0.2)
    assert history["outflow_volume"].min() > -1e-6


def test_a_well_that_runs_dry_stops_and_says_so():
    keys = {"injection.0.schedule": [[0, 1e-4], [10, -1e-4]], "in_situ": STRESSED}
    simulation, history = solve(pumped(15, keys))
    assert history["injected_volume"].min() >= 0
    assert (history["void_volume"] <= history["crack_volume"]).all()
    assert history["well.pressure"][-1] == pytest.approx(0, abs=100)
    assert history["mass_balance_error"].max() < 1e-5
    assert any("has run dry" in text for text in simulation.warnings)


def test_a_sudden_flow_back_does_not_depend_on_the_steps():
    keys = {"injection.0.schedule": [[0, 1e-4], [20, -4e-4]], "in_situ": STRESSED}
    few, many = (solve(pumped(15, keys | {"time.steps": steps}))[1] for steps in (3, 9))
    assert few["crack_length"][-1] == pytest.approx(many["crack_length"][-1], rel=0.01)


def test_faces_that_no_energy_has_paid_for_are_named(monkeypatch):
    case = pumped(15, {"time": {"end": 12, "steps": 3}})
    assert not any("could pay" in text for text in solve(case)[0].warnings)
    monkeypatch.setattr(PhaseField, "_toughening", lambda _: 4.0)  # a quarter of Gc
    assert any("could pay" in text for text in solve(case)[0].warnings)


def test_the_error_of_a_large_hoop_stress_does_not_peel_a_weak_wall(tmp_path):
    state = {"sigma_xx": 40e6, "sigma_yy": 25e6, "pore_pressure": 5e6}
    keys = {"in_situ": state, "rock.tensile_strength": 2e5, "time": {"end": 0.01, "steps": 1}}
    assert not solve(hole(tmp_path, keys))[0].statistics()["new_cracks"]


def test_a_well_just_off_a_tip_passes_check_and_feeds_the_crack():
    case = pumped(15, {"injection.0.point": [17.6, 20], "time": {"end": 1, "steps": 1}})
    check_case(case)
    assert solve(case)[1]["crack_volume"] == pytest.approx(1e-4, rel=0.01)


@pytest.mark.long
def test_a_suction_with_no_floor_is_retried_and_then_named():
    keys = {"injection.0.schedule": [[0, 1e-5], [10, -1e-4]], "phase_field.propagate": False}
    simulation, history = solve(pumped(15, keys | {"time": {"end": 20, "steps": 2}}))
    assert history["step_cuts"][-1] >= 2
    assert any("far below any that a liquid" in text for text in simulation.warnings)


def test_pores_below_vacuum_are_named():
    case = {"domain": {"size": [1, 1]}, "in_situ": STRESSED, "time": {"end": 1, "steps": 1}}
    case["rock"] = {"youngs_modulus": 2e10, "poissons_ratio": 0.2, "porosity": 0.1}
    case["fluid"] = {"viscosity": 1e-3, "bulk_modulus": 2e9}
    for source, named in ((-2e-4, False), (-3e-4, True)):
        keys = {"rock.permeability": 1e-15, "region": [{"x": [0, 1], "source": source}]}
        warnings = solve(load_case(case, keys))[0].warnings
        assert any("below vacuum" in text for text in warnings) == named


def test_faces_that_overlap_are_named():
    for preset in ("paper", "default"):
        warnings = solve(static({"model.preset": preset, "crack.0.pressure": -1e6}))[0].warnings
        assert any("overlap" in text for text in warnings) == (preset == "paper")


def test_a_crack_beside_an_infinite_face_is_named():
    for x, named in ((15, False), (27.6, True)):
        case = pumped(x, {"domain.infinite": True, "time": {"end": 1, "steps": 1}})
        assert any("infinite face" in text for text in solve(case)[0].warnings) == named


def test_check_refuses_what_a_run_would(tmp_path):
    loose = {f"boundary.{name}.displacement": "free" for name in ("bottom", "rest")}
    (mesh := tmp_path / "a.geo").write_text(QUARTER + 'Physical Curve("rest") = {1:5};')
    cases = {
        "on no crack": pumped(15, {"injection.0.point": [15, 25]}),
        "roller must be normal": hole(tmp_path, DRY | {"boundary.wall.displacement": "roller"}),
        "nothing keeps": hole(tmp_path, loose | {"domain": {"mesh": mesh, "symmetry": ["left"]}}),
    }
    for message, case in cases.items():
        for command in (check_case, Simulation):
            with pytest.raises(CaseError, match=message):
                command(case)


def test_a_lack_of_memory_is_named_and_no_step_is_cut():
    petsc = {"solver.linear": "direct", "solver.petsc": {"hm_mat_mumps_icntl_23": 1}}
    simulation = Simulation(pumped(15, petsc | {"solver.accelerate": False}))
    with pytest.raises(SolverError, match=r"with a step of 5 s: .* ran out of memory"):
        simulation.step()


def test_a_scheduler_s_limit_on_a_parent_group_counts(tmp_path):
    (tmp_path / "proc/self").mkdir(parents=True)
    (tmp_path / "proc/self/cgroup").write_text("0::/slurm/job_7/step_0\n")
    (group := tmp_path / "sys/fs/cgroup/slurm/job_7/step_0").mkdir(parents=True)
    (group / "memory.max").write_text("max\n")
    (group.parent / "memory.max").write_text("123000000\n")
    assert machine_memory(tmp_path) == 123e6


def test_check_does_not_judge_a_case_by_the_machine_that_it_is_on(monkeypatch, capsys):
    for module in ("case.estimate", "cli.check"):
        monkeypatch.setattr(f"phasefield_hf.{module}.machine_memory", lambda: 1e6)
    check_case(growing())
    assert "would refuse the run" in capsys.readouterr().out


@pytest.mark.parametrize("number", runner.STOPS[1:3])
def test_a_signal_stops_a_long_step_between_its_substeps(number, tmp_path, monkeypatch):

    case = pumped(15, {"time.steps": 1, "time.end": 15, "output.report": False})
    whole, accept = solve(case)[1], Problem.accept
    with monkeypatch.context() as patch:
        patch.setattr(Problem, "accept", lambda *a: (accept(*a), signal.raise_signal(number)))
        with pytest.raises(runner.Interrupted, match=f"{number.name} at t = 7.5 s"):
            run(case, tmp_path, progress=False)
    assert not len(load_results(tmp_path).history["time"])
    resumed = run(case, tmp_path, resume=True, progress=False).history
    assert resumed["staggered_iterations"] < whole["staggered_iterations"]
    for name in ("time", "crack_length", "well.pressure"):
        assert resumed[name] == pytest.approx(whole[name], rel=2e-3)


def test_ranks_that_have_compiled_different_forms_do_not_wait_for_each_other():
    script = """
from mpi4py import MPI
from cases import static
from phasefield_hf import Simulation
world = MPI.COMM_WORLD
alone = Simulation(static(), MPI.COMM_SELF).step() if world.rank == 1 else None
shared = Simulation(static(), world).step()
if alone:
    print(alone["crack_volume"], shared["crack_volume"])
"""
    command = [Path(sys.executable).with_name("mpirun"), "-n", "2", sys.executable, "-c", script]
    done = subprocess.run(
        command, capture_output=True, text=True, timeout=300, cwd=Path(__file__).parent
    )
    alone, shared = np.array(done.stdout.split(), dtype=float)
    assert shared == pytest.approx(alone, rel=1e-6)


def test_a_failure_of_mumps_in_a_solve_ends_the_run_with_its_status():
    petsc = {"hm_mat_mumps_icntl_26": 1}  # asks each solve for a Schur complement that it lacks
    case = pumped(15, {"solver": {"accelerate": False, "petsc": petsc}})
    with pytest.raises(SolverError, match=r"MUMPS status -33"):
        Simulation(case).step()
