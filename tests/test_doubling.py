"""An L that doubles as the crack grows, and the energy that growth releases."""

import numpy as np
import pytest
from cases import growing, solve
from pytest import approx
from scipy.special import erfc

from phasefield_hf import CaseError, Simulation, load_results, run
from phasefield_hf.case import geometry
from phasefield_hf.case.schema import Domain
from phasefield_hf.mesh import outline
from phasefield_hf.verification import exact

LONG = {"phase_field.resolution": 8, "time.end": 12.0, "time.steps": 6, "output.frames": 2}


@pytest.fixture(scope="module")
def long(tmp_path_factory):
    folder = tmp_path_factory.mktemp("doubling")
    run(growing(LONG), folder, progress=False)
    return folder


def test_a_crack_keeps_its_accuracy_and_its_cells_while_l_doubles(long):
    history = load_results(long).history
    truth = exact.kgd_toughness(growing(LONG), history["time"])
    assert history["regularisation_length"][-1] == approx(4 * 0.04)
    assert history["crack_length"] / 2 == approx(truth.length, rel=0.02)
    assert history["well.pressure"] == approx(truth.pressure, rel=0.03)
    assert history["mass_balance_error"].max() < 1e-6
    assert history["cells"][-1] < 1.3 * history["cells"][0]
    assert {"energy.png", "regularisation.png"} <= {p.name for p in (long / "plots").iterdir()}


def test_growth_releases_what_its_faces_cost(long):
    history = load_results(long).history
    held = history["well.pressure"] * history["crack_volume"] / 2
    assert history["elastic_energy"] == approx(held, rel=0.06)  # the band adds a part like L / a
    assert history["surface_energy"] == approx(200 * (history["crack_length"] - 0.5), rel=0.03)
    assert history["released_energy"] == approx(history["surface_energy"], rel=0.06)


@pytest.mark.long
def test_leak_off_and_a_restart_pass_through_a_doubling():
    keys = {"rock.permeability": 1.5e-20, "rock.biot_coefficient": 0.1, "time.end": 4.0}
    keys |= {"in_situ.sigma_xx": 5e6, "in_situ.sigma_yy": 5e6, "time.steps": 4}
    fixed, case = solve(growing(keys))[1], growing(keys | {"phase_field.resolution": 5})
    simulation = Simulation(case)
    while not simulation.finished:
        row = simulation.step()
        simulation = Simulation.restore(case, simulation.snapshot())
    assert row["regularisation_length"] > 0.04 and row["leaked_volume"] > 0.2 * row["crack_volume"]
    assert row["mass_balance_error"] < 1e-6
    for name in ("crack_length", "leaked_volume", "well.pressure"):
        assert row[name] == approx(fixed[name][-1], rel=0.04)


def test_a_quarter_of_an_ellipse_becomes_a_polygon_of_its_area():
    x, z = (v.ravel() for v in np.mgrid[0:2:0.05, 0:1:0.05])
    points = np.c_[x, 0 * x, z][(x / 2) ** 2 + z**2 < 0.9]
    domain, normal = Domain(3, (9, 9, 9), symmetry=("left", "front")), np.eye(3)[1]
    crack = outline.with_size(outline.polygon(points, normal, domain, 0.1), np.pi / 2, domain, 0.1)
    assert geometry.measure(crack, domain) == approx(np.pi / 2, rel=0.005)
    assert np.ptp(crack.points, axis=0) == approx([4, 0, 2], rel=0.04)
    points[:, 1] = 0.1 * points[:, 0] ** 2
    assert outline.polygon(points, normal, domain, 0.1) is None


def test_a_case_that_cannot_double_is_refused():
    with pytest.raises(CaseError, match=r"phase_field\.resolution: needs one crack"):
        growing(LONG | {"crack.1.points": [[1, 21], [2, 21]], "model.opening": "pointwise"})


def test_l_doubles_at_the_tips_alone_and_a_probe_stays_in_the_rock():
    """Its pressure is that of a half space, whose face has had the crack's for the whole time."""
    keys = {"rock.permeability": 1e-21, "rock.porosity": 0.1, "fluid.bulk_modulus": 2e9}
    keys |= {"in_situ.sigma_xx": 6e7, "in_situ.sigma_yy": 5e7, "injection.0.rate": 8e-4}
    keys |= {"probe.1": {"name": "r", "point": [0.1, 20.08]}, "time.end": 2.5, "time.steps": 5}
    simulation, history = solve(growing(keys | {"phase_field.resolution": 5}))
    diffused = erfc(0.08 / (2 * np.sqrt(1e-21 * 2e9 / (1e-8 * 0.1) * 2.5)))
    assert history["regularisation_length"][-1] > 0.04 and not history["r.opening"].any()
    assert history["r.pressure"][-1] == approx(diffused * history["well.pressure"][-1], rel=0.1)
    assert not any("grown over" in warning for warning in simulation.warnings)
