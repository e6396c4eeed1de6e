"""What a case resolves to, and what is said of a faulty one."""

import json
import math
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phasefield_hf.case.estimate import estimate
from phasefield_hf.case.export import case_to_dict
from phasefield_hf.case.regime import expected_reach, regime
from phasefield_hf.case.schema import PAPER_MODEL, Boundary, Model
from phasefield_hf.errors import CaseError
from phasefield_hf.load import load_case

BASE = {
    "domain": {"size": [20, 20]},
    "rock": {
        "youngs_modulus": 17e9,
        "poissons_ratio": 0.15,
        "fracture_energy": 200,
        "permeability": 1e-20,
    },
    "fluid": {"viscosity": 1e-3},
    "phase_field": {"length": 0.02},
    "crack": [{"points": [[9.75, 10], [10.25, 10]]}],
    "injection": [{"point": [10, 10], "rate": 1e-4}],
    "time": {"end": 4, "steps": 10},
}
DISC = {"centre": [0, 0, 0], "radius": 1, "normal": [0, 2, 0]}
SOLID = {"domain.size": [9, 9, 9], "crack": [DISC], "injection.0.point": [0, 0, 0]}
STATIC = {"crack.0.pressure": 1e6, "injection": None}
FREE = {"displacement": "free"}


def problems(overrides):
    with pytest.raises(CaseError) as caught:
        load_case(BASE, overrides)
    return caught.value.problems


def test_a_plain_case_resolves_without_warnings_and_is_left_unchanged():
    before = json.dumps(BASE)
    case = load_case(BASE, {"rock.porosity": np.float64(0.1), "crack.0.points.1.0": 10.5})
    assert (case.rock.porosity, case.cracks[0].points[1]) == (0.1, (10.5, 10.0))
    assert case.injections[0].schedule == ((0.0, 1e-4),)
    assert (case.model, case.warnings) == (Model(), ())
    assert case.solves_flow and case.propagates and case.mesh.adaptive
    assert json.dumps(BASE) == before


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("rock.youngs_modulus", "17 GPa", 17e9),
        ("rock.youngs_modulus", "2.5e6 psi", 2.5e6 * 6894.757293),
        ("rock.youngs_modulus", "17e9", 17e9),
        ("rock.permeability", "0.5 mD", 0.5 * 9.869233e-16),
        ("rock.permeability", "2 D", 2 * 9.869233e-13),
        ("rock.permeability", "100nD", 9.869233e-20),
        ("rock.permeability", "1e-15 m²", 1e-15),
        ("rock.porosity", "15 %", 0.15),
        ("rock.density", "2.5 g/cm3", 2500),
        ("rock.fracture_energy", "0.1 N/mm", 100),
        ("fluid.viscosity", "1 cP", 1e-3),
        ("fluid.viscosity", "5 cp", 5e-3),
        ("fluid.viscosity", "2 mPa.s", 2e-3),
        ("fluid.viscosity", "2 Pa·s", 2),
        ("fluid.bulk_modulus", "inf", math.inf),
        ("mesh.angle", "0.5 rad", math.degrees(0.5)),
        ("time.end", "2 h", 7200),
        ("limits.memory", "16 GB", 16e9),
    ],
)
def test_units(key, text, value):
    section, name = key.split(".")
    found = getattr(getattr(load_case(BASE, {key: text}), section), name)
    assert found == pytest.approx(value, rel=1e-6, abs=0)


@pytest.mark.parametrize("rate", ["20 bbl/min", "20 bpm", "840 gal/min", "3.179745899 m3/min"])
def test_a_volume_rate_is_spread_over_the_height_in_2d_only(rate):
    flat = load_case(BASE, {"injection.0.rate": rate, "domain.height": "100 ft"})
    solid = load_case(BASE, SOLID | {"injection.0.rate": rate})
    assert solid.injections[0].volume(60) == pytest.approx(20 * 0.158987295)
    assert flat.injections[0].volume(60) == pytest.approx(20 * 0.158987295 / 30.48)


