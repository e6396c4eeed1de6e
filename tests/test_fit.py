"""`fit`, and what the report picks from each cycle of a record."""

import csv

import numpy as np
import pytest
from pytest import approx

from phasefield_hf import load_case
from phasefield_hf.cli.main import execute
from phasefield_hf.report.cycles import Cycle, cycles, decline, g_function, picks
from phasefield_hf.studies.least_squares import fitted

#: A crack of half length 2 m that stays: the pressure is sigma + E' V / (8 pi).
CASE = """
domain = { size = [100, 100], infinite = true }
rock = { youngs_modulus = "12 GPa", poissons_ratio = 0.25 }
fluid = { viscosity = 1e-6 }
in_situ = { sigma_xx = "9 MPa", sigma_yy = "5 MPa" }
phase_field = { length = 0.2, propagate = false }
mesh = { refinement = 2 }
time = { end = 60, steps = 3 }
crack = { points = [[48, 50], [52, 50]] }
[injection]
name = "well"
point = [50, 50]
rate = 2e-5
measured_pressure = "gauge.csv"
"""
VARY = "--vary", "in_situ.sigma_yy=4 MPa:8 MPa", "rock.youngs_modulus=10e9:40e9"


@pytest.fixture
def case(tmp_path):
    times = np.linspace(20, 60, 41)
    pressures = 6e6 + 20e9 / (1 - 0.25**2) * 2e-5 * times / (8 * np.pi)
    pressures += np.random.default_rng(1).normal(0, 1e4, len(times))
    np.savetxt(tmp_path / "gauge.csv", np.c_[times, pressures], delimiter=",")
    (tmp_path / "case.toml").write_text(CASE)
    return tmp_path / "case.toml"


def test_fit_finds_the_stress_and_the_stiffness_and_resumes(case, tmp_path, capsys):
    command = ["fit", str(case), "-o", str(folder := tmp_path / "out"), *VARY]
    assert execute(command) == 0
    with (folder / "fit.csv").open() as file:
        stress, stiffness = csv.DictReader(file)
    assert float(stress["value"]) == approx(6e6, abs=2e4)
    assert 1e3 < float(stress["uncertainty"]) < 2e4
    assert float(stiffness["value"]) == approx(20e9, 0.05)
    assert load_case(folder / "fitted.toml").in_situ.sigma_yy == float(stress["value"])
    runs = {path: path.stat().st_mtime for path in folder.glob("runs/*/history.csv")}
    assert len(runs) <= 20
    assert execute(command) != 0
    assert "--resume" in capsys.readouterr().err
    assert execute([*command, "--resume"]) == 0
    assert runs == {path: path.stat().st_mtime for path in folder.glob("runs/*/history.csv")}


@pytest.mark.parametrize(
    "vary", ["rock.youngs_modulus=3e10:1e10", "rock.youngs_modulus=1e10", "rock.young=1:2"]
)
def test_fit_refuses_a_bad_range_before_any_run(case, tmp_path, capsys, vary):
    assert execute(["fit", str(case), "-o", str(tmp_path / "out"), "--vary", vary]) != 0
    assert "rock.young" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_the_uncertainty_is_that_of_a_straight_line_and_twins_are_found():
    x, noise = np.linspace(-1, 1, 400), np.random.default_rng(2).normal(0, 0.01, 400)

    def residuals(points):
        return [a - 0.3 + (b + c - 1) * x + noise for a, b, c in points]

    best = fitted(residuals, np.array([0.8, 0.2, 0.2]), 40)
    assert best.shares[0] == approx(0.3, abs=2e-3)
    assert np.sqrt(best.covariance[0, 0]) == approx(0.01 / 20, 0.15)
    assert best.alike() == [(1, 2, approx(-1, 1e-3))]


def test_a_cycle_after_the_end_changes_nothing():
    well = {"pressure": (), "schedule": [[0, 1.0], [10, 0], [50, 99.0], [60, 0]]}
    assert cycles(well, 40) == [Cycle(0, 10, 40)]
    well["schedule"][2][1] = 2.0
    assert cycles(well, 90) == [Cycle(0, 10, 50), Cycle(50, 60, 90)]


@pytest.mark.parametrize("noise", [0, 0.005])
def test_the_picks_of_noltes_decline(noise):
    """Straight in G from 25 to 21 at G = 4, and then it flattens."""
    times = np.linspace(10, 100, 2000)
    g = g_function(times / 10 - 1)
    pressures = np.where(g < 4, 25 - g, 20 + np.exp(4 - g))
    pressures += np.random.default_rng(3).normal(0, noise, len(g))
    cycle = Cycle(0, 10, 100)
    assert picks(*decline(cycle, times, pressures)) == approx((25, 21, 4 / 6), abs=0.2)
    assert picks(*decline(cycle, times[g < 3], pressures[g < 3])).closure is None
    assert picks(*decline(cycle, times[g < 3], pressures[g < 3].round())).closure is None
