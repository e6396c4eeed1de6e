"""Cracks as thin layers."""

import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from cases import growing, shipped, solve, static
from holes import WHOLE, hole
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pytest import approx

from phasefield_hf import CaseError, Simulation, load_case, load_results, run
from phasefield_hf.verification import discs, exact, patches, stimulation
from phasefield_hf.verification.bench import centred
from phasefield_hf.verification.friction import fault, heading, inclined

SHEARED = {"in_situ.sigma_xx": 2e7, "in_situ.sigma_yy": 2e7, "in_situ.sigma_xy": 1e7}
SHEARED |= {"crack.0.pressure": 1e7}
#: Four fractures, of 143.3 m in all, which cross and end on each other.
NETWORK = Path(__file__).with_name("stored") / "network" / "case.toml"


@settings(max_examples=3, derandomize=True, deadline=None, phases=[Phase.generate])
@given(ratio=st.floats(0.05, 0.4), angle=st.floats(0, 90))
def test_any_rock_and_angle_give_sneddons_crack(ratio, angle):
    keys = {"rock.poissons_ratio": ratio, "phase_field.length": 0.025, "mesh.refinement": 4}
    case = static(keys, angle)
    simulation, history = solve(case)
    assert history["crack_length"] == approx(1, rel=1e-4) == history["open_length"]
    assert history["crack_volume"] == approx(exact.sneddon_volume(case.rock, 1e6, 0.5), rel=0.01)
    cracks = simulation.cracks()
    x = np.hypot(cracks["x"] - 20, cracks["y"] - 20)
    error = cracks["opening"] / exact.sneddon_opening(case.rock, 1e6, 0.5, x) - 1
    assert np.abs(error[x < 0.1]).max() < 0.01 and np.abs(error[x < 0.475]).max() < 0.05
    assert cracks["weight"].sum() == approx(1, rel=1e-4)


def test_slip_and_moment_converge_to_those_of_the_shear_that_friction_does_not_hold():
    (cos, sin), errors = heading(27), []
    for refinement in (2, 4):
        case = inclined(27, False, {"mesh.refinement": refinement, "phase_field.length": 0.05})
        simulation, last = solve(case)
        peak = exact.sneddon_opening(case.rock, 1e8 * sin * (cos - 3**-0.5 * sin), 1)
        errors.append(abs(last["centre.slip"][0] / peak - 1))
    assert errors[1] < min(0.01, errors[0] / 2.5)
    assert last["seismic_moment"] == approx(1e10 * peak * np.pi / 2, rel=0.015)
    assert last["slipped_length"] == approx(2, rel=1e-3) and last["open_length"] < 0.01
    cracks = simulation.cracks()
    assert cracks["shear_stress"] == approx(3**-0.5 * cracks["normal_stress"], rel=1e-3)
    assert np.median(cracks["normal_stress"]) == approx(1e8 * sin**2, rel=0.01)


@pytest.mark.parametrize("banded", [False, True])
@pytest.mark.parametrize(("cohesion", "slips"), [(3e6, True), (5e6, False)])
def test_cohesion_holds_until_it_breaks_and_is_then_gone(cohesion, slips, banded, request):
    if banded:
        request.getfixturevalue("bands")
    case = static(SHEARED | {"crack.0.cohesion": cohesion, "mesh.refinement": 2})
    free = exact.sneddon_opening(case.rock, 4e6, 0.5)
    assert solve(case)[1]["centre.slip"] == approx(free * slips, abs=0.07 * free)


def test_dilation_opens_a_crack_that_slips_and_holds_it_back():
    simulation, last = solve(static(SHEARED | {"crack.0.dilation_angle": 12}))
    tangent = np.tan(np.radians(12))
    free = exact.sneddon_opening(simulation.case.rock, 4e6, 0.5)
    assert last["centre.slip"] == approx(free / (1 + 0.6 * tangent), rel=0.02)
    assert last["centre.opening"] == approx(tangent * last["centre.slip"], rel=1e-3)


