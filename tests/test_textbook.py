"""Cases with no cracks and no [mesh] table, and bodies on point supports."""

import time

import numpy as np
import pytest
from cases import solve
from pytest import approx
from scipy.special import erf, erfc, exp1

from phasefield_hf import CaseError, load_case
from phasefield_hf.results import progress

ROCK = {"youngs_modulus": 1e9, "poissons_ratio": 0.25}
WET = {"fluid": {"viscosity": 1e-3}, "time": {"end": 3600, "steps": 20}}


def half_space(dimension, top, **more):
    sides = ("left", "right", "front", "back")[: 2 * dimension - 2]
    case = {"domain": {"size": [100] * dimension}, "time": WET["time"]}
    case["boundary"] = {side: {"displacement": "roller"} for side in sides} | {"top": top}
    places = {"surface": [50, 100, 50], "below": [50, 98, 50]}
    case["probe"] = [{"name": name, "point": p[:dimension]} for name, p in places.items()]
    return load_case(case | more)


@pytest.mark.parametrize("dimension", [2, 3])
def test_terzaghis_half_space(dimension):
    keys = WET | {"rock": ROCK | {"biot_coefficient": 1, "permeability": 1e-15}}
    top, depth = {"normal_load": 1e6, "pressure": 0}, np.sqrt(1.2e-3 * 3600)
    history = solve(half_space(dimension, top, **keys))[1]
    assert history["surface.displacement_y"][-1] == approx(-2e6 * depth / np.pi**0.5 / 1.2e9, 0.03)
    assert history["below.pressure"][-1] == approx(1e6 * erf(1 / depth), 0.03)
    coarse = half_space(dimension, top, mesh={"max_size": 10}, **keys)
    assert any(text.startswith("mesh.max_size") for text in coarse.warnings)


def test_a_cooled_half_space():
    rock = ROCK | {"thermal_conductivity": 2.5, "heat_capacity": 2.5e6}
    keys = {"rock": rock, "in_situ": {"temperature": 400}, "time": {"end": 4e6, "steps": 10}}
    history = solve(half_space(2, {"displacement": "free", "temperature": 350}, **keys))[1]
    assert 400 - history["below.temperature"][-1] == approx(50 * erfc(0.5), 0.03)


@pytest.mark.parametrize("body", ["plane", "axial", "space"])
def test_a_well_in_a_wide_aquifer(body):
    n = 2 + (body == "space")
    well = np.array([0.0, 500] if body == "axial" else [500.0, 500] if n == 2 else [0.0] * 3)
    domain = {"size": [1000] * n, "axisymmetric": body == "axial"}
    domain["symmetry"] = ["left", "bottom", "front"] * (n == 3)
    case = WET | {"domain": domain, "rock": ROCK | {"porosity": 0.2, "permeability": 1e-15}}
    case |= {"fluid": {"viscosity": 1e-3, "bulk_modulus": 2e9}}
    case |= {"injection": {"point": well, "rate": 1e-5}}
    case["probe"] = {"name": "p", "point": well + 4 * np.eye(n)[0]}
    u = 16 / (4 * 1e-2 * 3600)
    expected = 1e7 / (4 * np.pi) * (exp1(u) if body == "plane" else erfc(u**0.5) / 4)
    assert solve(load_case(case))[1]["p.pressure"][-1] == approx(expected, 0.03)


def beam(**more):
    case = {
        "domain": {"size": [2.2, 0.1]},
        "rock": {"youngs_modulus": 2e10, "poissons_ratio": 0.25},
    }
    case["boundary"] = {k: {"displacement": "free"} for k in ("left", "right", "bottom", "top")}
    case["support"] = [
        {"name": "pin", "point": [0.1, 0], "displacement": {"x": 0, "y": 0}},
        {"name": "roller", "point": [2.1, 0], "displacement": {"y": 0}},
        {"name": "punch", "point": [1.1, 0.1], "force": [0, -1e4], "ramp": [[0, 0], [1, 1]]},
    ]
    case["probe"] = [{"name": "middle", "point": [1.1, 0]}, {"name": "quarter", "point": [0.6, 0]}]
    return load_case(case | {"time": {"steps": 2}}, more)


def test_timoshenkos_beam_under_a_force_or_a_displacement():
    moved = {"support.2.force": None, "support.2.displacement": {"y": -0.945e-3}}
    for keys in ({}, moved):
        history, half = solve(beam(**keys))[1], np.array([0.5, 1])
        assert history["force.punch_y"] == approx(-1e4 * half, 0.015)
        assert history["force.pin_y"] == approx(-history["force.punch_y"] / 2)
        assert history["middle.displacement_y"] == approx(-0.945e-3 * half, 0.015)
        assert history["quarter.sigma_xx"] == approx(-1.5e6 * half, 0.02)


def test_a_notched_beam_breaks_on_its_supports():
    keys = {"rock.fracture_energy": 50, "phase_field.length": 0.005, "mesh.refinement": 2}
    keys |= {"crack": {"points": [[1.1, -0.03], [1.1, 0.03]]}, "support.2.force": None}
    keys |= {"support.2.displacement": {"y": -1.2e-3}, "time.steps": 4}
    history = solve(beam(**keys))[1]
    assert history["force.pin_y"] == approx(-history["force.punch_y"] / 2, 0.01)
    assert history["crack_length"][-1] > 0.05
    assert history["force.pin_y"][-1] < 0.7 * history["force.pin_y"].max()


def test_supports_that_let_the_body_go_are_refused():
    with pytest.raises(CaseError, match="sliding along x"):
        beam(**{"support.0.displacement": {"y": 0}})
    with pytest.raises(CaseError, match="sliding or turning"):
        solve(beam(**{"support.1": None}))


def test_an_option_that_no_solver_reads_is_named():
    simulation = solve(beam(**{"solver.petsc": {"hm_snes_monitr": "", "hm_snes_max_it": 40}}))[0]
    assert [text.partition(":")[0] for text in simulation.warnings] == [
        "solver.petsc.hm_snes_monitr"
    ]


def test_a_long_step_shows_that_it_runs(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_SILENCE", 0.03)
    said = ""
    with progress.Progress(10.0, root=True, shown=True).during(lambda: 2.5):
        for _ in range(1000):
            time.sleep(0.02)
            if said := capsys.readouterr().out:
                break
    assert "25%  t = 2.5 s  solving" in said