@pytest.mark.parametrize("text", ["1.2 MPa m^0.5", "1.2 MPa*m**(1/2)", "1.2 MPa√m", 1.2e6])
def test_toughness_replaces_fracture_energy_and_holds_in_a_stiffer_region(text):
    stiff = {"y": [0, 5], "youngs_modulus": 34e9}
    case = load_case(BASE, {"rock.fracture_toughness": text, "region": [stiff]})
    assert case.rock.fracture_energy == pytest.approx(1.2e6**2 * (1 - 0.15**2) / 17e9)
    assert case.regions[0].rock.fracture_energy == pytest.approx(case.rock.fracture_energy / 2)


def test_plain_numbers_load_neither_pint_nor_mpi():
    code = (
        "import sys; from phasefield_hf.load import load_case; "
        f"load_case({BASE!r}); print({{'pint', 'mpi4py', 'dolfinx'}} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_presets_and_single_laws():
    paper = load_case(BASE, {"model.preset": "paper"})
    assert (paper.model, paper.mesh.adaptive) == (PAPER_MODEL, False)
    mixed = load_case(BASE, {"model.preset": "Paper", "model.crack_density": "at1"}).model
    assert (mixed.crack_density, mixed.opening) == ("AT1", "pointwise")
    assert load_case(BASE, SOLID | {"model.preset": "paper"}).mesh.adaptive


def test_the_pressure_floor_follows_the_in_situ_stress():
    layer = {"region": [{"x": [0, 5], "sigma_yy": 1e6}], "in_situ.pore_pressure": 2e5}
    assert load_case(BASE).fluid.cavitation_pressure == -math.inf
    case = load_case(BASE, layer)
    assert case.fluid.cavitation_pressure == 0
    assert (case.regions[0].in_situ.sigma_yy, case.regions[0].in_situ.pore_pressure) == (1e6, 2e5)
    assert case.regions[0].rock == case.rock


def test_cases_without_flow_or_without_cracks():
    spare = {"time": None, "rock.fracture_energy": None, "phase_field.propagate": False}
    assert load_case(BASE, STATIC).fluid is None
    assert not load_case(BASE, STATIC | spare | {"fluid": None}).propagates
    assert not load_case(BASE, {"fluid": None, "injection": None, "time": None}).solves_flow
    point_source = load_case(BASE, {"crack": None, "phase_field": None, "boundary.top.pressure": 0})
    assert point_source.solves_flow and point_source.phase_field is None


def test_a_disc_on_a_symmetry_corner():
    case = load_case(BASE, SOLID | {"domain.symmetry": ["left", "Bottom", "front"]})
    assert case.boundaries == dict.fromkeys(["left", "bottom", "front"], Boundary("roller"))
    assert (case.cracks[0].normal, case.mirror_copies, case.warnings) == ((0, 1, 0), 8, ())


def test_a_mesh_takes_its_dimension_from_the_coordinates(tmp_path):
    (tmp_path / "site.msh").touch()
    meshed = {"domain": {"mesh": tmp_path / "site.msh"}, "boundary.Well Bore.pressure": 0}
    case = load_case(BASE, SOLID | meshed | {"crack.1.name": "Fault"})
    assert (case.domain.dimension, case.cracks[1].name) == (3, "Fault")
    assert list(case.boundaries) == ["Well Bore"]
    assert not load_case(BASE, meshed | {"model.preset": "paper"}).mesh.adaptive
    assert "Did you mean 'site.msh'" in problems({"domain": {"mesh": tmp_path / "Site.msh"}})[0]


def polygon(*points):
    return SOLID | {"crack": [{"points": points}]}


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"rock.porosty": 0.1}, "rock.porosty: unknown key. Did you mean 'porosity'?"),
        ({"fluid.porosity": 0.1}, "fluid.porosity: unknown key. It belongs in [rock]"),
        ({"probes.name": "a"}, "probes: unknown key. Did you mean 'probe'?"),
        ({"model.split": "spectrl"}, "Did you mean 'spectral'?"),
        ({"boundary.botom": FREE}, "Did you mean 'bottom'?"),
        ({"rock.youngs_modulus": None}, "rock.youngs_modulus: is missing"),
        ({"rock.youngs_modulus": "17 m"}, "'m' cannot be converted to Pa"),
        ({"rock.youngs_modulus": "17,5 GPa"}, "needs a decimal point"),
        ({"rock.youngs_modulus": "17 Pa^9^9^9"}, "not a known unit"),
        ({"rock.youngs_modulus": "17 Pa*9**9**9"}, "not a known unit"),
        ({"rock.youngs_modulus": math.nan}, "rock.youngs_modulus: must be"),
        ({"rock.youngs_modulus": True}, "is not a number"),
        ({"rock.poissons_ratio": 0.5}, "must be below 0.5"),
        ({"rock.fracture_energy": None}, "rock.fracture_energy: is missing"),
        ({"rock": BASE["rock"] | {"fracture_toughness": 1e6}}, "Give only one"),
        ({"mesh.angle": "30 %"}, "cannot be converted to degree"),
        ({"injection.0.rate": "2 kg/s"}, "give a volume rate"),
        ({"injection.0.rate": "2 bbl/min"}, "give domain.height"),
        ({"injection.0.rate": "2 Mbbl/day", "domain.height": 1}, "ambiguous"),
        ({"injection.0.schedule": [[5, 1e-4], [2, 0]]}, "times must rise"),
        ({"injection.0.point": [30, 10]}, "outside the box"),
        ({"injection.rate": 1}, "as in injection.0"),
        ({"time.steps": 2.5}, "whole number"),
        ({"time.end": None}, "time.end: is missing"),
        ({"format": 2}, "Upgrade"),
        ({"crack.0.pressure": 1e6}, "injection.0: needs flow"),
        ({"fluid": None}, "add a [fluid] table"),
        (STATIC | {"boundary.top.influx": 1}, "boundary.top.influx: needs flow"),
        (STATIC | {"crack.1.points": [[1, 1], [2, 2]]}, "crack.1.pressure: is missing"),
        ({"crack.0.points": [[1, 1], [1, 1]]}, "2 different points"),
        ({"crack.0.points": [[-2, 1], [1, -2]]}, "lies outside the box"),
        ({"crack": [{"name": "fault"}]}, "physical group"),
        (SOLID | {"crack.0.centre": [-0.8, 1, -0.8]}, "lies outside the box"),
        (SOLID | {"mesh.angle": 30}, "mesh.angle"),
        (polygon([1, 1, 1], [2, 1, 1], [2, 2, 1], [1, 2, 2]), "one plane"),
        (polygon([1, 1, 1], [2, 2, 2], [3, 3, 3]), "no area"),
        (polygon([1, 1, 1], [4, 1, 1], [1, 2, 1], [2, 2, 1]), "crosses itself"),
        ({"model.preset": "paper", "in_situ.sigma_xx": 1e6}, "in_situ: must be zero"),
        ({"model.preset": "paper", "rock.permeability": 0}, "must be above 0 for flow"),
        ({"crack": None}, "pressure is undetermined"),
        ({"domain.gravity": [0, -9.81]}, "Give rock.density"),
        ({"domain.symmetry": ["left", "right"]}, "are opposite"),
        ({"domain.symmetry": ["left"], "boundary.left": FREE}, "sealed roller"),
        ({"boundary.top.traction": [0, 1e6]}, "does nothing on a fixed boundary"),
        (
            {
                "domain.symmetry": "left",
                "boundary": dict.fromkeys(["top", "bottom", "right"], FREE),
            },
            "sliding along y.",
        ),
        ({"region": [{"porosity": 0.1}]}, "covers nothing"),
        ({"region": [{"y": [25, 30]}]}, "region.0.y: lies outside"),
        ({"probe": [{"name": "=1+1", "point": [1, 1]}]}, "cannot head a column"),
        ({"probe": [{"name": "a", "point": [1, 1]}] * 2}, "probe.1.name: 'a' is taken"),
        ({"probe": [{"name": " ", "point": [1, 1]}]}, "probe.0.name: is empty"),
        ({"solver.petsc.ksp_type": "cg"}, "hm_ksp_type"),
    ],
)
def test_one_mistake_gives_one_message(overrides, message):
    (problem,) = problems(overrides)
    assert problem.startswith("case: ") and message in problem


