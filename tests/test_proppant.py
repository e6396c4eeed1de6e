"""Proppant: it settles, is carried, bridges and holds a crack open, and none is lost."""

import numpy as np
import pytest
from cases import solve
from pytest import approx
from test_well_tests import fixed

from phasefield_hf import load_case, load_results, run
from phasefield_hf.models.proppant.links import links_of
from phasefield_hf.models.proppant.transport import Cloud, Grains, advanced

SAND = {"proppant": {"diameter": "0.02 mm", "density": 2650}, "fluid.density": 1000}
SAND |= {"fluid.viscosity": 1e-3, "injection.0.proppant": [[0, 0], [20, 0.1]]}


def slot(dim):
    """A plane crack, 1 m high and 5 mm wide, with a fraction of 0.1 between 0.4 and 0.8 m."""
    up = np.arange(0.005, 1, 0.01)
    across = np.arange(0, 0.05, 0.01) if dim == 3 else np.zeros(1)
    x, z = (grid.ravel() for grid in np.meshgrid(across, up))
    points = np.c_[x, z] if dim == 2 else np.c_[x, 0 * x, z]
    areas = np.full(len(z), 0.01 ** (dim - 1))
    for values in (x, z)[3 - dim :]:
        areas[(values == values.min()) | (values == values.max())] /= 2
    grains = 0.1 * 5e-3 * areas * (np.abs(z - 0.6) < 0.2)
    links = links_of(points, areas, np.zeros(len(z), int), 0.03)
    return Cloud(points, areas, 5e-3 * areas, grains, np.ones(len(z))), links


@pytest.mark.parametrize("dim", [2, 3])
def test_a_suspension_settles_at_the_hindered_velocity_and_packs(dim):
    cloud, links = slot(dim)
    grains, height = Grains(1e-4, 0.6, -1e-3 * np.eye(dim)[-1]), cloud.points[:, -1]
    start, still = cloud, np.zeros((2, len(height)))
    for _ in range(10):
        cloud = advanced(cloud, cloud.volumes, links, grains, still, 10.0)
    # The flux where the fraction is still 0.1 is all that crosses the middle.
    fallen = (cloud.grains - start.grains)[height < 0.6].sum() / start.grains.sum() * 0.4
    assert fallen == approx(100 * 1e-3 * 0.9 * np.exp(-0.59), 0.03)
    for _ in range(20):
        cloud = advanced(cloud, cloud.volumes, links, grains, still, 300.0)
    assert cloud.grains.sum() == approx(start.grains.sum(), 1e-9)
    assert (cloud.grains / cloud.volumes).max() <= 0.6 + 1e-9
    assert cloud.grains[height < 0.1].sum() > 0.99 * start.grains.sum()


def test_grains_do_not_enter_where_the_crack_is_narrow():
    cloud, links = slot(2)
    height = cloud.points[:, 1]
    cloud = cloud._replace(volumes=np.where(height < 0.3, 2.5e-4 * cloud.areas, cloud.volumes))
    grains, still = Grains(1e-4, 0.6, np.array([0, -1e-3])), np.zeros((2, len(height)))
    for _ in range(20):
        cloud = advanced(cloud, cloud.volumes, links, grains, still, 300.0)
    assert cloud.grains[height < 0.3].sum() == 0
    assert cloud.grains[height < 0.4].sum() > 0.99 * cloud.grains.sum()


def test_a_run_keeps_its_proppant_through_a_restart(tmp_path):
    whole = solve(fixed(**SAND))[1]
    assert whole["injected_proppant"][-1] == approx(2650 * 0.1 * 2e-5 * 40)
    assert whole["proppant_mass"] == approx(whole["injected_proppant"], 1e-6)
    run(fixed(**SAND, time={"end": 40, "steps": 4}, output={"report": False}), tmp_path)
    run(fixed(**SAND), tmp_path, resume=True)
    history = load_results(tmp_path).history
    for column in ("proppant_mass", "well.pressure"):
        assert history[column] == approx(whole[column], 1e-4)
    assert "Propped length" in (tmp_path / "report.html").read_text()


@pytest.mark.long
def test_a_disc_in_3d_keeps_its_proppant():
    case = {"domain": {"size": [12, 12, 12]}, "fluid": {}, "time": {"end": 60, "steps": 3}}
    case["rock"] = {"youngs_modulus": 20e9, "poissons_ratio": 0.25}
    case |= {"phase_field": {"length": 0.3, "propagate": False}, "mesh": {"refinement": 1.5}}
    case["crack"] = {"centre": [6, 6, 6], "normal": [0, 1, 0], "radius": 1.2}
    case["injection"] = {"name": "well", "point": [6, 6, 6], "rate": 3e-5}
    history = solve(load_case(case, SAND))[1]
    assert history["proppant_mass"][-1] == approx(2650 * 0.1 * 3e-5 * 40, 1e-3)
