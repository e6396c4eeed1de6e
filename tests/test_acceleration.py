"""What makes a step faster must leave its answer alone."""

import numpy as np
import pytest
from cases import shipped, solve
from petsc4py import PETSc
from pytest import approx
from threadpoolctl import threadpool_info, threadpool_limits

from phasefield_hf import Simulation, threads
from phasefield_hf.linear import solver as linear
from phasefield_hf.stepping.predictor import Predictor
from phasefield_hf.stepping.stepper import Stepper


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