def test_all_mistakes_are_listed_at_once():
    wrong = {"tme.end": 1, "rock.porosity": 2, "injection.0.rate": "x", "domain.gravity": [0, -9]}
    keys = [problem.split(": ")[1] for problem in problems(wrong)]
    assert keys == ["tme", "rock.porosity", "injection.0.rate", "domain.gravity"]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"rock.youngs_modulus": 17}, "17 Pa is implausible"),
        ({"rock.permeability": 0.5}, "rock.permeability: 0.5 m2 is implausible"),
        ({"in_situ.sigma_xx": -3e7}, "compression is positive"),
        ({"phase_field.length": 0.1}, "0.05 m would do"),
        ({"mesh.refinement": 1}, "below 2"),
        ({"injection.0.point": [10, 11]}, "1 m from the nearest crack"),
        (SOLID | {"injection.0.point": [0.3, 0.5, 0.3]}, "0.5 m from the nearest crack"),
        (SOLID | {"injection.0.point": [3, 0, 0]}, "2 m from the nearest crack"),
        ({"injection.0.schedule": [["1 min", 1e-4]]}, "pumps nothing"),
        ({"domain.height": 10}, "not divided by domain.height"),
        ({"domain.symmetry": "top", "in_situ.sigma_xy": 1e6}, "not symmetric"),
    ],
)
def test_warnings(overrides, message):
    (warning,) = load_case(BASE, overrides).warnings
    assert message in warning


