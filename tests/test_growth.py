"""Cracks that grow."""

import itertools

import ffcx.compiler
import numpy as np
import pytest
from cases import growing, shipped, solve
from pytest import approx
from scipy.integrate import cumulative_trapezoid
from scipy.spatial import KDTree

from phasefield_hf import Simulation, SolverError
from phasefield_hf.linear.options import NotConverged
from phasefield_hf.stepping import stepper
from phasefield_hf.verification import exact, kgd_cases
from phasefield_hf.verification.bench import Bench, centred
from phasefield_hf.verification.fluids import _random_case

RESULTS = ("crack_length", "well.opening", "well.pressure")


@pytest.fixture(scope="module")
def plain():
    return solve(growing())


def errors(history, truth, stress=0.0):
    computed = (
        history["crack_length"] / 2,
        history["well.opening"],
        history["well.pressure"] - stress,
    )
    return (
        np.array(computed)[:, -1] / np.array([truth.length, truth.opening, truth.pressure])[:, -1]
        - 1
    )


def test_the_toughness_regime(plain):
    simulation, history = plain
    assert errors(history, exact.kgd_toughness(simulation.case, history["time"])) == approx(
        0, abs=0.025
    )


def test_no_fluid_is_lost_while_the_mesh_follows_the_crack(plain):
    _, history = plain
    assert history["cells"][-1] > history["cells"][0]
    assert history["mass_balance_error"].max() < 1e-7
    assert history["crack_volume"] == approx(1e-4 * history["time"], rel=1e-3)


@pytest.mark.parametrize("refinement", [2, pytest.param(3, marks=pytest.mark.long)])
def test_the_work_that_growth_takes_is_the_users_fracture_energy(refinement):
    keys = {"rock.fracture_energy": 120, "rock.poissons_ratio": 0.3, "mesh.refinement": refinement}
    _, history = solve(growing(keys | {"time.end": 2.0, "time.steps": 25}))
    pressure, volume, length = (
        history[k] for k in ("well.pressure", "crack_volume", "crack_length")
    )
    spent = cumulative_trapezoid(pressure, volume, initial=0) - pressure * volume / 2
    assert np.polyfit(length[length > 0.8], spent[length > 0.8], 1)[0] == approx(120, rel=0.025)


def test_damage_stays_in_bounds_and_never_heals_when_the_fluid_is_drawn_back():
    simulation = Simulation(growing({"injection.0.schedule": [[0, 1e-4], [1.0, -1.5e-4]]}))
    before = simulation.fields()
    while not simulation.finished:
        row, now = simulation.step(), simulation.fields()
        damage = now.point_data["phase_field"]
        assert damage.min() >= 0 and damage.max() <= 1
        same = KDTree(now.points).query(before.points)[1]
        assert (damage[same] >= before.point_data["phase_field"] - 1e-12).all()
        before = now
    assert row["crack_length"] > 0.75
    assert row["crack_volume"] == approx(1e-5, rel=0.01)


def test_acceleration_and_adaptivity_leave_the_answer_alone(plain):
    _, history = solve(growing({"solver.accelerate": False, "mesh.reach": 0.5}))
    assert plain[1]["staggered_iterations"].sum() < 0.7 * history["staggered_iterations"].sum()
    for name in RESULTS:
        assert history[name][-1] == approx(plain[1][name][-1], rel=0.01)


def test_a_failed_step_is_rolled_back_whole_and_cut(plain, monkeypatch):
    stagger, calls = stepper.grow, []

    def fails_once(problem, *others):
        if not stagger(problem, *others):
            return False
        calls.append(problem.cracks.size())
        if calls[-1] > 0.45 and sum(area > 0.45 for area in calls) == 1:
            raise NotConverged("as the test asks")
        return True

    monkeypatch.setattr(stepper, "grow", fails_once)
    _, history = solve(growing())
    assert history["step_cuts"].sum() == 1
    assert history["mass_balance_error"].max() < 1e-7
    for name in RESULTS:
        assert history[name] == approx(plain[1][name], rel=0.005)


def test_steps_are_whole_again_soon_after_a_cut(monkeypatch):
    stagger, steps = stepper.hold, []

    def fails_first(problem, *others):
        steps.append(problem.step)
        if len(steps) == 1:
            raise NotConverged("as the test asks")
        return stagger(problem, *others)

    monkeypatch.setattr(stepper, "hold", fails_first)
    solve(growing({"phase_field.propagate": False}))
    assert steps[:2] == approx([0.2, 0.1])
    assert steps[-5:] == approx([0.2] * 5)


