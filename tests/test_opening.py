"""Bands that do not grow: their opening, their length, and contact."""

import numpy as np
import pytest
from cases import shipped, solve, static
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pytest import approx

from phasefield_hf.verification import exact

pytestmark = pytest.mark.usefixtures("bands")


@settings(max_examples=6, derandomize=True, deadline=None, phases=[Phase.generate])
@given(
    modulus=st.floats(1e9, 8e10),
    ratio=st.floats(0.05, 0.4),
    angle=st.floats(0, 90),
    cells=st.sampled_from([0, 20]),
)
def test_any_rock_and_angle_give_sneddons_crack(modulus, ratio, angle, cells):
    keys = {"rock.youngs_modulus": modulus, "rock.poissons_ratio": ratio, "mesh.angle": cells}
    case = static(keys | {"phase_field.length": 0.025}, angle)
    simulation, history = solve(case)
    assert history["crack_length"] == approx(1.0, rel=0.02)
    assert history["crack_volume"] == approx(exact.sneddon_volume(case.rock, 1e6, 0.5), rel=0.03)
    cracks = simulation.cracks()
    x = np.hypot(cracks["x"] - 20, cracks["y"] - 20)
    expected = exact.sneddon_opening(case.rock, 1e6, 0.5, x)
    assert cracks["opening"][x < 0.4] == approx(expected[x < 0.4], rel=0.06)


@pytest.mark.parametrize("law", ["AT1", "AT2"])
def test_an_initial_crack_has_the_users_length(law):
    """The tip allowance, from the volume of a crack so short that 0.15 L of it shows as 5 %."""
    case = static({"model.crack_density": law, "phase_field.length": 0.08, "mesh.refinement": 8})
    _, history = solve(case)
    effective = 0.5 * np.sqrt(history["crack_volume"] / exact.sneddon_volume(case.rock, 1e6, 0.5))
    assert effective == approx(0.5, abs=0.15 * 0.08)
    assert history["crack_length"] / 2 == approx(0.5, abs=0.3 * 0.08)


@pytest.mark.parametrize("ratio", [0.1, 0.4])
def test_infinite_rock_takes_the_place_of_walls_that_are_warned_of(ratio):
    keys = {"domain.size": [6, 6], "crack.0.points": [[2.5, 3], [3.5, 3]], "probe.0.point": [3, 3]}
    keys |= {"phase_field.length": 0.02, "rock.poissons_ratio": ratio}
    (walled, stiff), (infinite, history) = (
        solve(static(keys | {"domain.infinite": flag})) for flag in (False, True)
    )
    volume = exact.sneddon_volume(walled.case.rock, 1e6, 0.5)
    assert stiff["crack_volume"] < 0.97 * volume and "domain.infinite" in walled.warnings[0]
    assert history["crack_volume"] == approx(volume, rel=0.01) and not infinite.warnings
    named = {
        f"boundary.{side}.displacement": "fixed" for side in ("left", "right", "bottom", "top")
    }
    assert not solve(static(keys | named | {"phase_field.length": 0.1}))[0].warnings


@pytest.mark.long
def test_infinite_rock_beyond_mirror_planes_in_3d():
    keys = {"domain.size": [2.5, 5, 2.5], "phase_field.length": 0.2}
    keys |= {"crack.0.centre": [0, 2.5, 0], "probe.0.point": [0, 2.5, 0]}
    near, infinite, far = (
        solve(shipped("benchmarks/penny", more))[1]["crack_volume"]
        for more in (keys, keys | {"domain.infinite": True}, {"phase_field.length": 0.2})
    )
    assert near < 0.97 * far and infinite == approx(far, rel=0.015)


def test_the_papers_opening_converges_with_the_length_scale():
    errors = []
    for length in (0.04, 0.02, 0.01):
        case = shipped("benchmarks/sneddon", {"phase_field.length": length, "mesh.refinement": 3})
        simulation, history = solve(case)
        errors.append(history["centre.opening"][0] / exact.sneddon_opening(case.rock, 1e6, 0.5) - 1)
    assert np.polyfit(np.log([4, 2, 1]), np.log(np.abs(errors)), 1)[0] > 0.9
    assert abs(errors[-1]) < 0.025
    assert not simulation.warnings


