"""Heat: conduction, advection and exchange, and what cold water does to cracks."""

import numpy as np
import pytest
from cases import growing, shipped, solve
from holes import WHOLE, hole
from pytest import approx

from phasefield_hf import CaseError, Simulation, load_case
from phasefield_hf.linear import transport
from phasefield_hf.verification import thermal

WARM = {"rock.thermal_conductivity": 2.5, "rock.heat_capacity": 2.5e6, "in_situ.temperature": 420}
WARM |= {"rock.thermal_expansion": 1e-5, "fluid.heat_capacity": 4.2e6}
SHORT = {"crack.0.points": [[-40, 100], [40, 100]], "injection.1.point": [36, 100]}
SHORT |= {"phase_field.length": 2.0, "mesh.refinement": 1.5}


@pytest.mark.parametrize(("free", "stress"), [(False, 25e6), (True, 50e6 / 3)])
def test_uniform_cooling(free, stress):
    _, history = solve(shipped("benchmarks/half_space", thermal.cooled_block(free)))
    assert history["inside.sigma_xx"] == approx(-stress, rel=1e-4)
    assert history["inside.sigma_zz"] == approx(-stress, rel=1e-4)
    assert history["stored_heat"] == approx(-50 * 2.5e6, rel=1e-4)
    assert history["outflow_heat"] == approx(50 * 2.5e6, rel=1e-4)


def test_mctigues_half_space():
    case = shipped("benchmarks/half_space", {"probe.1": {"name": "face", "point": [0, 0.01]}})
    simulation, history = solve(case)
    warm, pressure = thermal.mctigue(case, 0.3, 1e5)
    assert (-50 * warm, -50 * pressure) == approx((-25.12, -4.512e6), rel=1e-3)
    assert history["inside.temperature"][-1] - 420 == approx(-50 * warm, rel=0.01)
    assert history["inside.pressure"][-1] == approx(-50 * pressure, rel=0.02)
    assert history["face.sigma_yy"] == approx(-50e6 / 3, rel=1e-3)
    assert history["heat_balance_error"].max() < 1e-8 and not simulation.warnings


def test_a_geothermal_gradient_is_at_rest():
    keys = {"boundary.left.temperature": None, "in_situ.gradient.temperature": ["30 degC/km", 0]}
    _, history = solve(shipped("benchmarks/half_space", keys | {"time.steps": 1}))
    assert history["inside.temperature"] == approx(420 + 0.3 * 0.03, abs=1e-8)
    assert abs(history["inside.pressure"][-1]) < 1e-2 and history["heat_balance_error"][-1] < 1e-4


@pytest.mark.parametrize("factorised", [True, False])
def test_a_fast_front_in_the_pores_has_no_overshoot_and_the_right_speed(factorised, monkeypatch):
    monkeypatch.setattr(transport, "DIRECT_UP_TO", {2: 10**6 * factorised})
    keys = {"rock.permeability": 1e-12, "boundary.left.pressure": None, "time.end": 2e4}
    keys |= {"boundary.left.influx": 1e-4, "boundary.right.pressure": 0, "time.steps": 2}
    keys |= {"mesh.max_size": 0.1, "domain.size": [6, 0.1], "rock.thermal_conductivity": 0.1}
    simulation, history = solve(shipped("benchmarks/half_space", keys))
    fields = simulation.fields()
    order = np.argsort(fields.points[:, 0])
    x, temperature = fields.points[order, 0], fields.point_data["temperature"][order]
    assert temperature.min() > 370 - 1e-6 and temperature.max() < 420 + 1e-6
    assert np.interp(395, temperature, x) == approx(2 * 4.2 / 2.5, rel=0.03)
    assert history["heat_balance_error"].max() < 1e-6
    assert any("wider than it should be" in text for text in simulation.warnings)


@pytest.mark.long
def test_lauwerier_with_a_cooled_layer_thinner_than_a_cell():
    keys = SHORT | {"time.end": 86400, "injection.0.rate": 2e-4}
    keys |= {"rock.porosity": 0.1, "fluid.thermal_expansion": 3e-4}
    case = shipped("benchmarks/cold_fracture", keys)
    simulation, history = solve(case)
    cracks = simulation.cracks()
    inner = cracks["x"] < 30
    truth = 420 - 100 * thermal.lauwerier(case, cracks["x"][inner], 86400)
    assert cracks["temperature"][inner] == approx(truth, abs=2)
    assert history["out.temperature"] == approx(
        420 - 100 * thermal.lauwerier(case, 36, 86400), abs=2
    )
    assert history["heat_balance_error"].max() < 1e-6


