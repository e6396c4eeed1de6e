"""Transversely isotropic rock: its stiffness, permeability, toughness and friction."""

import numpy as np
import pytest
from cases import growing, shipped, solve, static
from pytest import approx

from phasefield_hf import CaseError
from phasefield_hf.case.bedding import crack_moduli
from phasefield_hf.models.rock.anisotropy import tip_compliance
from phasefield_hf.physics.bedding import stiffness
from phasefield_hf.verification import exact
from phasefield_hf.verification.bedded import course, crack_modulus, equivalent, shale


def test_three_ways_to_the_crack_modulus_agree():
    for tilt, modulus in ((0, 24.71e9), (90, 34.20e9), (30, None)):
        case = static(shale(tilt))
        tensor = stiffness(case.rock, np.r_[case.rock.bedding.normal, 0])
        assert 1 / tip_compliance(tensor, 2)[1, 1] == approx(crack_modulus(case))
        assert crack_modulus(case) == approx(modulus or 26.55e9, rel=1e-3)
    assert crack_moduli(case.rock, 2) == approx((34.20e9, 24.71e9), rel=1e-3)
    seen_from_above = static(shale(0) | {"rock.bedding.normal": [0, 0, 1]})
    assert crack_moduli(seen_from_above.rock, 2)[0] == approx(43.48e9, rel=1e-3)


@pytest.mark.parametrize("tilt", [0, 30, 90])
def test_a_pressurised_crack(tilt):
    case = static(shale(tilt) | {"phase_field.length": 0.02})
    assert solve(case)[1]["centre.opening"] == approx(2e6 / crack_modulus(case), rel=0.025)


@pytest.mark.long
def test_isotropic_values_give_the_isotropic_run():
    keys = {"time.steps": 2, "in_situ.sigma_xx": 12e6, "in_situ.sigma_yy": 1e7}
    keys |= {"rock.permeability": 1e-23, "rock.biot_coefficient": 0.5}
    plain, same = (solve(growing(keys | more))[1] for more in ({}, {"rock.bedding.normal": [1, 2]}))
    for name in (
        "crack_length",
        "well.opening",
        "well.pressure",
        "leaked_volume",
        "released_energy",
    ):
        assert same[name] == approx(plain[name], rel=1e-4)


def test_a_kgd_crack_in_the_bedding():
    case = growing(shale(0, fracture_toughness=1.5e6) | {"time.steps": 4})
    _, history = solve(case)
    truth = exact.kgd_toughness(equivalent(case), history["time"])
    assert history["crack_length"][-1] / 2 == approx(truth.length[-1], rel=0.02)
    assert history["well.pressure"][-1] == approx(truth.pressure[-1], rel=0.03)


@pytest.mark.long
def test_a_weaker_bedding_turns_the_crack_more():
    keys = {"phase_field.length": 0.2, "mesh.refinement": 2, "time.steps": 2, "time.end": 60}
    cases = (
        shipped("examples/shale", keys | {"rock.bedding.fracture_toughness": k})
        for k in (1.2e6, 6e5)
    )
    strong, weak = (course(solve(case)[0].cracks(), 30) for case in cases)
    assert 3 < strong < weak - 5 < 25


def test_a_shut_crack_slides_by_coulombs_law():
    keys = shale(0) | {"in_situ.sigma_xx": 1e7, "in_situ.sigma_yy": 1e7, "phase_field.length": 0.02}
    stuck, slid = (solve(static(keys | {"in_situ.sigma_xy": shear}))[1] for shear in (5e6, 7e6))
    assert stuck["centre.slip"] < 1e-9 and slid["centre.opening"] < 1e-9
    # Shear along the bedding meets the modulus of a crack that opens along it.
    assert slid["centre.slip"] == approx(2 * (7e6 - 0.6 * 9e6) / 34.20e9, rel=0.04)


