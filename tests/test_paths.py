"""Cracks that turn, grow wings and meet others, against sharp cracks."""

import numpy as np
import pytest
from cases import growing, shipped, solve
from pytest import approx

from phasefield_hf import Simulation, load_results, run
from phasefield_hf.models.paths.criteria import crosses, kink
from phasefield_hf.verification import exact, meeting, paths
from phasefield_hf.verification.bench import Bench, centred, heading
from phasefield_hf.verification.spatial import TILTED

COARSE = {"mesh.refinement": 2}
WELL = {"injection.0.point": [12, 12, 0]}


def test_a_kink_is_that_of_the_greatest_hoop_stress():
    sliding = np.array([-3, -0.5, 0, 0.1, 1e6])
    expected = -2 * np.arctan(2 * sliding / (1 + np.sqrt(1 + 8 * sliding**2)))  # Erdogan and Sih
    assert kink(np.ones(5), sliding, np.zeros(5), np.zeros(5)) == approx(expected, abs=1e-3)


def crossed(angle, friction, ratio, dimension):
    axes, face = np.eye(dimension), np.r_[heading(angle + 90), 0][:dimension]
    stress = -np.diag([ratio, 1.0, 1.1][:dimension])
    return crosses(axes[:1], axes[1:2], face[None], stress[None], np.array([friction]))[0]


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_crossing_criterion_has_gu_and_wengs_bounds(dimension):
    for angle, least in {90: 0.414, 75: 0.493, 60: 0.577, 45: 0.668, 30: 0.767}.items():
        for slant in (angle, 180 - angle):
            found = [crossed(slant, least + more, 1, dimension) for more in (-0.002, 0.002)]
            assert found == [False, True]
    for angle, friction, ratio, above in [(90, 0.2, 1.875, True), (45, 0.8, 1.434, False)]:
        found = [crossed(angle, friction, ratio + more, dimension) for more in (-0.01, 0.01)]
        assert found == [not above, above]


def test_the_rocks_strength_hinders_a_crossing_and_cohesion_helps_it():
    """Renshaw and Pollard: sH / (T0 + sh) must exceed (0.35 + 0.35 / f) / 1.06 = 3.63."""
    axes, stress = np.eye(2)[:, None], -np.diag([7.0, 1.0])[None]

    def verdict(cohesion, strength):
        more = (np.array([value]) for value in (0.1, cohesion, strength))
        return crosses(*axes, axes[0], stress, *more)[0]

    assert verdict(0, 0.85) and not verdict(0, 1.0) and verdict(0.5, 2)


@pytest.mark.parametrize(
    "name", [pytest.param("turning_D8", marks=pytest.mark.long), "parallel_D0"]
)
def test_a_crack_goes_where_a_sharp_one_does(name, tmp_path):
    truth = exact.table(f"paths/{name}")
    case = paths.fed(Bench(None), name, COARSE | {"time.end": 0.25, "time.steps": 2})
    results = run(case, tmp_path, progress=False)
    volume, length = (results.history[k][-1] for k in ("crack_volume", "crack_length"))
    wings = 2 * len(case.domain.symmetry or "1")
    grown = np.interp(volume, truth["volume_m2"], truth["grown_length_m"])
    assert grown > 1 and length == approx(wings * (1 + grown), rel=0.04)
    assert paths.off_path(name, case, results) < case.phase_field.length
    pressure = np.interp(volume, truth["volume_m2"], truth["pressure_Pa"])
    assert results.history["well.pressure"][-1] - 1e7 == approx(pressure - 1e7, rel=0.08)


def test_a_sliding_crack_grows_wings_under_the_load_of_a_sharp_one(tmp_path):
    case = paths.compressed(Bench(None), "wing_mu0.6", 8.5e6, False, COARSE)
    results = run(case, tmp_path, progress=False)
    assert paths.off_path("wing_mu0.6", case, results) < case.phase_field.length
    assert paths.wing_load("wing_mu0.6", case, results) == approx(8.5e6, rel=0.12)
    assert not any("traction" in text for text in results.summary["warnings"])


@pytest.mark.long
def test_wings_under_a_boundary_load_are_warned_of():
    """They are too long, by as much as `benchmark wings` shows."""
    simulation, _ = solve(paths.compressed(Bench(None), "wing_mu0.6", 8.5e6, True, COARSE))
    cracks = simulation.cracks()
    assert np.ptp(cracks["x"]) > 2 and np.ptp(cracks["y"]) < 1.45  # it starts at 1.41 by 1.41
    assert any("traction" in text for text in simulation.warnings)


@pytest.mark.long
def test_a_crack_at_a_slant_to_the_cells_stays_straight_and_centred():
    keys = {"phase_field.length": 0.04, "mesh.refinement": 3, "mesh.angle": 0, "time.steps": 5}
    simulation, _ = solve(shipped("benchmarks/kgd_tight", centred(40, 0.25, 15) | keys))
    points = np.c_[simulation.cracks()["x"], simulation.cracks()["y"]] - 20
    along = points @ heading(15)
    assert np.ptp(along) > 1.8 and abs(along.min() + along.max()) < 0.08
    assert points @ heading(105) == approx(0, abs=0.02)