@pytest.mark.parametrize(
    "second",
    [
        [[1.8, 1.5], [2.2, 2.5]],
        [[2.1, 2], [2.3, 2.6]],
        [[2.1, 2.003], [2.3, 2.6]],
        [[1.4, 1.98], [2.6, 2.03]],
        [[2.5, 2], [2.7, 2.4], [2.5, 2.7]],
    ],
    ids=["crosses", "ends on it", "nearly touches", "grazes", "goes on and bends"],
)
def test_cracks_that_meet_open_as_one_body(second):
    """By reciprocity, the volume under a pressure is what the walls of a free block give way by."""
    keys = {f"boundary.{side}.displacement": "roller" for side in ("left", "bottom")}
    keys |= {f"boundary.{side}.displacement": "plate" for side in ("right", "top")}
    keys |= {"domain.size": [4, 4], "probe.0.point": [4, 4], "mesh.refinement": 1.5}
    lines = ([[1.5, 2], [2.5, 2]], second)
    _, history = solve(static(keys | {"crack": [{"points": p, "pressure": 1e6} for p in lines]}))
    swelling = 4 * (history["centre.displacement_x"] + history["centre.displacement_y"])

    assert history["crack_volume"] == approx(swelling, rel=1e-3)
    length = 1 + np.linalg.norm(np.diff(second, axis=0), axis=1).sum()
    assert history["crack_length"] == approx(length, rel=2e-3)


def test_a_viscous_fluid_fills_an_empty_crack_in_one_long_step():
    keys = {"phase_field.propagate": False, "fluid.viscosity": 1e-3, "mesh.refinement": 3}
    case = growing(keys | {"time.end": 100, "time.steps": 1, "injection.0.rate": 1e-6})
    _, history = solve(case)
    truth = 1e-4 / exact.sneddon_volume(case.rock, 1, 0.25)
    assert history["well.pressure"] == approx(truth, rel=0.02)


@pytest.mark.long
def test_a_front_in_a_sealed_crack_goes_as_a_fracture_without_toughness():
    """Adachi and Detournay's similarity solution."""
    keys = centred(100, 4, mirrored=True) | {"phase_field": {"length": 0.15, "propagate": False}}
    keys |= {"fluid": {"viscosity": 0.1, "minimum_aperture": 1e-9}, "mesh.refinement": 2}
    keys |= {"in_situ.sigma_xx": 3e7, "in_situ.sigma_yy": 3e7, "rock.permeability": 0}
    case = growing(keys | {"injection.0.rate": 4e-4, "time.end": 10, "time.steps": 5})
    simulation, history = solve(case)
    modulus = exact.plane_modulus(case.rock)
    length = 0.6152 * (modulus * 4e-4**3 * 1e4 / 1.2) ** (1 / 6)
    cracks = simulation.cracks()
    front = cracks["x"][cracks["opening"] > 0.01 * cracks["opening"].max()].max()
    assert length < front < length + 0.4  # The cells are 0.3 m long.
    pressure = 0.545 * (modulus**2 * 1.2 / 10) ** (1 / 3)
    assert history["well.pressure"][-1] - 3e7 == approx(pressure, rel=0.06)


def test_a_well_feeds_a_network_that_cuts_out_a_block():
    lines = [[[3, y], [7, y]] for y in (4, 6)] + [[[x, 3], [x + 0.5, 7]] for x in (4, 5.5)]
    keys = {"model.preset": None, "boundary": None, "crack": [{"points": p} for p in lines]}
    keys |= {"phase_field.length": 0.1, "mesh.refinement": 1, "rock.permeability": 1e-18}
    keys |= {"injection": [{"point": [5, 4], "rate": 1e-3}], "time.end": 3, "time.steps": 3}
    keys |= {"fluid.bulk_modulus": 2.2e9}
    _, history = solve(shipped("benchmarks/injection", keys | {"probe.0.point": [5, 6]}))
    assert history["centre.pressure"][-1] > 1e5  # on the far side of the block
    assert history["mass_balance_error"].max() < 1e-4


def test_flow_through_a_network_that_reaches_the_sides():
    _, history = solve(stimulation.regular_network(2))
    found = [history[f"p{k}.pressure"][-1] / 1e6 for k in range(5)]
    assert found == approx(list(stimulation.PRESSURES.values()), abs=0.004)


def test_flow_along_a_fracture_that_closes_under_stress():
    _, history = solve(stimulation.closing(33))
    assert history["in.rate"][-1] == approx(7.516e-6, rel=0.02)
    assert history["middle.pressure"][-1] == approx(21.12e6, abs=0.02 * 15e6)
    assert history["mass_balance_error"].max() < 1e-4


@pytest.mark.long
def test_a_fault_whose_friction_falls_slips_further():
    _, history = solve(stimulation.weakening(25, 10, 10))
    assert history["slipped_length"][-1] == approx(2 * 5.507, rel=0.03)
    assert history["well.slip"][-1] == approx(3.415e-4, rel=0.03)