def test_export_is_strict_json():
    exported = json.loads(json.dumps(case_to_dict(load_case(BASE)), allow_nan=False))
    assert exported["fluid"]["bulk_modulus"] == "inf"
    assert exported["cracks"][0]["points"] == BASE["crack"][0]["points"]


KEYS = """domain domain.size domain.mesh domain.symmetry domain.gravity domain.height mesh.reach
    mesh.refinement mesh.max_size rock rock.youngs_modulus rock.fracture_toughness rock.porosity
    rock.poissons_ratio fluid fluid.viscosity fluid.bulk_modulus phase_field.length model.preset
    in_situ.sigma_xy crack crack.0.points crack.0.points.0 crack.0.pressure crack.0.normal
    crack.0.radius crack.0.centre network.0.file network.0.scale injection.0.rate injection.0.point
    injection.0.schedule boundary boundary.top boundary.top.traction region.0.x time.end time.steps
    probe.0.name solver.petsc limits.cells title format""".split()  # noqa: SIM905
WORDS = st.sampled_from(["1 m", "3 GPa", "1 L/s", "inf", "left", "paper", "1e400", ""])
NUMBERS = st.integers(-2, 12) | st.floats() | st.sampled_from([1e-39, 1e29, 10**400])
VALUES = st.recursive(
    st.none() | st.booleans() | NUMBERS | WORDS | st.text(max_size=6),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=2),
    max_leaves=6,
)


@settings(derandomize=True, database=None, deadline=None, max_examples=600)
@given(st.booleans(), st.dictionaries(st.sampled_from(KEYS), NUMBERS | VALUES, max_size=3))
def test_any_values_give_a_usable_case_or_a_case_error(solid, overrides):
    try:
        case = load_case(BASE, (SOLID if solid else {}) | overrides)
    except CaseError as error:
        assert all(problem.startswith("case: ") for problem in error.problems)
    else:
        assert "nan" not in json.dumps(case_to_dict(case), allow_nan=False).split('"')
        assert 0 <= expected_reach(case) < math.inf and estimate(case).cells > 0
        assert (found := regime(case)) is None or found.km > 0