def test_a_step_that_does_not_converge_is_never_accepted():
    simulation = Simulation(growing({"solver.max_staggers": 1}))
    before = simulation.fields().point_data
    with pytest.raises(SolverError, match="did not settle"):
        simulation.step()
    assert simulation.time == 0
    for name, values in simulation.fields().point_data.items():
        assert (values == before[name]).all()


def test_new_values_compile_nothing(plain, monkeypatch):
    monkeypatch.setattr(ffcx.compiler, "compile_ufl_objects", None)
    keys = {"rock.youngs_modulus": 3e10, "rock.porosity": 0.1, "phase_field.length": 0.05}
    _, history = solve(growing(keys | {"time.steps": 3, "time.end": 0.6, "fluid.viscosity": 1e-5}))
    assert history["crack_volume"][-1] == approx(6e-5, rel=1e-3)


def viscous(stress, more=None):
    viscosity = exact.Scales.of(growing()).viscosity_for(0.5)
    keys = {
        "fluid.viscosity": viscosity,
        "in_situ.sigma_xx": 1.3 * stress,
        "in_situ.sigma_yy": stress,
    }
    return growing(keys | {"time.end": 9.0, "time.steps": 10} | (more or {}))


@pytest.mark.long
def test_the_viscous_regime_whatever_the_minimum_aperture():
    found = []
    for aperture in (1e-8, 1e-5):
        keys = {"fluid.minimum_aperture": aperture, "phase_field.length": 0.02, "time.steps": 20}
        case = viscous(1e8, keys)
        _, history = solve(case)
        found.append(errors(history, exact.kgd_viscosity(case, history["time"]), 1e8))
    assert found[0] == approx(0, abs=0.03)
    assert found[1] == approx(found[0], abs=0.002)


@pytest.mark.parametrize("km", [0.1, 1, 2, 4])
def test_the_similarity_solution_is_near_dontsovs_and_has_its_two_limits(km):
    row = exact.dontsov(km, 1e-30)
    assert exact.kgd_similarity(km)[:2] == approx([row["gamma"] * 1e20, row["Omega0"] * 1e10], 0.01)
    assert exact.kgd_similarity(0) == approx([0.6152, 1.126, 0.545], rel=5e-4)
    assert exact.kgd_similarity(20)[0] == approx(2 * (20 * np.pi) ** (-2 / 3), rel=2e-4)


def test_between_the_regimes_few_steps_will_do():
    keys = kgd_cases.SOFT | {"time.steps": 8}
    keys |= kgd_cases.pumped(kgd_cases.tight(Bench(None), keys), 2, 0.6)
    simulation, history = solve(kgd_cases.tight(Bench(None), keys))
    truth = exact.kgd_transition(simulation.case, history["time"], 2)
    assert errors(history, truth, 30e6) == approx(0, abs=0.015)


def test_growth_starts_at_griffiths_pressure():
    keys = {"phase_field.length": 0.02, "mesh.refinement": 3, "time.end": 0.6, "time.steps": 6}
    schedule = {"injection.0.schedule": [[0, 4.2e-4], [0.1, 2e-5]]}
    simulation, history = solve(growing(keys | schedule))
    assert history["well.pressure"].argmax() < 5
    griffith = exact.griffith_pressure(simulation.case.rock, 0.25)
    assert history["well.pressure"].max() == approx(griffith, rel=0.035)


def test_a_pressure_floor_leaves_a_dry_tip_and_the_mass_balance_closed():
    simulation, history = solve(viscous(1e5))
    assert simulation.cracks()["pressure"].min() == approx(
        0, abs=1e-2 * history["well.pressure"][-1]
    )
    assert 0.1 < history["void_volume"][-1] / history["crack_volume"][-1] < 0.3
    assert history["mass_balance_error"].max() < 1e-6


def test_a_shut_crack_leaks_by_carters_law():
    """A well feeds a crack that crosses the rock, and has one pressure along it."""
    keys = {
        "domain.size": [1, 4],
        "domain.symmetry": None,
        "crack.0.points": [[0, 2], [1, 2]],
        "probe.0.point": [0.5, 2],
        "injection.0.point": [0.5, 2],
        "injection.0.rate": 1e-5,
        "phase_field.propagate": False,
        "in_situ.sigma_xx": 1e9,
        "in_situ.sigma_yy": 1e9,
        "fluid.minimum_aperture": 1e-4,
        "fluid.viscosity": 1e-6,
        "fluid.bulk_modulus": 1e9,
        "rock.porosity": 0.2,
        "time.steps": 40,
    }
    for layer in (0.02, 0.3):  # half of L, and well resolved
        mobility = layer**2 / 1.6 * 0.2e-9
        _, history = solve(growing(keys | {"rock.permeability": mobility * 1e-6}))
        leak = history["leaked_volume"][-1] / 1.6
        # Under a steady flux q into a half space, p = 2 q sqrt(t / (pi S k / mu)).
        expected = leak * np.sqrt(1.6 / (np.pi * 0.2e-9 * mobility))
        assert history["well.pressure"][-1] == approx(expected, rel=0.06)


