"""Axial symmetry: bodies of revolution against their exact solutions."""

import numpy as np
import pytest
from cases import shipped, solve
from pytest import approx

from phasefield_hf import CaseError, load_case, load_results, run
from phasefield_hf.verification import exact

ROCK = {"youngs_modulus": 20e9, "poissons_ratio": 0.25}
FLOW = {"viscosity": 1e-3, "bulk_modulus": 2e9}
PIPE = """SetFactory("OpenCASCADE");
Rectangle(1) = {0.1, 0, 0, 0.9, 0.05};
Physical Surface("rock") = {1};
Physical Curve("ends") = {1, 3}; Physical Curve("outside") = {2}; Physical Curve("wall") = {4};
Field[1] = MathEval; Field[1].F = "0.05 * x"; Background Field = 1;
"""


def cylinder(more):
    sides = {"right": {"displacement": "free"}, "bottom": {"displacement": "roller"}}
    case = {"domain": {"size": [1, 2], "axisymmetric": True}, "rock": ROCK, "boundary": sides}
    return load_case(case | {"probe": [{"name": "p", "point": [0.5, 1.0]}]}, more)


def disc(more):
    case = {"domain": {"size": [8, 16], "axisymmetric": True, "infinite": True}, "rock": ROCK}
    case |= {"phase_field": {"length": 0.04, "propagate": False}, "mesh": {"refinement": 2}}
    case |= {"crack": [{"points": [[0, 8], [1, 8]], "pressure": 1e6}]}
    return load_case(case | {"probe": [{"name": "p", "point": [0, 8]}]}, more)


def test_a_cylinder_under_its_top_load_has_youngs_modulus_and_its_whole_force():
    row = solve(cylinder({"boundary.top.normal_load": 1e6}))[1]
    assert row["p.displacement_y"] == approx(-1e6 / 20e9)
    assert row["p.displacement_x"] == approx(0.25 * 0.5 * 1e6 / 20e9)
    assert row["force.bottom_y"] == approx(np.pi * 1e6)
    assert row["elastic_energy"] == approx(2 * np.pi * 1e12 / (2 * 20e9))


def test_a_bedded_cylinder_has_the_modulus_across_its_layers():
    bedding = {"normal": [0, 1], "youngs_modulus": 10e9, "poissons_ratio": 0.2}
    row = solve(cylinder({"boundary.top.normal_load": 1e6, "rock.bedding": bedding}))[1]
    assert row["p.displacement_y"] == approx(-1e6 / 10e9)
    assert row["p.sigma_zz"] == approx(0, abs=1)


def test_an_open_hole_has_lames_stress_and_thiems_pressure(tmp_path):
    (tmp_path / "pipe.geo").write_text(PIPE)
    sides = {"ends": {"displacement": "roller"}, "outside": {"displacement": "free", "pressure": 0}}
    case = {"domain": {"mesh": str(tmp_path / "pipe.geo"), "axisymmetric": True}, "boundary": sides}
    case |= {"rock": ROCK | {"permeability": 1e-13, "porosity": 0.1, "biot_coefficient": 0}}
    case |= {"fluid": FLOW, "time": {"end": 1e4, "steps": 2}}
    case |= {"injection": [{"name": "w", "boundary": "wall", "rate": "1 L/min"}]}
    row = solve(load_case(case | {"probe": [{"name": "p", "point": [0.2, 0.025]}]}))[1]
    thiem = 1e-3 / 60 * 1e-3 / (2 * np.pi * 1e-13 * 0.05) * np.log(10)
    assert row["w.pressure"][-1] == approx(thiem, rel=0.005)
    assert row["p.sigma_zz"][-1] == approx(-thiem * 0.01 / 0.99 * (1 + 1 / 0.04), rel=0.02)
    assert row["mass_balance_error"].max() < 1e-8


@pytest.mark.parametrize(
    ("keys", "error"),
    [
        ({}, 0.02),
        (
            {
                "model.normal": "geometry",
                "phase_field.propagate": True,
                "rock.fracture_energy": 1e5,
            },
            0.03,
        ),
        (
            {
                "domain.symmetry": ["bottom"],
                "crack.0.points": [[0, 0], [1, 0]],
                "probe.0.point": [0, 0],
            },
            0.03,
        ),
    ],
    ids=["layer", "band", "mirrored"],
)
def test_a_pressurised_disc_is_sneddons(keys, error):
    case = disc(keys)
    simulation, row = solve(case)
    opening, volume = exact.penny(case.rock, 1e6, 1.0)
    assert [row["p.opening"][0], row["crack_volume"][0]] == approx([opening, volume], rel=error)
    assert row["crack_area"] == approx(np.pi, rel=0.03) and "crack_length" not in row
    assert simulation.cracks()["weight"].sum() * case.mirror_copies == approx(row["crack_area"][0])


@pytest.mark.long
def test_a_viscous_penny_grows_through_a_wake_a_doubling_and_its_report(tmp_path):
    keys = {"time.end": 0.06, "time.steps": 3, "phase_field.resolution": 9, "output.frames": 1}
    case = shipped("benchmarks/penny_axial", keys)
    run(case, tmp_path, progress=False)
    history = load_results(tmp_path).history
    truth = exact.penny_viscosity(case, history["time"])
    assert history["regularisation_length"][-1] == approx(0.04)
    assert np.sqrt(history["crack_area"] / np.pi) == approx(truth.length, rel=0.03)
    assert history["well.opening"] == approx(truth.opening, rel=0.03)
    assert history["injected_volume"] == approx(1e-3 * history["time"])
    assert history["mass_balance_error"].max() < 1e-7
    assert "Axisymmetric" in (tmp_path / "report.html").read_text()


def test_the_hoop_stress_is_the_radial_one():
    assert cylinder({"in_situ.sigma_xx": 5e6}).in_situ.sigma_zz == 5e6


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"in_situ.sigma_xx": 1e6, "in_situ.sigma_zz": 2e6}, "in_situ.sigma_zz: is the hoop"),
        ({"in_situ.sigma_xy": 1e6}, "in_situ.sigma_xy: is not the same all round"),
        ({"domain.gravity": [1, -9], "rock.density": 2e3}, "domain.gravity: must be along y"),
        ({"domain.height": 3}, "domain.height: is for plane strain"),
        ({"domain.size": [1, 1, 1]}, "domain.axisymmetric: is for 2D"),
        ({"boundary.left.displacement": "free"}, "boundary.left: is the axis"),
        ({"rock.bedding": {"normal": [1, 1]}}, "rock.bedding.normal: must be along y"),
    ],
)
def test_what_has_no_axial_symmetry_is_refused(keys, message):
    with pytest.raises(CaseError, match=message):
        cylinder(keys)


@pytest.mark.long
def test_a_cooled_disc_in_a_mirror_plane_opens_as_a_whole_one_does():
    keys = {"injection.0.temperature": 300, "in_situ.temperature": 400, "fluid.heat_capacity": 4e6}
    keys |= {"rock.thermal_conductivity": 3, "rock.heat_capacity": 2e6, "time.end": 0.002}
    keys |= {"rock.thermal_expansion": 1e-6, "time.steps": 1}
    whole = {"domain.symmetry": [], "crack.0.points": [[0, 10], [0.1, 10]]}
    whole |= {"injection.0.point": [0, 10], "probe.0.point": [0, 10]}
    half, both = (solve(shipped("benchmarks/penny_axial", keys | k))[1] for k in ({}, whole))
    assert half["well.opening"] == approx(both["well.opening"], rel=0.05)
