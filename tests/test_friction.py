"""Shut bands that stick, slip and dilate, and the keys of natural fractures."""

from dataclasses import replace

import numpy as np
import pytest
from cases import growing, shipped, solve, static
from pytest import approx

from phasefield_hf import CaseError, Simulation, load_case, run
from phasefield_hf.verification import exact
from phasefield_hf.verification.friction import displacement_error, fault, heading, inclined

pytestmark = pytest.mark.usefixtures("bands")

#: 4 MPa more shear than the rock's friction holds.
SHEARED = {"in_situ.sigma_xx": 2e7, "in_situ.sigma_yy": 2e7, "in_situ.sigma_xy": 1e7}
SHEARED |= {"crack.0.pressure": 1e7, "phase_field.length": 0.02, "mesh.refinement": 2}


@pytest.mark.parametrize(("angle", "refinement", "boundary"), [(27, 2, True), (15, 3, False)])
def test_slip_is_that_of_the_shear_that_friction_does_not_hold(angle, refinement, boundary):
    case = inclined(angle, boundary, {"mesh.refinement": refinement})
    _, last = solve(case)
    cos, sin = heading(angle)
    peak = exact.sneddon_opening(case.rock, 1e8 * sin * (cos - 3**-0.5 * sin), 1)
    assert last["centre.slip"] == approx(peak, rel=0.04)
    assert displacement_error(case, angle, last) == approx(0, abs=0.04)


@pytest.mark.parametrize(("angle", "confinement"), [(90, 0), (70, 0), (65, 2e7)])
def test_a_stuck_crack_is_whole_rock_and_does_not_grow(angle, confinement):
    keys = {"phase_field.length": 0.1, "mesh.refinement": 2, "rock.fracture_energy": 100}
    keys |= {"in_situ.sigma_xx": confinement, "in_situ.sigma_yy": confinement, "time.steps": 3}
    simulation = Simulation(inclined(angle, True, keys | {"phase_field.propagate": True}))
    before = simulation.fields().point_data["phase_field"]
    while not simulation.finished:
        assert simulation.step()["centre.slip"] < 1e-12
    fields = simulation.fields()
    whole = 1e8 / exact.plane_modulus(simulation.case.rock) * fields.points * (-1, 1 / 3)
    assert fields.point_data["displacement"] == approx(whole, abs=1e-5 * np.abs(whole).max())
    assert fields.point_data["phase_field"] == approx(before, abs=1e-3)


def test_each_crack_has_its_own_friction_and_number():
    lines = [[[x - 0.5, 20], [x + 0.5, 20]] for x in (10, 30)]
    cracks = [{"points": line, "pressure": 1e7} for line in lines]
    cracks[0]["friction_coefficient"] = 1.5
    simulation, _ = solve(static(SHEARED | {"crack": cracks}))
    found = simulation.cracks()
    assert list(found["crack"]) == list(found["x"] > 20)
    assert found["slip"][found["crack"] == 0].max() < 1e-12
    assert found["slip"].max() == approx(
        exact.sneddon_opening(simulation.case.rock, 4e6, 0.5), rel=0.04
    )


def test_dilation_opens_a_crack_that_slips_and_holds_it_back():
    simulation, last = solve(static(SHEARED | {"crack.0.dilation_angle": "12 degrees"}))
    tangent = np.tan(np.radians(12))
    free = exact.sneddon_opening(simulation.case.rock, 4e6, 0.5)
    assert last["centre.slip"] == approx(free / (1 + 0.6 * tangent), rel=0.04)
    assert last["centre.opening"] == approx(tangent * last["centre.slip"], rel=1e-3)


@pytest.mark.long
def test_pressure_diffuses_along_a_shut_fault_and_its_slip_outlasts_it(tmp_path):
    case, _, peak = fault(0.5, 25, 12, 5)
    well, end = case.injections[0], case.time.end
    back = replace(well, schedule=(*well.schedule, (end, -well.volume(end) / end)))
    case = replace(case, injections=(back,))
    pumped = run(case, tmp_path, progress=False).history
    assert pumped["well.pressure"][-1] == approx(10e6, rel=0.06)
    assert pumped["well.slip"][-1] == approx(
        peak, rel=0.12
    )  # L is a twelfth of the slipping length

    longer = replace(case, time=replace(case.time, end=1.6 * end, steps=8))
    history = run(longer, tmp_path, resume=True, progress=False).history
    assert history["well.pressure"][-1] < 0.2 * pumped["well.pressure"][-1]
    assert history["well.slip"][5:] == approx(pumped["well.slip"][-1], rel=0.02)
    assert history["mass_balance_error"].max() < 1e-4


@pytest.mark.long
def test_a_disc_slips_under_shear():
    keys = {"domain.symmetry": ["front"], "domain.size": [8, 8, 4], "phase_field.length": 0.15}
    keys |= {"crack.0.centre": [4, 4, 0], "probe.0.point": [4, 4, 0], "crack.0.pressure": 0}
    keys |= {f"in_situ.sigma_{axis}": 1e7 for axis in ("xx", "yy", "zz")}
    _, last = solve(shipped("benchmarks/penny", keys | {"in_situ.sigma_xy": 9e6}))
    # In 3D, slip is too large by about 0.4 L / a.
    assert last["centre.slip"] == approx(exact.penny_slip(1e10, 0.25, 3e6, 1), rel=0.075)


def test_a_crack_whose_tips_are_held_does_not_grow_while_another_does():
    cracks = [{"points": [[-0.25, y], [0.25, y]]} for y in (15, 25)]
    cracks[0]["propagate"] = False
    wells = [{"point": [0, y], "rate": 1e-4} for y in (15, 25)]
    keys = {"crack": cracks, "injection": wells, "time.end": 0.9, "time.steps": 3}
    found = solve(growing(keys))[0].cracks()
    held, free = (found["x"][found["crack"] == number].max() for number in (0, 1))
    assert held < 0.25 and free > 0.33
    assert list(found["crack"]) == list(found["y"] > 20)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"crack.0.dilation_angle": 60}, "crack.0.dilation_angle: must be below 45"),
        ({"crack.0.hydraulic_aperture": 0}, "crack.0.hydraulic_aperture: must be above 0"),
        ({"crack.0.friction_coefficient": 0.3}, "crack.0: has friction or dilation"),
    ],
)
def test_bad_keys_are_named(keys, message):
    with pytest.raises(CaseError, match=message):
        shipped("benchmarks/sneddon", keys)


def test_a_network_gives_its_keys_to_each_trace(tmp_path):
    (tmp_path / "traces.txt").write_text("1 1 9 9\n2 5 8 5\n")
    keys = {"friction_coefficient": 0.4, "hydraulic_aperture": 1e-5, "propagate": False}
    network = keys | {"file": tmp_path / "traces.txt"}
    case = load_case(exact.data("benchmarks/kgd_tight.toml"), {"network": network})
    assert [{key: getattr(crack, key) for key in keys} for crack in case.cracks[1:]] == [keys] * 2


@pytest.mark.parametrize(("count", "warned"), [(5, False), (40, True)])
def test_a_large_network_is_warned_of(count, warned):
    cracks = [{"points": [[1, 1 + k / 2], [3, 1 + k / 2]]} for k in range(count)]
    for adaptive in (False, True):  # Thin layers need no warning.
        case = growing({"crack": cracks, "mesh.adaptive": adaptive})
        assert any("hours" in text for text in case.warnings) == (warned and not adaptive)
