"""Boundaries that move or press, the state with depth, and the stress that is reported."""

import numpy as np
import pytest
from cases import shipped, solve
from holes import WHOLE, hole

from phasefield_hf import load_case

ROCK = {"youngs_modulus": 20e9, "poissons_ratio": 0.25}
WET = {"density": 2500, "biot_coefficient": 0.8, "porosity": 0.1, "permeability": 1e-15}
ROLLER = {"displacement": "roller"}


def column(dimension, top, **tables):
    """A cube of 1 m on rollers, with a probe in it."""
    sides = ["left", "right", "bottom", "front", "back"][: 2 * dimension - 1]
    return {
        "domain": {"size": [1] * dimension},
        "mesh": {"max_size": 0.25},
        "rock": ROCK,
        "boundary": dict.fromkeys(sides, ROLLER) | {"top": top},
        "probe": [{"name": "in", "point": [0.4] * dimension}],
    } | tables


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_normal_load_adds_to_the_stress_in_situ(dimension):
    state = {"sigma_xx": 10e6, "sigma_yy": 20e6, "sigma_zz": 30e6, "pore_pressure": 4e6}
    simulation, history = solve(load_case(column(dimension, {"normal_load": 3e6}, in_situ=state)))
    expected = np.array([11e6, 23e6, 31e6])
    for kind, less in (("sigma", 0), ("effective_sigma", 4e6)):
        found = [history[f"in.{kind}_{axes}"][0] for axes in ("xx", "yy", "zz")]
        assert found == pytest.approx(expected - less)
    cells = simulation.fields().cell_data
    assert np.allclose(cells["stress"], [*expected, 0, 0, 0], atol=1)
    assert np.allclose(cells["effective_stress"], [*(expected - 4e6), 0, 0, 0], atol=1)
    forces = [history[f"force.{name}"][0] for name in ("top_y", "bottom_y", "left_x")]
    assert forces == pytest.approx([-3e6, 3e6, 1e6])


def test_a_ramp_scales_a_displacement_and_its_force():
    top = {"displacement": {"y": 1e-4}, "ramp": [[0, 0], [2, 1], [4, 0.5]]}
    case = column(2, top, time={"end": 5, "steps": 5})
    history = solve(load_case(case, {"boundary.right.displacement": "free"}))[1]
    full = 20e9 / (1 - 0.25**2) * 1e-4
    assert history["force.top_y"] == pytest.approx(full * np.array([0.5, 1, 0.75, 0.5, 0.5]))
    assert history["force.bottom_y"] == pytest.approx(-history["force.top_y"])


@pytest.mark.parametrize("dimension", [2, 3])
def test_rock_with_gradients_is_at_rest_under_gravity(dimension):
    down = np.array([0, -1, 0][:dimension])
    state = {"sigma_xx": 32e6, "sigma_yy": 42.4525e6, "pore_pressure": 20.981e6}
    case = column(
        dimension,
        {"displacement": "free", "pressure": 20e6, "normal_load": 0},
        domain={"size": [100] * dimension, "gravity": (9.81 * down).tolist()},
        mesh={"max_size": 25},
        rock=ROCK | WET,
        fluid={"viscosity": 1e-3, "bulk_modulus": 2.2e9, "density": 1000},
        in_situ=state | {"gradient": {"sigma_xx": (2e4 * down).tolist()}},
        probe=[{"name": "in", "point": [40] * dimension}],
        time={"end": 1e6, "steps": 2},
    )
    simulation, history = solve(load_case(case))
    assert np.abs(simulation.fields().point_data["displacement"]).max() < 1e-12
    assert history["in.pressure"] == pytest.approx(20e6 + 9810 * 60)
    assert history["in.sigma_xx"] == pytest.approx(31.2e6)
    assert history["in.sigma_yy"] == pytest.approx(40e6 + 24525 * 60)
    assert not simulation.warnings


def test_a_region_s_higher_pore_pressure_drains_into_the_rest():
    tables = {"fluid": {"viscosity": 1e-3, "bulk_modulus": 2e9}, "time": {"end": 1e4, "steps": 4}}
    tables |= {"rock": ROCK | WET | {"biot_coefficient": 0}, "in_situ": {"pore_pressure": 1e6}}
    case = column(2, ROLLER, region=[{"x": [0, 0.5], "pore_pressure": 3e6}], **tables)
    simulation, history = solve(load_case(case, {"mesh.max_size": 0.05}))
    assert simulation.statistics()["start"]["in.pressure"] == pytest.approx(3e6)
    assert history["in.pressure"][-1] == pytest.approx(2e6, rel=0.02)


def test_a_load_on_a_curved_wall_gives_lame_s_displacement(tmp_path):
    keys = WHOLE | dict.fromkeys(("fluid", "injection", "time", "in_situ"))
    keys |= {"boundary.wall.normal_load": 1e7, "probe": [{"name": "wall", "point": [0.1, 0]}]}
    history = solve(hole(tmp_path, keys))[1]
    assert history["wall.displacement_x"] == pytest.approx(1e7 * 0.1 * 1.25 / 25e9, rel=0.015)
    assert history["wall.sigma_yy"] == pytest.approx(-1e7, rel=0.03)


def test_a_pulled_plate_breaks_at_griffith_s_load():
    """Its compliance gives 0.816 MN/m: see `benchmark notched-plate`."""
    keys = {"boundary.top.displacement": [0, 7e-5], "phase_field.length": 0.04}
    keys |= {"boundary.top.ramp": [[0, 0.75], [1, 1]], "mesh.refinement": 2, "time.steps": 14}
    history = solve(shipped("examples/notched_plate", keys))[1]
    assert history["force.top_y"].max() == pytest.approx(0.816e6, rel=0.05)
    assert history["force.top_y"][-1] < 0.011 * history["force.top_y"].max()


def test_a_bar_cracks_at_its_strength_whatever_l():
    top = {"displacement": {"y": 2e-4}, "ramp": [[0, 0], [1, 1]]}
    rock = ROCK | {"fracture_toughness": 5e5, "tensile_strength": 30e6}
    weak = [{"x": [0.4, 0.6], "y": [0.4, 0.6], "tensile_strength": 3e6}]
    for length in (0.04, 0.025):
        case = column(2, top, rock=rock, region=weak, time={"end": 0.8, "steps": 2})
        keys = {"phase_field.length": length, "mesh": {"refinement": 2}}
        simulation, history = solve(load_case(case, keys | {"boundary.right.displacement": "free"}))
        (crack,) = simulation.statistics()["new_cracks"]
        assert crack["time"] * 2e-4 * 20e9 / (1 - 0.25**2) == pytest.approx(3e6, rel=0.011)
        assert np.ptp(crack["points"], axis=0)[1] < 1e-6
        assert history["force.top_y"][-1] < 0.05 * 3e6
