"""The regime, the reach and the size that are foreseen for a case."""

import math

import pytest
from test_case_load import BASE, SOLID, STATIC

from phasefield_hf.case.estimate import check_limits, estimate
from phasefield_hf.case.regime import expected_reach, regime
from phasefield_hf.errors import CaseError
from phasefield_hf.load import load_case

MODULUS = 17e9 / (1 - 0.15**2)
TOUGHNESS = math.sqrt(32 * 200 * MODULUS / math.pi)


def test_the_papers_kgd_case_has_its_dimensionless_viscosity():
    found = regime(load_case(BASE, {"fluid.viscosity": 1e-8}))
    assert found.name == "toughness"
    assert found.km**-4 == pytest.approx(5.0e-8, rel=0.01)


@pytest.mark.parametrize(("viscosity", "name"), [(1e-3, "transition"), (10, "viscosity")])
def test_thicker_fluids(viscosity, name):
    assert regime(load_case(BASE, {"fluid.viscosity": viscosity})).name == name


def test_a_penny_becomes_toughness_dominated_with_time():
    found = regime(load_case(BASE, SOLID))
    transition = math.sqrt(12e-3**5 * 1e-4**3 * MODULUS**13 / TOUGHNESS**18)
    assert found.km == pytest.approx((4 / transition) ** (1 / 9))


def test_carters_coefficient_and_the_leak_off_regime():
    leaky = {"rock.permeability": 1e-13, "rock.porosity": 0.2, "fluid.bulk_modulus": 2e9}
    leaky |= {"in_situ": {"sigma_xx": 4e7, "sigma_yy": 3e7, "pore_pressure": 1e7}}
    found = regime(load_case(BASE, leaky))
    assert found.carter_coefficient == pytest.approx(2e7 * math.sqrt(1e-23 / (math.pi * 1e-3)))
    assert found.name == "transition, leak-off"


def test_no_regime_without_a_driven_crack():
    for overrides in (STATIC, {"phase_field.propagate": False}, {"injection.0.rate": 0}):
        assert regime(load_case(BASE, overrides)) is None


def test_reach_is_where_the_pumped_volume_fits_at_griffiths_pressure():
    thin = {"fluid.viscosity": 1e-8}
    half = (expected_reach(load_case(BASE, thin)) + 0.25) / 1.15
    pressure = math.sqrt(MODULUS * 200 / (math.pi * half))
    assert 2 * math.pi * pressure * half**2 / MODULUS == pytest.approx(4e-4, rel=1e-3)

    radius = (expected_reach(load_case(BASE, SOLID | thin | {"time.end": 40})) + 1) / 1.15
    pressure = math.sqrt(math.pi * MODULUS * 200 / (4 * radius))
    assert 16 * pressure * radius**3 / (3 * MODULUS) == pytest.approx(4e-3, rel=1e-3)


def test_reach_in_the_other_cases():
    def reach(overrides):
        return expected_reach(load_case(BASE, overrides))

    griffith = math.sqrt(MODULUS * 200 / (math.pi * 0.25))
    assert reach(STATIC | {"crack.0.pressure": 0.99 * griffith}) == pytest.approx(0.2)
    assert reach(STATIC | {"crack.0.pressure": 1.01 * griffith}) == 20
    assert reach({"phase_field.propagate": False}) == 0
    assert reach({"mesh.reach": 3}) == 3
    assert reach({"fluid.viscosity": 1}) < 0.7 * reach({})
    wing = {"crack.0.points": [[0, 10], [0.25, 10]], "injection.0.point": [0, 10]}
    assert reach(wing | {"domain.symmetry": "left"}) == pytest.approx(reach({}))


def test_size_follows_resolution_and_symmetry():
    def cells(overrides):
        return estimate(load_case(BASE, overrides)).cells

    assert cells({"mesh.refinement": 8}) == pytest.approx(4 * cells({}), rel=0.1)
    quarter = {"crack.0.points": [[0, 0], [0.25, 0]], "injection.0.point": [0, 0]}
    quarter |= {"domain.symmetry": ["left", "bottom"]}
    assert cells(quarter) == pytest.approx(cells({}) / 4, rel=0.02)


def test_limits_name_the_key_and_can_be_raised():
    check_limits(load_case(BASE), 1)
    fine = {"phase_field.length": 1e-6}
    with pytest.raises(CaseError, match=r"(?s)limits\.cells.*phase_field\.length.*limits\.memory"):
        check_limits(load_case(BASE, fine), 2)
    with pytest.raises(CaseError, match=r"Raise mesh\.max_size"):
        check_limits(load_case(BASE, {"mesh.max_size": 0.001}), 1)
    check_limits(load_case(BASE, fine | {"limits": {"cells": 1e12, "memory": math.inf}}), 2)