def test_layers_conduct_and_yield_along_their_own_axes():
    keys = {"rock.permeability": 1e-12, "rock.bedding": {"normal": [1, 0], "permeability": 1e-14}}
    keys |= {"region": {"x": [3, 6], "bedding": {"normal": [0, 1]}}, "time.steps": 2}
    keys |= {"in_situ.temperature": None, "boundary.left.temperature": None, "time.end": 1e9}
    _, history = solve(shipped("benchmarks/half_space", keys | {"boundary.right.pressure": 1e6}))
    assert history["outflow.left"][-1] == approx(0.02 * 1e9 / (3 / 1e-14 + 3 / 1e-12), rel=1e-6)


@pytest.mark.long
@pytest.mark.usefixtures("bands")
def test_a_warm_crack_in_bedded_rock_in_3d():
    """A slab in plane strain. Cooling it through loads the crack as a pressure would."""
    keys = shale(0) | {"domain.size": [6, 6, 0.1], "domain.symmetry": ["left", "front"]}
    keys |= {"rock.bedding.normal": [0, 1, 0], "boundary.back.displacement": "roller"}
    keys |= {"crack.0.points": [[-1, 3, -1], [1, 3, -1], [1, 3, 1], [-1, 3, 1]]}
    keys |= {"phase_field.length": 0.15, "mesh.refinement": 1.5, "probe.0.point": [0, 3, 0.05]}
    keys |= {
        "in_situ.temperature": 400,
        "boundary.back.temperature": 399,
        "time": {"end": 1, "steps": 1},
    }
    keys |= {
        "rock.thermal_conductivity": 500,
        "rock.heat_capacity": 1,
        "rock.thermal_expansion": 1e-5,
    }
    case = static(keys)
    load = 1e6 + 1e-5 * np.einsum("ijkk->ij", stiffness(case.rock, np.eye(3)[1]))[1, 1]
    flat = shale(0) | {"domain.size": [6, 6], "domain.symmetry": ["left"], "probe.0.point": [0, 3]}
    flat |= {"crack.0": {"points": [[-1, 3], [1, 3]], "pressure": load}, "mesh.refinement": 1.5}
    plane = solve(static(flat | {"phase_field.length": 0.15, "mesh.max_size": 0.1}))[1]
    assert solve(case)[1]["centre.opening"] == approx(plane["centre.opening"], rel=0.02)


def test_a_region_keeps_the_keys_that_the_bedding_was_given():
    keys = {"rock.fracture_energy": None, "rock.fracture_toughness": 1e6}
    keys |= {"rock.bedding": {"normal": [0, 2], "youngs_modulus": 1e10}}
    case = growing(
        keys | {"region": {"y": [0, 1], "poissons_ratio": 0.3, "bedding": {"normal": [1, 0]}}}
    )
    own, other = case.rock.bedding, case.regions[0].rock.bedding
    assert (own.normal, other.normal, other.youngs_modulus) == ((0, 1), (1, 0), 1e10)
    assert (own.poissons_ratio, other.poissons_ratio) == (0.15, 0.3)
    assert own.fracture_energy * crack_modulus(case) == approx(1e12)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"rock.bedding.normal": None}, "rock.bedding.normal: is missing"),
        ({"rock.bedding.normal": [0, 0]}, "must not be zero"),
        ({"rock.bedding.normal": [0, 1, 1]}, "must lie in the plane"),
        ({"rock.bedding.poissons_ratio": 0.45}, "rock.bedding.poissons_ratio: must be below 0.447"),
        ({"rock.bedding.youngs_modulus": "much"}, "rock.bedding.youngs_modulus"),
        ({"rock.bedding.porosity": 0.1}, "unknown key"),
        ({"model.preset": "paper"}, "rock.bedding: does not work"),
    ],
)
def test_bad_bedding_is_refused(keys, message):
    with pytest.raises(CaseError, match=message):
        growing(shale(0) | keys)
