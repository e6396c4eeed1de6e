"""What makes a step faster must leave its answer alone."""

import numpy as np
import pytest
from cases import LONG, shipped, solve
from petsc4py import PETSc
from pytest import approx
from threadpoolctl import threadpool_info, threadpool_limits

from phasefield_hf import Simulation, threads
from phasefield_hf.linear import solver as linear
from phasefield_hf.linear.options import NotConverged
from phasefield_hf.linear.schur import schur_complement
from phasefield_hf.stepping import window, windows
from phasefield_hf.stepping.newton import FINAL
from phasefield_hf.stepping.predictor import Predictor
from phasefield_hf.stepping.stepper import Stepper

RESULTS = ("crack_length", "well.opening", "well.pressure")


def long_crack(overrides=None):
    return shipped("benchmarks/kgd_tight", LONG | {"mesh.refinement": 2} | (overrides or {}))


@pytest.fixture(autouse=True)
def windows_on_coarse_meshes(monkeypatch):
    monkeypatch.setattr(windows, "LARGEST_SHARE", 0.5)


def as_petsc(dense):
    matrix = PETSc.Mat().createAIJ(dense.shape).setUp()
    matrix.setValues(range(len(dense)), range(len(dense)), dense)
    matrix.assemble()
    return matrix


def test_the_schur_complement_is_the_inverse_of_a_part_of_the_inverse():
    dense, kept = np.random.default_rng(0).random((9, 9)) + np.eye(9), np.array([7, 2, 5])
    expected = np.linalg.inv(np.linalg.inv(dense)[np.ix_(kept, kept)])
    assert schur_complement(as_petsc(dense), kept) == approx(expected, rel=1e-10)


@pytest.mark.parametrize("preset", ["default", "paper"])
@pytest.mark.long
def test_a_window_answers_damage_as_the_whole_problem_does(preset):
    keys = {"model.preset": preset, "rock.permeability": 1e-21, "rock.biot_coefficient": 0.5}
    simulation = Simulation(long_crack(keys | {"time.end": 0.01, "time.steps": 1}))
    simulation.step()
    problem = simulation._stepper.problem
    space, damage = problem.space, problem.damage.unknown.symbol
    problem.newton.solve(FINAL)
    near = np.linalg.norm(problem.grid.centres - [0.75, 20], axis=1) < 0.09

    def lengthen(inside):
        ahead = np.abs(inside.space.points - [0.75, 20]) < [0.03, 0.005]
        inside.space[damage][ahead.all(axis=1)] = 1.0
        inside.cracks.follow_damage(False)
        inside.newton.solve(FINAL)
        return True

    around = window.Window(problem, near)
    before = {symbol: space[symbol].copy() for symbol in problem.system.fields}
    around.solve(lengthen, {})
    local = {symbol: space[symbol].copy() for symbol in before}
    problem.cracks.follow_damage(False)
    problem.newton.solve(FINAL)
    core = ~around.outside & (space[damage] > 0.9)
    for symbol in before:
        change = np.abs(space[symbol] - before[symbol])[core].max()
        assert change > 1e-3 * np.abs(before[symbol][core]).max()
        assert np.abs(space[symbol] - local[symbol])[core].max() < 0.01 * change


@pytest.fixture(scope="module")
def without_windows():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(windows, "LARGEST_SHARE", 0.0)
        return solve(long_crack())[1]


def test_windows_take_over_most_staggers_and_leave_the_answer_alone(without_windows, monkeypatch):
    entered, enter = [], window.Inside.results
    monkeypatch.setattr(
        window.Inside,
        "results",
        lambda self: entered.append(self.effort["staggered_iterations"]) or enter(self),
    )
    _, history = solve(long_crack())
    whole = history["staggered_iterations"].sum() - sum(entered)
    assert whole < 0.7 * without_windows["staggered_iterations"].sum()
    assert history["mass_balance_error"].max() < 1e-7
    for name in RESULTS:
        assert history[name] == approx(without_windows[name], rel=0.005)


@pytest.mark.long
def test_a_window_that_fails_costs_no_step(without_windows, monkeypatch):
    failures = []

    def fails(self):
        failures.append(self)
        raise NotConverged("as the test asks")

    monkeypatch.setattr(window.Inside, "results", fails)
    _, history = solve(long_crack())
    assert failures and not history["step_cuts"].any()
    for name in RESULTS:
        assert history[name] == approx(without_windows[name], rel=0.005)


def predictor_after(values):
    predictor = Predictor(PETSc.COMM_SELF.tompi4py())
    for value in values:
        predictor.record(np.array([value]), 0.1)
    return predictor


def test_a_smooth_course_is_extrapolated_at_the_same_step_only():
    course = 1 - np.exp(-0.1 * np.arange(10))
    assert predictor_after(course[:-1]).guess(0.1) == approx(course[-1], abs=1e-6)
    assert predictor_after(course[:-1]).guess(0.05) is None


@pytest.mark.parametrize("course", [[0, 1, 2, 3, 2], [0, 0, 0, 0, 1], [0, 1, 0, 1, 0], [0, 1]])
def test_a_kink_is_not_extrapolated(course):
    assert predictor_after(course).guess(0.1) is None


@pytest.mark.usefixtures("bands")
@pytest.mark.parametrize("preset", ["default", "paper"])
def test_extrapolation_saves_iterations_and_leaves_the_answer_alone(preset, monkeypatch):
    keys = {"phase_field.length": 0.1, "mesh.refinement": 2, "time.end": 4.0, "time.steps": 30}
    case = shipped("benchmarks/injection", keys | {"model.preset": preset})
    _, fast = solve(case)
    monkeypatch.setattr(Predictor, "guess", lambda *_: None)
    _, slow = solve(case)
    assert fast["linear_iterations"].sum() < 0.7 * slow["linear_iterations"].sum()
    for name in ("outflow.top", "centre.opening"):
        assert fast[name] == approx(slow[name], rel=1e-4)


POROUS = {"phase_field.length": 0.1, "mesh.refinement": 2, "time.end": 1.0, "time.steps": 3}
POROUS |= {"model.preset": "default"}


@pytest.mark.usefixtures("bands")
def test_only_a_block_that_has_changed_is_factorised_again(monkeypatch):
    monkeypatch.setattr(linear, "STALE", -100)  # every solve counts as too slow
    simulation = Simulation(shipped("benchmarks/injection", POROUS))

    def step():
        simulation.step()
        split = simulation._stepper.problem.newton._snes.getKSP().getPC()
        displacement, *_, pores = split.getFieldSplitSubKSP()
        return np.array([k.getPC().getFactorMatrix().stateGet() for k in (displacement, pores)])

    first = step()
    assert list(step() > first) == [False, False]
    simulation._stepper.step /= 2
    assert list(step() > first) == [False, True]


@pytest.mark.parametrize(("chosen", "expected"), [({}, 1), ({"OMP_NUM_THREADS": "2"}, 2)])
@pytest.mark.long
def test_a_script_solves_on_one_thread_and_keeps_its_own(chosen, expected, monkeypatch):
    def count():
        return max(pool["num_threads"] for pool in threadpool_info())

    for name in threads.VARIABLES:
        monkeypatch.setenv(name, chosen.get(name, ""))
    seen, advance = [], Stepper.advance
    monkeypatch.setattr(Stepper, "advance", lambda *a: (seen.append(count()), advance(*a)))
    with threadpool_limits(2):
        Simulation(shipped("benchmarks/mandel")).step()
        assert (seen, count()) == ([expected], 2)