def test_cold_water_makes_a_fracture_slip():
    keys = SHORT | {"in_situ.sigma_xy": 11.5e6, "probe": {"name": "near", "point": [4, 100]}}
    keys |= {"rock.thermal_expansion": 1e-5, "time.end": 2e7, "crack.0.hydraulic_aperture": 1e-3}
    slips = [
        solve(shipped("benchmarks/cold_fracture", keys | {"injection.0.temperature": given}))[1]
        for given in (None, 350)
    ]
    assert slips[0]["near.slip"][-1] < 1e-9 and slips[1]["near.slip"][-1] > 1e-4


@pytest.mark.parametrize("time", [1e4, 1e5])
@pytest.mark.long
def test_cooled_faces_widen_an_open_crack_as_reciprocity_says(time):
    """A pressure p in the crack gives the stress -2 (1 + nu) p in its faces, as a trace."""
    keys = SHORT | {"time.end": time, "injection.0.rate": 1e-4, "injection.1.pressure": 30.5e6}
    plain, cold = (
        solve(shipped("benchmarks/cold_fracture", keys | {"rock.thermal_expansion": alpha}))[1]
        for alpha in (0, 1e-5)
    )
    shrunk = -1e-5 * cold["stored_heat"] / 2.5e6
    assert cold["crack_volume"] - plain["crack_volume"] == approx(2.5 * shrunk, rel=0.06)


@pytest.mark.long
def test_a_cooled_wall_has_its_thermal_stress_and_breaks(tmp_path):
    keys = WARM | {"injection.0.rate": None, "injection.0.pressure": 15e6, "time.end": 2000}
    keys |= {"injection.0.temperature": 400, "time.steps": 1, "rock.biot_coefficient": 0}
    keys["probe"] = {"name": "wall", "point": [0.1, 0]}
    _, history = solve(hole(tmp_path, keys | WHOLE))
    assert history["wall.sigma_yy"] == approx(15e6 - 20 * 25e4 / 0.75, abs=0.5e6)
    simulation = Simulation(hole(tmp_path, keys | {"injection.0.temperature": 380, "time.end": 5}))
    row = simulation.step()
    assert len(simulation.statistics()["new_cracks"]) == 1 and row["crack_length"] > 0.1
    assert row["heat_balance_error"] < 1e-4


@pytest.mark.long
def test_a_crack_that_grows_carries_its_heat_through_refinement():
    keys = WARM | {"injection.0.temperature": 320, "time.steps": 2, "rock.thermal_expansion": 0}
    (_, plain), (simulation, cold) = solve(growing({"time.steps": 2})), solve(growing(keys))
    assert cold["crack_length"][-1] == approx(plain["crack_length"][-1], rel=0.01)
    assert cold["injected_heat"] == approx(-100 * 4.2e6 * cold["injected_volume"])
    assert cold["heat_balance_error"].max() < 1e-4 and cold["mass_balance_error"].max() < 1e-4
    temperature = simulation.fields().point_data["temperature"]
    assert temperature.min() > 319.9 and temperature.max() < 420.1
    assert not any("heat" in name or "temperature" in name for name in plain)


@pytest.mark.parametrize(
    ("given", "kelvins"),
    [("150 degC", 423.15), ("150 °C", 423.15), ("302 degF", 423.15), ("400 K", 400)],
)
def test_temperatures_and_their_units(given, kelvins):
    keys = {"in_situ.temperature": given, "rock.thermal_expansion": "1e-5 1/degF"}
    keys |= {"fluid.thermal_expansion": "3e-4 /K", "rock.thermal_conductivity": "2.5 W/(m degC)"}
    case = shipped("benchmarks/half_space", keys)
    assert case.in_situ.temperature == approx(kelvins) and case.rock.thermal_conductivity == 2.5
    assert (case.rock.thermal_expansion, case.fluid.thermal_expansion) == approx((1.8e-5, 3e-4))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"in_situ.temperature": None}, "boundary.left.temperature: needs in_situ.temperature"),
        ({"rock.heat_capacity": None}, "rock.heat_capacity: is missing"),
        ({"fluid.heat_capacity": None}, "fluid.heat_capacity: is missing"),
        ({"in_situ.temperature": "-300 degC"}, "in_situ.temperature: must be above 0"),
        ({"model.preset": "paper"}, "in_situ: must be zero"),
    ],
)
def test_bad_heat_is_refused(keys, message):
    with pytest.raises(CaseError, match=message):
        shipped("benchmarks/half_space", keys)


def test_heat_without_flow_needs_a_time():
    rock = {
        "youngs_modulus": 1e9,
        "poissons_ratio": 0,
        "thermal_conductivity": 1,
        "heat_capacity": 1e6,
    }
    with pytest.raises(CaseError, match=r"time\.end: is missing"):
        load_case({"domain": {"size": [1, 1]}, "rock": rock, "in_situ": {"temperature": 300}})