def test_unequal_stresses_do_not_disturb_a_crack_along_the_larger(plain):
    _, history = solve(growing({"in_situ.sigma_xx": 4e7, "in_situ.sigma_yy": 2e7}))
    assert history["crack_length"][-1] == approx(plain[1]["crack_length"][-1], rel=0.01)
    assert history["staggered_iterations"].max() < 60


def test_the_paper_preset_grows_and_warns_of_its_opening():
    keys = centred(20, 0.25, mirrored=True) | {"phase_field.length": 0.04, "mesh.refinement": 2}
    case = shipped(
        "benchmarks/kgd", keys | {"time.end": 2.4, "time.steps": 4, "solver.tolerance": 0.01}
    )
    simulation, _ = solve(case)
    assert any("disagrees" in text for text in simulation.warnings)
    cracks = simulation.cracks()
    grown = (cracks["x"] > 0.35) & (cracks["x"] < 0.5)
    assert np.median(cracks["opening"][grown] / cracks["opening_integral"][grown]) > 2


def test_a_pointwise_opening_that_switches_on_and_off_does_not_stall_a_step(monkeypatch):
    keys = centred(20, 0.25, mirrored=True) | {"phase_field.length": 0.04, "mesh.refinement": 2}
    case = shipped("benchmarks/kgd", keys | {"time.end": 0.1, "time.steps": 1})
    _, steady = solve(case)
    simulation = Simulation(case)
    problem, turns = simulation._stepper.problem, itertools.count()
    evaluate = problem.space.evaluate

    def flickering(expression, cells):
        values = evaluate(expression, cells)
        if expression is problem.model.forms.coupling.cracks.openings.own and next(turns) % 2:
            values[problem.grid.centres[cells, 0] > 0.2] = -1e-9
        return values

    monkeypatch.setattr(problem.space, "evaluate", flickering)
    row = simulation.step()
    assert row["step_cuts"] == 0 and row["staggered_iterations"] < 40
    assert row["well.opening"] == approx(steady["well.opening"][-1], rel=0.01)


@pytest.mark.parametrize(
    ("keys", "angle"),
    [
        ({}, 15),
        ({"mesh.angle": 0}, 0),
        ({"in_situ.sigma_xx": 2e7, "in_situ.sigma_yy": 1e7}, 0),
        ({"in_situ.sigma_xx": 1e7, "in_situ.sigma_yy": 1e7, "in_situ.sigma_xy": 1e6}, 45),
    ],
)
def test_the_cells_are_turned_the_way_that_the_crack_will_grow(keys, angle):
    assert shipped("benchmarks/kgd_tight", centred(40, 0.25, 15) | keys).mesh.angle == approx(angle)


def test_a_slanted_crack_then_grows_straight():
    keys = centred(40, 0.25, 15) | {"phase_field.length": 0.04, "time.end": 2.0, "time.steps": 5}
    cracks = solve(shipped("benchmarks/kgd_tight", keys))[0].cracks()
    assert np.ptp(cracks["x"]) > 1.1
    assert cracks["y"] - 20 == approx(np.tan(np.radians(15)) * (cracks["x"] - 20), abs=0.02)


@pytest.mark.long
def test_damage_forms_no_islands_in_weak_rock_under_a_high_back_stress():
    simulation, history = solve(_random_case(Bench(None), np.random.default_rng(28)))
    assert history["staggered_iterations"].max() < 150
    fields = simulation.fields()
    damage = fields.point_data["phase_field"]
    distance = KDTree(fields.points[damage > 0.5]).query(fields.points[damage > 0])[0]
    assert distance.max() < 6 * simulation.case.phase_field.length


@pytest.mark.parametrize("offset", [(-0.12, -0.19), (0.17, 0.0)])
def test_two_new_meshes_hold_damage_that_lies_aside_of_any_tip(offset):
    """On slanted cells, the target that stands for a node can be too far from it to help."""
    keys = centred(40, 0.25, 35) | {"mesh.refinement": 2, "mesh.angle": 35}
    steps = Simulation(growing(keys))._stepper
    problem = steps.problem
    problem.begin_step(0, 0.1)
    problem.d[np.linalg.norm(problem.space.points - 20 - offset, axis=1) < 0.03] = 1
    assert problem.near_edge()
    for _ in range(2):
        steps._remesh(0, 0.1)
    assert not steps.problem.near_edge()