def test_turning_a_leaking_fracture_in_bedded_rock_changes_nothing():
    slips = []
    for angle in (0, 37):
        turn = np.array([heading(angle), heading(angle + 90)]).T
        (xx, xy), (_, yy) = turn @ [[14e6, 2e6], [2e6, 10e6]] @ turn.T
        bedding = {"normal": turn @ heading(120), "youngs_modulus": 1e10, "shear_modulus": 5e9}
        rock = {"youngs_modulus": 2e10, "poissons_ratio": 0.25, "porosity": 0.1}
        case = {
            "domain": {"size": [80, 80]},
            "mesh": {"refinement": 2},
            "rock": rock | {"permeability": 1e-18, "bedding": bedding | {"permeability": 1e-19}},
            "fluid": {"viscosity": 1e-3, "bulk_modulus": 2.2e9},
            "in_situ": {"sigma_xx": xx, "sigma_yy": yy, "sigma_xy": xy, "pore_pressure": 5e6},
            "phase_field": {"length": 0.2, "propagate": False},
            "crack": {"points": 40 + np.outer((-2, 2), turn[:, 0]), "hydraulic_aperture": 1e-4},
            "injection": {"point": [40, 40], "rate": 2e-6},
            "time": {"end": 20, "steps": 2},
        }
        last = solve(load_case(case))[1]
        slips.append([last["seismic_moment"][-1], last["leaked_volume"][-1]])
    assert min(slips[0]) > 0 and slips[1] == approx(slips[0], rel=0.02)


def test_an_open_hole_in_a_users_mesh_feeds_a_layer_that_reaches_its_wall(tmp_path):
    keys = WHOLE | {"phase_field": {"length": 0.02, "propagate": False}, "mesh.refinement": 2}
    keys |= {"crack": {"points": np.outer((0.05, 0.3), heading(40)), "hydraulic_aperture": 1e-4}}
    simulation, history = solve(hole(tmp_path, keys | {"time.steps": 2}))
    assert history["crack_length"] == approx(4 * 0.2, rel=0.01)
    assert simulation.cracks()["pressure"] == approx(history["well.pressure"][-1], rel=1e-3)
    assert history["mass_balance_error"].max() < 1e-4


def test_a_fracture_that_closes_under_stress_gives_its_fluid_back():
    case = stimulation.closing(0, 4.0)
    well = replace(case.injections[0], pressure=(), schedule=((0, 1e-7), (2e4, -1e-7)))
    time = replace(case.time, end=3e4, steps=3)
    _, history = solve(replace(case, injections=(well,), time=time))
    # 110 m of it take up 1e-3 m2: 0.2 mm / (1 + s / 5 MPa) rises from 0.04 to 0.049 mm.
    assert history["in.pressure"][[0, 2]] == approx(14.6e6, abs=0.3e6)


def test_slip_outlasts_its_pressure_through_a_restart(tmp_path):
    case, _, peak = fault(0.5, 25, 12, 10)
    well, end = case.injections[0], case.time.end
    back = replace(well, schedule=(*well.schedule, (end, -well.volume(end) / end)))
    case = replace(case, injections=(back,))
    pumped = run(case, tmp_path, progress=False).history
    assert pumped["well.slip"][-1] == approx(peak, rel=0.05)
    longer = replace(case, time=replace(case.time, end=1.3 * end, steps=13))
    history = run(longer, tmp_path, resume=True, progress=False).history
    assert history["mass_balance_error"].max() < 1e-4
    assert history["well.pressure"][-1] < 0.2 * pumped["well.pressure"][-1]
    assert history["well.slip"][10:] == approx(pumped["well.slip"][-1], rel=0.01)


def test_a_stimulated_network_on_two_ranks_and_its_report(tmp_path):
    _, alone = solve(load_case(NETWORK))
    assert alone["crack_length"] == approx(143.3, abs=0.05)
    assert alone["mass_balance_error"].max() < 1e-4 and alone["seismic_moment"][-1] > 0
    command = [Path(sys.executable).with_name("mpirun"), "-n", "2", sys.executable, "-m"]
    command += ["phasefield_hf", "run", NETWORK, "-o", tmp_path, "--set", "output.report=true"]
    subprocess.run(command, check=True, timeout=300)
    shared = load_results(tmp_path).history
    for name in ("well.pressure", "seismic_moment", "slipped_length", "crack_volume"):
        assert shared[name] == approx(alone[name], rel=5e-3), name
    drawn = {path.stem for path in (tmp_path / "plots").iterdir()}
    assert {"slip", "aperture", "slip_tendency", "moment", "moment_volume"} <= drawn


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"crack.0.barton_bandis": {"closure": 1e-4}}, "barton_bandis.stress"),
        ({"crack.0.slip_weakening": {"residual": 0.9, "distance": 1}}, "is above the friction"),
        (
            {"crack.0.slip_weakening": {"residual": 0.1, "distance": 1}, "mesh.adaptive": False},
            "crack.0.slip_weakening: needs the cracks as thin layers",
        ),
    ],
)
def test_bad_laws_are_named(keys, message):
    with pytest.raises(CaseError, match=message):
        static(keys)


