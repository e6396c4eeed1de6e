"""Wells as they are run, leak-off as it is quoted, and a viscosity that follows temperature."""

import datetime

import numpy as np
import pytest
from cases import solve
from pytest import approx

from phasefield_hf import CaseError, load_case
from phasefield_hf.case.schema import Fluid, Pipe
from phasefield_hf.models.wells.pipe import friction, friction_factor

STIFFNESS = 20e9 / (1 - 0.25**2)


def fixed(**keys):
    """A crack of half length 2 m that stays."""
    case = {"domain": {"size": [100, 100], "infinite": True}, "fluid": {"viscosity": 1e-6}}
    case["rock"] = {"youngs_modulus": 20e9, "poissons_ratio": 0.25}
    case |= {"phase_field": {"length": 0.2, "propagate": False}, "mesh": {"refinement": 2}}
    case |= {"crack": {"points": [[48, 50], [52, 50]]}, "time": {"end": 60, "steps": 6}}
    return load_case(case | {"injection": {"name": "well", "point": [50, 50], "rate": 2e-5}}, keys)


def test_churchills_friction():
    assert friction_factor(1e5, 1e-4) == approx(0.018463, 1e-4)
    assert [friction_factor(x, 0) for x in (1, 1000)] == approx([64, 0.064], 1e-3)
    pipe, water = Pipe(3000, 2500, 0.1, 4.5e-5), Fluid(1e-3, density=1000)
    assert friction(pipe, water, 1e-3, -0.05) == approx(-10.48e6, 1e-3)
    gel = Fluid(1, density=1000, consistency=2, flow_index=0.5)
    shear = (3 * 0.5 + 1) / 0.5 * 1e-4 / (np.pi * 0.05**3)  # at the wall, in laminar flow
    assert friction(pipe, gel, 1, 1e-4) == approx(4 * 2 * shear**0.5 * 3000 / 0.1)


def test_the_wellhead_has_the_friction_and_lacks_the_head():
    keys = {"injection.0.pipe": {"length": 3000, "depth": 2500, "diameter": 0.1}}
    keys |= {"injection.0.rate": None, "injection.0.schedule": [[0, "50 L/s"], [30, 0]]}
    keys["fluid.viscosity"] = 1e-3
    history = solve(fixed(**keys, **{"fluid.density": 1000, "domain.height": 1000}))[1]
    added = history["well.wellhead_pressure"] - history["well.pressure"] + 2500e3 * 9.80665
    assert added == approx(np.repeat([10.48e6, 0], 3), rel=1e-3, abs=1)
    with pytest.raises(CaseError, match=r"fluid\.density: is missing"):
        fixed(**keys, **{"domain.height": 1})


def test_a_well_holds_its_limit_of_pressure():
    history = solve(fixed(**{"injection.0.max_pressure": "0.5 MPa"}))[1]
    expected = np.minimum(2e-5 * history["time"] * STIFFNESS / (8 * np.pi), 5e5)
    assert history["well.pressure"] == approx(expected, 0.04)
    assert history["well.pressure"][-1] == approx(5e5, 1e-5)
    assert history["injected_volume"][-1] == approx(5e5 * 8 * np.pi / STIFFNESS, 0.04)
    assert history["well.rate"][[0, -1]] == approx([2e-5, 0], abs=1e-9)
    assert history["mass_balance_error"].max() < 1e-6


def test_a_record_starts_at_a_clock_time(tmp_path):
    stamps = "12:12:2023:23:59:50", "12:13:2023:00:00:10", "12:13:2023:00:00:40"
    rows = "".join(f"{stamp},{k}\n" for k, stamp in enumerate(stamps))
    (path := tmp_path / "a.csv").write_text("Time (mm:dd:yyyy:hh:mm:ss),Pressure (MPa)\n" + rows)
    for start in ("00:00:10", stamps[1], "20 s", datetime.time(0, 0, 10)):
        case = fixed(**{"injection.0.measured_pressure": {"file": path, "start": start}})
        assert case.injections[0].measured_pressure == ((0, 1e6), (30, 2e6))
    with pytest.raises(CaseError, match="outside the record"):
        fixed(**{"injection.0.measured_pressure": {"file": path, "start": "12:00:00"}})


CARTER = {"rock.leak_off_coefficient": 1e-5, "injection.0.rate": None}


def test_each_face_leaks_by_carters_law():
    history = solve(fixed(**CARTER, **{"injection.0.pressure": 5e5}))[1]
    assert history["leaked_volume"] == approx(16e-5 * np.sqrt(history["time"]), 0.02)
    assert history["mass_balance_error"].max() < 1e-6


def test_a_crack_that_has_leaked_all_stays_at_the_pore_pressure():
    keys = {"injection.0.schedule": [[0, 1e-4], [10, 0]], "time": {"end": 120, "steps": 12}}
    keys["in_situ"] = {"sigma_xx": 12e6, "sigma_yy": 1e7, "pore_pressure": 5e6}
    history = solve(fixed(**CARTER, **keys))[1]
    assert history["leaked_volume"][-1] == approx(1e-3, 1e-3)
    assert history["well.pressure"][-1] == approx(5e6, 0.01)


def test_the_viscosity_follows_the_temperature():
    """A column conducts heat to a linear profile, and water seeps through it too slowly to tell."""
    rock = {"youngs_modulus": 2e10, "poissons_ratio": 0.25, "permeability": 1e-20}
    rock |= {"thermal_conductivity": 3, "heat_capacity": 2e6}
    fluid = {"viscosity": [[293, 1e-3], ["150 degC", "0.18 cP"]], "heat_capacity": 4e6}
    sides = {"top": {"temperature": 293, "pressure": 0}}
    sides["bottom"] = {"temperature": 423.15, "pressure": 1e6}
    case = {"domain": {"size": [0.1, 1]}, "rock": rock, "fluid": fluid, "boundary": sides}
    case |= {"in_situ": {"temperature": 350}, "time": {"end": 3e6, "steps": 3}}
    mean = (1e-3 - 1.8e-4) / np.log(1e-3 / 1.8e-4)
    assert solve(load_case(case))[1]["outflow.top"][-1] == approx(0.1 * 1e-14 / mean, 5e-3)
    with pytest.raises(CaseError, match=r"needs in_situ\.temperature"):
        load_case(case, {"in_situ": None, "boundary": None})
