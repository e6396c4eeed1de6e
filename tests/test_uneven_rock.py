"""Regions of any shape, and properties from meshes, logs and random fields."""

import meshio
import numpy as np
import pytest
from cases import solve
from pytest import approx

from phasefield_hf import CaseError, Simulation, load_case, run
from phasefield_hf.case.varying import value_at
from phasefield_hf.cli.check import check_case

ROCK = {"youngs_modulus": 20e9, "poissons_ratio": 0}
ROLLERS = {side: {"displacement": "roller"} for side in ("left", "right")}
SEEPAGE = {"rock": ROCK | {"permeability": 1e-13}, "fluid": {"viscosity": 1e-3}}
SEEPAGE |= {"boundary": {"bottom": {"pressure": 1e6}, "top": {"pressure": 0}}}
SEEPAGE |= {"time": {"end": 1, "steps": 1}}
RANDOM = {"mean": 100, "deviation": 30, "correlation_length": 1.0, "seed": 1}


def column(**more):
    case = {"domain": {"size": [20, 100]}, "rock": ROCK}
    case["boundary"] = ROLLERS | {"top": {"normal_load": 1e6}}
    case["probe"] = [{"name": "top", "point": [10, 100]}, {"name": "in", "point": [10, 55]}]
    return load_case(case, more)


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_thin_tight_layer_is_not_lost(dimension):
    layer = {"y": [51, 53], "permeability": 1e-17}
    case = load_case(SEEPAGE | {"domain": {"size": [100] * dimension}, "region": [layer]})
    expected = 1e6 * 100 ** (dimension - 1) / (1e-3 * (98 / 1e-13 + 2 / 1e-17))
    assert solve(case)[1]["outflow.top"] == approx(expected, rel=1e-5)


@pytest.mark.parametrize("normal", [[-0.5, 0.75**0.5], [0.3, 0.91**0.5, 0]])
def test_nor_is_one_at_a_slant(normal):
    middle, n = 50 * sum(normal), len(normal)
    layer = {"normal": normal, "between": [middle - 1, middle + 1], "permeability": 1e-18}
    case = load_case(SEEPAGE | {"domain": {"size": [100] * n}, "region": [layer]})
    simulation, history = solve(case)
    assert history["outflow.top"] == approx(100 ** (n - 1) / normal[1] * 1e-9 / 2, rel=0.01)
    assert not simulation.warnings


@pytest.mark.parametrize(
    ("shape", "area"),
    [
        ({"points": [[2, 10], [14, 10], [2, 40]]}, 180),
        ({"centre": [10, 50], "radius": 4}, 16 * np.pi),
        ({"centre": [10, 50], "radius": 4, "x": [10, 20]}, 8 * np.pi),
        ({"normal": [0, -2], "between": [-32, -31]}, 20),
    ],
)
def test_a_region_has_its_own_area_number_and_picture(shape, area, tmp_path):
    case = column(region=shape | {"youngs_modulus": 1e9}, **{"output.report": "radius" in shape})
    cells = run(case, tmp_path, progress=False).fields().compute_cell_sizes()
    assert cells["Area"][cells["region"] == 1].sum() == approx(area, rel=5e-3)
    assert np.array_equal(cells["youngs_modulus"] == 1e9, cells["region"] == 1)
    assert (tmp_path / "plots/rock_region_field.png").exists() == ("radius" in shape)


def test_a_box_with_a_crack_resolves_a_layer_or_warns():
    keys = {"phase_field": {"length": 0.4, "propagate": False}}
    keys["crack"] = {"points": [[8, 20], [12, 20]], "pressure": 1e6}
    for width, warned in ((1.0, False), (1e-3, True)):
        region = {"y": [70.3, 70.3 + width], "youngs_modulus": 1e9}
        warnings = Simulation(column(region=region, **keys)).warnings
        assert any(text.startswith("region.0: has") for text in warnings) == warned


DEPTHS, MODULI = [0, 40, 50, 60, 100], [10, 20, 40, 20, 20]
LAS = """~Version
VERS. 2.0 :
WRAP. NO :
~Well
NULL. -999.25 :
~Curve
DEPT.F :
E.GPA :
Shmin.PSI :
~A
"""


