"""A sharp wake behind the tips: what it keeps, what it costs, and how its mesh is made."""

import numpy as np
import pytest
from cases import growing, solve
from pytest import approx

from phasefield_hf import Simulation
from phasefield_hf.mesh.boxes.lattice import aligned_lattice
from phasefield_hf.mesh.data import WAKE
from phasefield_hf.mesh.sharp import midlines
from phasefield_hf.mesh.sharp.cutting import areas
from phasefield_hf.mesh.sharp.slits import facets_of
from phasefield_hf.mesh.sharp.wake import sharpened
from phasefield_hf.models.paths import sliding
from phasefield_hf.stepping import remeshing
from phasefield_hf.verification import exact

#: From 6 L to 34 L.
FAR = {"time.end": 6.0, "time.steps": 12}
CONFINED = {"in_situ.sigma_xx": 6e6, "in_situ.sigma_yy": 5e6, "time.end": 4.0, "time.steps": 6}


def wide(case):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(remeshing, "FIRST_WAKE", np.inf)
        return solve(case)


def has_wake(simulation):
    return simulation._stepper.problem.grid.in_wake.any()


@pytest.fixture(scope="module")
def far():
    return solve(growing(FAR))


def test_a_crack_with_a_wake_is_griffiths_on_the_same_number_of_cells(far):
    simulation, history = far
    truth, late = exact.kgd_toughness(growing(FAR), history["time"]), slice(3, None)
    assert has_wake(simulation)
    assert history["crack_length"][late] / 2 == approx(truth.length[late], rel=0.01)
    assert history["well.opening"][late] == approx(truth.opening[late], rel=0.015)
    assert history["well.pressure"][late] == approx(truth.pressure[late], rel=0.025)
    assert history["mass_balance_error"].max() < 1e-7
    assert history["cells"][-1] < 1.2 * history["cells"][5]


def test_a_wake_is_listed_as_finely_as_a_band_and_has_an_ellipses_opening(far):
    (simulation, history), cracks = far, far[0].cracks()
    half, inner = history["crack_length"][-1] / 2, cracks["x"] < 0.45 * history["crack_length"][-1]
    ellipse = history["well.opening"][-1] * np.sqrt(1 - (cracks["x"][inner] / half) ** 2)
    assert cracks["opening"][inner] == approx(ellipse, rel=0.07)
    assert np.diff(np.sort(cracks["x"])).max() < 1.2 * 0.04
    assert cracks["weight"].sum() == approx(half, rel=1e-6)
    assert cracks["weight"] @ cracks["opening"] == approx(history["crack_volume"][-1] / 2, rel=0.02)
    fields = simulation.fields()
    beside = (fields.points[:, 0] < half / 2) & (np.abs(fields.points[:, 1] - 20) > 0.02)
    assert not fields.point_data["phase_field"][beside].any()


def test_sliding_saves_staggers_and_leaves_the_answer_alone(far, monkeypatch):
    monkeypatch.setattr(sliding, "SHORTEST", np.inf)
    plain, slid = solve(growing(FAR))[1], far[1]
    assert slid["staggered_iterations"].sum() < 0.9 * plain["staggered_iterations"].sum()
    assert slid["crack_length"] == approx(plain["crack_length"], rel=0.01)


def test_no_tip_slides_on_after_shut_in():
    keys = {"injection.0.rate": None, "injection.0.schedule": [[0, 1e-4], [1.6, 0]]}
    lengths = solve(growing(keys | {"time.end": 2.4, "time.steps": 6}))[1]["crack_length"]
    assert lengths[3] > 1.1 * lengths[2] and lengths[-1] == approx(lengths[3], rel=0.003)


@pytest.mark.long
@pytest.mark.parametrize("skin", [0.1, 1, 10])
def test_leak_off_passes_into_a_wake_for_any_skin(skin):
    """The skin is about so many L thick, and takes the same fluid."""
    rock = {"rock.permeability": 2e-22 * skin, "rock.porosity": 0.1, "rock.biot_coefficient": 0.1}
    case = growing(CONFINED | rock | {"fluid.bulk_modulus": 2e9 * skin})
    (simulation, sharp), band = solve(case), wide(case)[1]
    assert has_wake(simulation) and sharp["leaked_volume"][-1] > 0.1 * sharp["crack_volume"][-1]
    assert sharp["mass_balance_error"].max() < 1e-6
    assert sharp["leaked_volume"] == approx(band["leaked_volume"], rel=0.05)
    assert sharp["crack_length"] == approx(band["crack_length"], rel=0.015)