def test_the_opening_ignores_rigid_motion():
    """Near-rigid rock rides on a soft layer, which a side load shears and tilts."""
    keys = {f"boundary.{side}.displacement": "free" for side in ("left", "right", "top")}
    keys["region"] = [{"y": [0, 4], "youngs_modulus": 1e4}]
    _, still = solve(static(keys | {"boundary.top.traction": [0, 0]}, 30))
    _, moved = solve(static(keys | {"boundary.top.traction": [10, -10]}, 30))
    assert abs(moved["centre.displacement_x"]) > 5 * still["centre.opening"]
    assert moved["centre.opening"] == approx(still["centre.opening"], rel=1e-3)


def test_only_the_net_pressure_opens_a_crack():
    _, plain = solve(static(angle=30))
    stress = {"in_situ.sigma_xx": 2.2e7, "in_situ.sigma_yy": 2e7, "in_situ.pore_pressure": 1e7}
    normal_stress = 2.2e7 * 0.25 + 2e7 * 0.75
    _, confined = solve(static(stress | {"crack.0.pressure": normal_stress + 1e6}, 30))
    assert confined["centre.opening"] == approx(plain["centre.opening"], rel=0.02)
    assert confined["crack_volume"] == approx(plain["crack_volume"], rel=0.03)


def test_a_crack_under_in_situ_compression_stays_shut_and_does_not_grow():
    keys = {"in_situ.sigma_xx": 3e7, "in_situ.sigma_yy": 1.5e7, "crack.0.pressure": 2e6}
    keys |= {"rock.fracture_energy": 50, "rock.youngs_modulus": 2e10, "phase_field.propagate": True}
    simulation, history = solve(static(keys, 40))
    assert history["crack_volume"] == 0
    assert history["crack_length"] == approx(1.0, rel=0.03)
    would_open = exact.sneddon_opening(simulation.case.rock, 1.5e7, 0.5)
    assert np.abs(simulation.fields().point_data["displacement"]).max() < 0.02 * would_open


def test_a_shut_crack_carries_a_load_as_whole_rock_does():
    keys = {f"boundary.{side}.displacement": "roller" for side in ("left", "right", "bottom")}
    keys |= {"boundary.top.displacement": "free", "boundary.top.traction": [0, -1e6]}
    keys |= {"domain.size": [2, 2], "crack.0.points": [[0.5, 1], [1.5, 1]], "crack.0.pressure": 0}
    _, history = solve(static(keys | {"probe.0.point": [1, 2]}))
    constrained = 1e9 * 0.85 / (1.15 * 0.7)
    assert history["centre.displacement_y"] == approx(-2e6 / constrained, rel=0.01)


def test_a_shut_crack_slips_by_the_shear_that_friction_does_not_hold():
    keys = {"in_situ.sigma_xx": 1e7, "in_situ.sigma_yy": 1e7, "in_situ.sigma_xy": -3e6}
    keys |= {"rock.friction_coefficient": 0.25, "crack.0.pressure": 2e6}
    keys["probe"] = [
        {"name": "above", "point": [20, 20.01]},
        {"name": "below", "point": [20, 19.99]},
    ]
    simulation, history = solve(static(keys | {"phase_field.length": 0.01}))
    slip = history["above.displacement_x"] - history["below.displacement_x"]
    assert slip == approx(
        exact.sneddon_opening(simulation.case.rock, 3e6 - 0.25 * 8e6, 0.5), rel=0.1
    )


def test_crossing_cracks_open_as_one_body():
    """By reciprocity, the volume under a pressure is what the walls of a free block give way by."""
    keys = {f"boundary.{side}.displacement": "roller" for side in ("left", "bottom")}
    keys |= {f"boundary.{side}.displacement": "plate" for side in ("right", "top")}
    lines = ([[1.5, 2], [2.5, 2]], [[1.8, 1.5], [2.2, 2.5]])
    keys |= {"domain.size": [4, 4], "probe.0.point": [4, 4], "phase_field.length": 0.02}
    _, history = solve(static(keys | {"crack": [{"points": p, "pressure": 1e6} for p in lines]}))
    # Without a load on the walls, the mean stress in the rock is zero.
    swelling = 4 * (history["centre.displacement_x"] + history["centre.displacement_y"])
    assert history["crack_volume"] == approx(swelling, rel=0.03)


def test_a_coarse_penny():
    case = shipped("benchmarks/penny", {"phase_field.length": 0.1})
    _, history = solve(case)
    opening, volume = exact.penny(case.rock, 1e6, 1.0)
    assert history["centre.opening"] == approx(opening, rel=0.04)
    assert history["crack_volume"] == approx(volume, rel=0.03)
    assert history["crack_area"] == approx(np.pi, rel=0.03)