@pytest.mark.parametrize("suffix", ["csv", "las"])
def test_a_log_gives_values_by_depth(tmp_path, suffix):
    path, stresses = tmp_path / f"log.{suffix}", [30, 31, 36, 32, 33]
    rows = np.c_[np.add(DEPTHS, 2000), MODULI, stresses].astype(float)
    if suffix == "csv":
        np.savetxt(path, rows, "%g", ",", header="depth (m),E (GPa),Shmin (MPa)", comments="")
    else:
        rows = np.insert(rows * (1 / 0.3048, 1, 1e6 / 6894.757), 1, [6600, -999.25, -999.25], 0)
        np.savetxt(path, rows, header=LAS.strip(), comments="")
    keys = {"rock.youngs_modulus": "E", "in_situ.sigma_xx": "Shmin"}
    logs = {key: {"file": path, "column": name} for key, name in keys.items()}
    history = solve(column(**{key: log | {"top": 2000} for key, log in logs.items()}))[1]
    fine = np.interp(np.arange(0.005, 100, 0.01), DEPTHS, MODULI)
    assert history["top.displacement_y"] == approx(-1e-5 * (1 / fine).sum(), rel=1e-3)
    assert history["in.sigma_xx"] == approx(33.5e6, rel=1e-5)
    with pytest.raises(CaseError, match=r"all outside the domain\. Give top"):
        column(**logs)


@pytest.mark.parametrize("suffix", ["vtu", "msh"])
def test_the_cells_of_a_mesh_keep_their_values_when_they_are_cut(tmp_path, suffix):
    points = [[x, y, 0] for y in (0, 40, 100) for x in (0, 20)]
    arrays = {"young": [np.array([5e9, 20e9])]}
    mesh = meshio.Mesh(points, [("quad", [[0, 1, 3, 2], [2, 3, 5, 4]])], cell_data=arrays)
    options = {"file_format": "gmsh22", "binary": True} if suffix == "msh" else {}
    mesh.write(path := tmp_path / f"a.{suffix}", **options)
    keys = {"domain": {"mesh": path}, "rock.youngs_modulus": {"field": "young"}, "boundary": None}
    cells = Simulation(column(**keys)).fields()
    below = cells.points[cells.cells].mean(axis=1)[:, 1] < 40
    assert len(below) == 4
    assert np.array_equal(cells.cell_data["youngs_modulus"], np.where(below, 5e9, 20e9))
    with pytest.raises(CaseError, match=r"no array 'yung'.*Did you mean 'young'"):
        column(**keys | {"rock.youngs_modulus": {"field": "yung"}})


def test_a_random_field_has_its_statistics_and_depends_on_the_place_alone(capsys):
    case = column(**{"rock.fracture_energy": RANDOM})
    points = np.random.default_rng(0).uniform(0, 200, (20_000, 2))
    values, shifted = (value_at(case.rock, "fracture_energy", points + x) for x in (0, (1, 0)))
    assert (values.mean(), values.std()) == approx((100, 30), rel=0.1)
    assert np.corrcoef(np.log([values, shifted]))[0, 1] == approx(np.exp(-np.pi / 4), abs=0.07)
    assert np.array_equal(value_at(case.rock, "fracture_energy", points[7:9]), values[7:9])
    other = column(**{"rock.fracture_energy": RANDOM | {"seed": 2}}).rock
    assert abs(np.corrcoef(values, value_at(other, "fracture_energy", points))[0, 1]) < 0.1
    check_case(case)
    assert "fracture_energy.correlation_length 1 m" in capsys.readouterr().out


def test_a_toughness_stays_where_the_modulus_varies():
    modulus = RANDOM | {"mean": 2e10, "deviation": 5e9}
    rock = column(**{"rock.youngs_modulus": modulus, "rock.fracture_toughness": 2e6}).rock
    energy, young = (value_at(rock, k, np.eye(2)) for k in ("fracture_energy", "youngs_modulus"))
    assert energy * young == approx(4e12) and np.ptp(young) > 1e8


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"rock.porosity": RANDOM | {"mean": 0.5, "deviation": 0.3}}, "would reach 1"),
        ({"rock.porosity": {"field": "phi"}}, "In a box"),
        ({"rock.porosity": {"average": 1}}, "needs one of"),
        ({"region": {"points": [[0, 0], [1, 1], [1, 0], [0, 1]]}}, "cross each other"),
        ({"region": {"normal": [0, 1]}}, "between: is missing"),
        ({"region": {"centre": [0, 1]}}, "radius: is missing"),
    ],
)
def test_a_faulty_variation_is_named(keys, message):
    with pytest.raises(CaseError, match=message):
        column(**keys)