@pytest.mark.long
def test_a_wake_keeps_the_heat_and_resumes():
    keys = CONFINED | {"in_situ.temperature": 400, "injection.0.temperature": 300}
    keys |= {"rock.thermal_conductivity": 2e3, "rock.heat_capacity": 2e6, "time.steps": 3}
    case = growing(keys | {"fluid.heat_capacity": 4e6, "time.end": 3.0})
    simulation = Simulation(case)
    while not simulation.finished:
        row = simulation.step()
        simulation = Simulation.restore(case, simulation.snapshot())
    fields = simulation.fields()
    rock = simulation._stepper.problem.model._added.values()["temperature"][0]
    cooled = np.abs(areas(fields.points[fields.cells])) @ (rock[fields.cells].mean(axis=1) - 400)
    assert has_wake(simulation) and row["mass_balance_error"] < 1e-6
    assert 2 * 2e6 * cooled == approx(row["injected_heat"], rel=0.03)


@pytest.mark.long
def test_a_wake_that_shuts_keeps_its_slip_and_holds_its_faces_apart():
    keys = {"domain.size": [40, 40], "domain.symmetry": None, "probe.0.point": [20, 20]}
    keys |= {"crack.0.points": [[19.75, 19.95], [20.25, 20.05]], "injection.0.point": [20, 20]}
    keys |= {"injection.0.rate": None, "injection.0.schedule": [[0, 1e-4], [4, -2e-4], [5.99, 0]]}
    case = growing(
        CONFINED | keys | {"fluid.minimum_aperture": 1e-5, "time.end": 6.5, "time.steps": 13}
    )
    (simulation, sharp), band = solve(case), wide(case)[1]
    assert has_wake(simulation) and sharp["crack_volume"][-1] < 0.01 * sharp["crack_volume"].max()
    assert sharp["well.slip"] == approx(band["well.slip"], abs=0.12 * band["well.slip"].max())
    assert sharp["mass_balance_error"].max() < 1e-5


@pytest.mark.parametrize(
    "line",
    [
        [[-0.1, 1.03], [1.7, 1.41], [2.2, 2.3]],
        [[0.63, 0.4], [3.1, 3.3]],
        [[-1, 0], [2.45, 0]],
        [[1.2, 4.1], [1.0, 2.0], [4.1, 1.0]],
        [[0.5, 1], [3, 1]],
    ],
    ids=["from a side", "within", "in a side", "from side to side", "along edges"],
)
def test_a_wake_fills_its_slit_and_leaves_the_boundary_its_tags(line):
    plain = aligned_lattice(np.full(2, 4.0), np.zeros(2), np.full(2, 0.5))
    plain.cell_data["fine"] = np.zeros(len(plain.cells), dtype=bool)
    mesh, _, core, _ = sharpened(plain, [np.array(line, dtype=float)], 0.5)
    sizes, edges = np.abs(areas(mesh.points[mesh.cells])), facets_of(mesh.cells).reshape(-1, 2)
    _, which, uses = np.unique(edges, return_inverse=True, return_counts=True, axis=0)
    assert sizes.min() > 0 and sizes.sum() == approx(16, rel=1e-12)
    assert ((uses[which] == 1) == (mesh.cell_data["facets"].ravel() > 0)).all()
    assert 0 < sizes[mesh.cell_data[WAKE]].sum() < 0.02
    assert mesh.cell_data[WAKE][core[mesh.cells].all(axis=1)].all()


def test_a_band_stays_wide_at_tips_and_crossings():
    lines = [np.array([[-30.0, 0], [30, 0]]), np.array([[0.0, -8], [0, 8]])]
    found = midlines.Midlines(lines, np.concatenate(lines))
    left, right = midlines.Wakes(found, 1.0, 0.5).lines
    assert left[:, 0] == approx([-25, -5], abs=0.3) and right[:, 0] == approx([5, 25], abs=0.3)
