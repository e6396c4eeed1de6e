"""Flow in the rock, and along a fixed crack."""

import numpy as np
import pytest
from cases import shipped, solve
from pytest import approx

from phasefield_hf import CaseError, Simulation
from phasefield_hf.models.fracture import active_set
from phasefield_hf.models.leak_memory import MODES, LeakMemory
from phasefield_hf.verification import exact


def test_terzaghi():
    case = shipped("benchmarks/terzaghi")
    _, history = solve(case)
    base, settlement = exact.terzaghi(case, 1e6, 1.0, history["time"])
    assert history["base.pressure"] == approx(base, abs=0.01 * base.max())
    assert -history["top.displacement_y"] == approx(settlement, abs=0.01 * settlement.max())
    assert history["mass_balance_error"].max() < 1e-8


def test_mandel():
    case = shipped("benchmarks/mandel")
    _, history = solve(case)
    expected = exact.mandel(case, 1e6, 1.0, history["time"])
    assert expected.max() > 1.05 * expected[0]  # the Mandel-Cryer rise
    assert history["centre.pressure"] == approx(expected, abs=0.01 * expected.max())


@pytest.mark.parametrize("fluid_modulus", [np.inf, 2e9])
@pytest.mark.parametrize("ratio", [0.0, 0.25, 0.45])
def test_an_undrained_column_has_no_pressure_oscillation(fluid_modulus, ratio):
    keys = {"time.end": 1e-10, "time.steps": 1, "fluid.bulk_modulus": fluid_modulus}
    case = shipped("benchmarks/terzaghi", keys | {"rock.poissons_ratio": ratio})
    fields = solve(case)[0].fields()
    downwards = fields.point_data["pressure"][np.argsort(-fields.points[:, 1])]
    undrained = exact.terzaghi(case, 1e6, 1.0, np.array([1e-3]))[0][0]
    assert np.diff(downwards).min() > -1e-6 * undrained
    assert downwards[-1] == approx(undrained, rel=1e-6)


def test_gravity_settles_the_rock_and_leaves_the_fluid_hydrostatic():
    keys = {"domain.gravity": [0, -10], "rock.density": 2400, "fluid.density": 1000}
    keys |= {"boundary.top.traction": [0, 0], "time.end": 1e4, "time.steps": 2}
    _, history = solve(shipped("benchmarks/terzaghi", keys))
    assert history["base.pressure"][-1] == approx(1e4, rel=1e-5)
    assert history["top.displacement_y"][-1] == approx(-(24000 - 0.8e4) / 2 / 1.2e9, rel=1e-5)


def test_a_source_flows_out_at_the_drained_end():
    keys = {"region": [{"y": [0, 0.5], "source": 1e-3}], "time.end": 1e4, "time.steps": 2}
    _, history = solve(shipped("benchmarks/terzaghi", keys))
    assert history["outflow.top"][-1] == approx(1e-3 * 0.5 * 0.05, rel=1e-5)
    assert history["base.pressure"][-1] == approx(1e-3 / 1e-9 * (0.5**2 / 2 + 0.5**2), rel=1e-4)
    assert history["mass_balance_error"].max() < 1e-8


@pytest.mark.parametrize(("length", "refinement"), [(0.08, 2), (0.05, 3)])
def test_the_crack_conducts_by_the_cubic_law(length, refinement):
    keys = {"model.preset": None, "phase_field.length": length, "mesh.refinement": refinement}
    _, history = solve(shipped("benchmarks/injection", keys | {"time.end": 0.8, "time.steps": 6}))
    sharp = exact.table("injection_45deg_cubic")[5]
    drop = history["lower.pressure"] - history["upper.pressure"]
    assert drop[-1] == approx(sharp["tip_to_tip_pressure_drop_Pa"], rel=0.03)
    assert history["centre.opening"][-1] == approx(sharp["centre_opening_m"], rel=0.05)
    assert history["mass_balance_error"].max() < 1e-6


@pytest.mark.usefixtures("bands")
def test_multigrid_and_the_direct_solver_agree():
    keys = {"model.preset": None, "phase_field.length": 0.1, "mesh.refinement": 2}
    keys |= {"time.end": 1.0, "time.steps": 2}
    krylov, first = solve(shipped("benchmarks/injection", keys | {"solver.linear": "krylov"}))
    direct, second = solve(shipped("benchmarks/injection", keys | {"solver.accelerate": False}))
    assert [s.statistics()["linear_solver"] for s in (krylov, direct)] == ["multigrid", "direct"]
    for name in ("centre.opening", "centre.pressure", "outflow.top"):
        assert first[name] == approx(second[name], rel=1e-6)


@pytest.mark.parametrize(("crossing", "share"), [(1e9, 1), (0, 0.765)])
def test_the_leak_memory_is_a_half_integral(crossing, share):
    kernel, memory, time, total = LeakMemory(1.0), np.zeros((1, MODES + 1)), 0.0, 0.0
    for step in 0.01 * 1.5 ** np.arange(25):
        total += sum(kernel.change(memory, step, np.array([crossing])))[0]
        memory, time = kernel.advanced(memory, np.ones(1), np.zeros(1), step), time + step
        assert total == approx(share * 2 * np.sqrt(time / np.pi), rel=3e-3)


def test_a_well_that_can_reach_neither_crack_nor_pores_is_refused():
    keys = {"rock.permeability": 0, "injection.0.point": [70, 70], "phase_field.length": 0.05}
    with pytest.raises(CaseError, match=r"injection\.0\.point"):
        Simulation(shipped("benchmarks/kgd_tight", keys))


@pytest.mark.usefixtures("bands")
@pytest.mark.parametrize("stress", [0.0, 1e7])
@pytest.mark.long
def test_a_well_feeds_a_network_that_cuts_out_a_block(stress, monkeypatch):
    lines = [[[3, y], [7, y]] for y in (4, 6)] + [[[x, 3], [x + 0.5, 7]] for x in (4, 5.5)]
    keys = {"model.preset": None, "boundary": None, "crack": [{"points": p} for p in lines]}
    keys |= {"phase_field.length": 0.1, "mesh.refinement": 2, "rock.permeability": 1e-18}
    keys |= {"injection": [{"point": [5, 4], "rate": 1e-3}], "time.end": 3, "time.steps": 3}
    keys |= {"in_situ.sigma_xx": stress, "in_situ.sigma_yy": stress, "probe.0.point": [5, 6]}
    keys |= {"fluid.bulk_modulus": 2e9}
    _, history = solve(shipped("benchmarks/injection", keys))
    if stress:  # What keeps Newton's matrix regular has no part in the answer.
        monkeypatch.setattr(active_set, "TETHER", active_set.TETHER * 4)
        _, first = solve(shipped("benchmarks/injection", keys | {"time.end": 1, "time.steps": 1}))
        assert first["step_cuts"] == history["step_cuts"][0]  # or their steps would differ
        assert first["centre.pressure"] == approx(history["centre.pressure"][0], rel=0.01)
    assert history["centre.pressure"][-1] > 1e5  # on the far side of the block
    assert history["step_cuts"].sum() <= 2
    assert history["mass_balance_error"].max() < 1e-4