def test_a_crack_in_a_boundary_is_a_band():
    keys = {"domain.symmetry": ["bottom"], "crack.0.points": [[19.5, 0], [20.5, 0]]}
    case = static(keys | {"probe.0.point": [20, 0]})
    phase_field = Simulation(case).fields().point_data["phase_field"]
    assert ((phase_field > 0.2) & (phase_field < 0.8)).any()


def test_a_disc_slips_towards_eshelbys_solution():
    """Linear tetrahedra are too stiff, by less as they get finer."""
    errors = []
    for length, refinement in ((0.4, 1.4), (0.2, 2)):
        simulation, last = solve(case := discs.sheared_disc(length, refinement))
        errors.append(1 - last["seismic_moment"][0] / discs.eshelby(case)[1])
    assert 0 < errors[1] < 0.6 * errors[0]
    assert last["crack_area"] == approx(np.pi, rel=0.01)
    cracks = simulation.cracks()
    assert cracks["shear_stress"] == approx(0.6 * cracks["normal_stress"], rel=1e-3)
    (warned,) = re.findall(r"too small by about (\d+)%", " ".join(simulation.warnings))
    assert int(warned) / 100 == approx(errors[1], rel=0.2)


@pytest.mark.long
def test_crossing_discs_share_their_fluid_and_slip_on_two_ranks(tmp_path):
    keys = {"mesh.refinement": 1, "time.steps": 2, "output.report": True}
    script = (
        "from phasefield_hf import run; from phasefield_hf.verification import discs;"
        f"run(discs.cluster(5, {keys}), {str(tmp_path)!r})"
    )
    command = [Path(sys.executable).with_name("mpirun"), "-n", "2", sys.executable, "-c", script]
    subprocess.run(command, check=True, timeout=600)
    shared, (_, alone) = load_results(tmp_path).history, solve(discs.cluster(5, keys))
    room = alone["crack_area"] * 1e-4 * (1 / 2.2e9 + 1 / 30e9)
    assert alone["well.pressure"] - 1e7 == approx(alone["injected_volume"] / room, rel=0.02)
    assert shared["seismic_moment"][-1] == approx(alone["seismic_moment"][-1], rel=0.01)
    assert alone["seismic_moment"][-1] > 0 and shared["mass_balance_error"].max() < 1e-6
    assert (tmp_path / "plots" / "slip_tendency.png").exists()


def test_a_polygon_through_a_slab_opens_as_a_plane_crack():
    corners = [[1.5, 2, -1], [2.5, 2, -1], [2.5, 2, 1], [1.5, 2, 1]]
    keys = {"phase_field.length": 0.04, "mesh.refinement": 2.5} | patches.AS_LAYER
    flat = keys | {"domain.size": [4, 4], "crack.0.points": [[1.5, 2], [2.5, 2]]}
    plane = solve(static(flat | {"probe.0.point": [2, 2]}))[1]
    keys |= {"domain.size": [4, 4, 0.05], "crack.0.points": corners, "probe.0.point": [2, 2, 0.02]}
    keys |= {f"boundary.{side}.displacement": "roller" for side in ("front", "back")}
    slab = solve(static(keys))[1]
    assert slab["crack_area"] == approx(0.05, rel=1e-3)
    assert slab["centre.opening"] == approx(plane["centre.opening"], rel=0.04)


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_probe_reads_the_very_point_where_layers_meet(dimension):
    middle, normals = np.full(dimension, 20.0), [[1, 0, 0], [0, 1, 0], [1, 1, 0], [1, -2, 1]]
    cracks = [{"centre": middle, "radius": 1, "normal": n} for n in [*normals, [0, 0, 1]]]
    if dimension == 2:
        cracks = [{"points": middle + np.outer((-1, 1), heading(a))} for a in (0, 90, 20)]
    keys = {"crack": [crack | {"pressure": 1e6} for crack in cracks], "probe.0.point": middle}
    keys |= {"domain.size": 2 * middle, "phase_field.length": 0.25, "mesh.refinement": 1}
    _, last = solve(static(keys))
    assert last["centre.pressure"] == approx(1e6) and last["centre.opening"] > 0