@pytest.mark.parametrize(("friction", "passes"), [(0.9, True), (0.3, False)])
@pytest.mark.long
def test_friction_decides_whether_a_fracture_is_crossed(friction, passes):
    keys = meeting.crossing_case(60, friction, 1.2) | COARSE | {"time.end": 21.0, "time.steps": 4}
    simulation, history = solve(shipped("examples/crossing", keys))
    cracks, truth = simulation.cracks(), exact.kgd_toughness(simulation.case, history["time"])
    if passes:
        assert cracks["x"][cracks["crack"] == 0].max() == approx(truth.length[-1], rel=0.08)
    else:
        assert ((np.c_[cracks["x"], cracks["y"]] - meeting.MEETING) @ heading(-30)).max() < 0.1
        assert cracks["pressure"][cracks["crack"] == 1].max() > 0.9 * history["well.pressure"][-1]
    assert history["mass_balance_error"].max() < 1e-5
    assert any("Gu and Weng" in text for text in simulation.warnings)


@pytest.mark.long
def test_the_verdict_on_crossing_comes_before_the_fluid_of_a_front_that_leaps_on():
    keys = {"mesh.refinement": 2, "time.end": 8.4, "time.steps": 3}
    cracks = solve(shipped("examples/crossing", keys))[0].cracks()
    assert cracks["x"][cracks["crack"] == 0].max() > 2.7


TURNING = {"phase_field.length": 0.07, "mesh.refinement": 2, "output.report": False}


def test_a_tight_kink_is_followed_and_warned_of():
    keys = {"in_situ.sigma_xx": 4e7, "fluid.minimum_aperture": 1e-4, "time.end": 1.5}
    simulation, _ = solve(shipped("examples/turning", TURNING | keys | {"time.steps": 2}))
    cracks = simulation.cracks()
    assert np.ptp(cracks["x"]) > 1.2 and np.ptp(cracks["y"]) < 0.6  # it starts at 0.6 by 0.5
    assert any("has kinked" in text for text in simulation.warnings)


@pytest.mark.long
def test_a_turning_crack_resumes_on_its_way(tmp_path):
    first, whole = (
        shipped("examples/turning", TURNING | {"time.end": 0.8 * steps, "time.steps": steps})
        for steps in (2, 3)
    )
    run(first, tmp_path, progress=False)
    run(whole, tmp_path, resume=True, progress=False)
    resumed, (simulation, history) = load_results(tmp_path), solve(whole)
    assert resumed.history["crack_length"] == approx(history["crack_length"], rel=0.01)
    for axis in "xy":
        assert np.ptp(resumed.cracks[axis]) == approx(np.ptp(simulation.cracks()[axis]), abs=0.04)


def test_cells_as_large_as_the_length_are_not_taken_for_growth():
    keys = {"crack.0.normal": [*heading(125), 0], "phase_field.length": 0.2, "mesh.refinement": 1}
    simulation = Simulation(shipped("benchmarks/penny_growth", TILTED | keys | WELL))
    points = np.column_stack([simulation.cracks()[axis] for axis in "xyz"]) - (12, 12, 0)
    assert np.linalg.norm(points, axis=1).max() < 1.1


def test_the_points_of_a_crack_that_may_grow_end_on_its_outline():
    keys = {"crack.0.normal": [*heading(125), 0], "phase_field.length": 0.2} | COARSE
    cracks = Simulation(shipped("benchmarks/penny_growth", TILTED | keys | WELL)).cracks()
    points = np.column_stack([cracks[axis] for axis in "xyz"]) - (12, 12, 0)
    sector = np.arctan2(points[:, 2], points[:, :2] @ heading(35)) // (np.pi / 6)
    radii = [np.linalg.norm(points[sector == k], axis=1).max() for k in range(6)]
    assert radii == approx([1] * 6, abs=0.2 * 0.2)


@pytest.mark.long
def test_a_grown_outline_is_whole_and_keeps_off_a_plane_of_symmetry():
    keys = {"phase_field.length": 0.15, "domain.size": [5, 5, 5], "time.end": 4, "time.steps": 2}
    cracks = solve(shipped("examples/layers_3d", keys))[0].cracks()
    points, outer = cracks["x"] + 1j * cracks["y"], cracks["opening"] == 0
    rim = points[outer][np.argsort(np.angle(points[outer]))]
    assert rim.real.max() > 1.1  # it starts at 0.9
    assert np.abs(np.diff(rim)).max() < 1.5 * 0.15
    front = np.interp(np.angle(points[~outer]), np.angle(rim), np.abs(rim))
    assert (np.abs(points[~outer]) < front).all()


@pytest.mark.long
def test_a_run_warns_where_the_steps_or_the_cells_move_the_answer():
    def warned(keys, words):
        return any(words in text for text in solve(growing(COARSE | keys))[0].warnings)

    viscous = {"fluid.viscosity": 1.0, "time.end": 400.0, "rock.permeability": 0}
    assert warned(viscous | {"time.steps": 1}, "in one step")
    assert not warned(viscous | {"time.end": 3.0, "time.steps": 8}, "in one step")
    turning = {"phase_field.length": 0.2, "time.steps": 2}
    simulation, _ = solve(shipped("examples/turning", COARSE | turning))
    assert any("has turned" in text for text in simulation.warnings)
