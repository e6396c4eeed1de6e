"""A model is made of laws that can be swapped, and nothing outside it asks which one runs."""

import ast
from pathlib import Path

import pytest
from cases import growing, solve
from pytest import approx

import phasefield_hf
from phasefield_hf import Model
from phasefield_hf.verification import exact


@pytest.mark.long
def test_the_degradation_and_the_permeability_can_be_swapped():
    def quartic(d):
        return (1 - d) ** 2 * (1 + d**2)

    def rough_walls(opening):
        return opening**2 / (12 * 8)

    def run(viscosity, **laws):
        keys = {"fluid.viscosity": viscosity, "in_situ.sigma_xx": 3e7, "in_situ.sigma_yy": 3e7}
        case = growing(keys | {"time.end": 3.0, "time.steps": 3})
        return solve(case, Model(**laws))[1]

    # Walls that are 8 times less permeable are a fluid 8 times as viscous.
    rough = run(0.01, degradation=quartic, permeability=rough_walls)
    thick, plain = run(0.08, degradation=quartic), run(0.08)
    for name in ("crack_length", "well.opening", "well.pressure"):
        assert rough[name] == approx(thick[name], rel=1e-4)
    assert 1e-3 < abs(thick["crack_length"][-1] / plain["crack_length"][-1] - 1) < 0.05


@pytest.mark.long
def test_a_degradation_that_is_not_convex_still_gives_griffiths_crack():
    def cubic(d):
        return (1 - d) ** 2 * (1 + d)

    case = growing({"time.end": 2.0, "time.steps": 4})
    _, history = solve(case, Model(degradation=cubic))
    truth = exact.kgd_toughness(case, history["time"])
    assert history["crack_length"][-1] / 2 == approx(truth.length[-1], rel=0.05)


def test_only_the_case_reader_and_the_models_read_the_model_table():
    package = Path(phasefield_hf.__file__).parent
    askers = {
        path.relative_to(package).parts[0]
        for path in package.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Attribute) and ast.unparse(node).endswith(("case.model", ".preset"))
    }
    assert askers == {"case", "models"}
