"""Wells that hold a pressure, store fluid, load a hole or share their rate, and gels."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from cases import LONG, growing, shipped, solve
from holes import WHOLE, hole, quarter

from phasefield_hf import CaseError, Simulation, load_results, run
from phasefield_hf.cli.check import check_case
from phasefield_hf.verification import exact, exact_wells
from phasefield_hf.verification.bench import Bench, centred
from phasefield_hf.verification.gels import gel
from phasefield_hf.verification.kgd_cases import START, STIFF, tight
from phasefield_hf.verification.stages import STRESSES, entry_case

BREAKING = {"time.end": 66, "time.steps": 3, "phase_field.length": 0.03}


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_hole_at_a_pressure_has_kirsch_s_stresses(dimension, tmp_path):
    probes = [{"name": str(r), "point": [0, r / 10, 0.02][:dimension]} for r in (1, 2)]
    keys = {"injection.0.rate": None, "injection.0.pressure": [[0, 15e6], [1, 12e6]]}
    keys |= {"time": {"end": 2, "steps": 2}, "rock.biot_coefficient": 0, "probe": probes}
    case = hole(tmp_path, WHOLE | keys, dimension)
    history = solve(case)[1]
    assert history["well.pressure"] == pytest.approx([15e6, 12e6])
    for r in (1, 2):
        truth = [exact_wells.kirsch(case, p, r, np.pi / 2)[:2] for p in (15e6, 12e6)]
        found = np.c_[history[f"{r}.sigma_yy"], history[f"{r}.sigma_xx"]]
        assert found == pytest.approx(np.array(truth), rel=0.02)
    room = (1e-12 + 2 * np.pi * 0.1**2 * 1.25 / 25e9) * (0.04 if dimension == 3 else 1)
    assert history["well.rate"] == pytest.approx([5e6 * room, -3e6 * room], rel=0.02)


@pytest.mark.parametrize(
    ("dimension", "permeability"), [(2, 0), (2, 1e-18), pytest.param(3, 0, marks=pytest.mark.long)]
)
def test_a_flawless_hole_breaks_down(dimension, permeability, tmp_path):
    keys = BREAKING | {"rock.permeability": permeability, "time.end": 64}
    case = hole(tmp_path, keys | {"phase_field.length": 0.015 * dimension}, dimension)
    simulation, history = solve(case)
    (crack,) = simulation.statistics()["new_cracks"]
    truth = exact_wells.breakdown(case.rock, 20e6, 30e6, 10e6, permeability > 0)
    assert crack["wells"]["well"] == pytest.approx(truth, rel=0.03)
    assert simulation.cracks()["y"].max() < 0.02 and simulation.cracks()["x"].max() > 0.15
    assert history["mass_balance_error"].max() < 1e-5
    assert permeability or history["well.pressure"][-1] < 22e6


def test_without_a_strength_a_hole_stays_whole_and_the_run_says_so(tmp_path):
    simulation, history = solve(hole(tmp_path, WHOLE | {"time.steps": 1}))
    assert history["well.pressure"][0] > 30e6 and not history["crack_length"].any()
    assert any("rock.tensile_strength" in text for text in simulation.warnings)


@pytest.mark.long
def test_a_breakdown_goes_on_from_checkpoints_on_any_ranks(tmp_path):
    """Stopped before the crack starts, and again after it."""
    keys = quarter(tmp_path) | BREAKING | {"time.end": 88, "time.steps": 4, "output.report": False}
    whole = run(shipped("benchmarks/hole", keys), tmp_path / "whole", progress=False)
    for steps, ranks in ((2, 1), (3, 2), (4, 1)):
        part = keys | {"time.end": 22 * steps, "time.steps": steps, "output.report": steps == 4}
        command = [Path(sys.executable).with_name("mpirun"), "-n", str(ranks), sys.executable, "-m"]
        command += ["phasefield_hf", "run", exact.data("benchmarks/hole.toml"), "--resume", "-o"]
        command += [tmp_path / "parts", "--set", *(f"{k}={json.dumps(v)}" for k, v in part.items())]
        done = subprocess.run(command, capture_output=True, text=True, timeout=400)
        assert done.returncode == 0, done.stderr
    parts = load_results(tmp_path / "parts")
    for name in ("well.highest_pressure", "well.pressure", "compressed_volume"):
        assert parts.history[name] == pytest.approx(whole.history[name], rel=3e-3), name
    assert parts.history["crack_length"] == pytest.approx(whole.history["crack_length"], rel=0.03)
    assert len(parts.summary["new_cracks"]) == 1
    assert "A crack starts at" in (tmp_path / "parts/report.html").read_text()


def test_a_point_in_a_hole_feeds_both_wings_at_one_pressure():
    keys = {"injection.0.boundary": None, "injection.0.point": [0, 0], "rock.biot_coefficient": 0}
    keys |= {"crack": [{"points": [[-0.4, 0], [0.4, 0]]}], "rock.tensile_strength": None}
    keys |= {"probe": [{"name": k, "point": [x, 0]} for k, x in (("east", 0.2), ("west", -0.2))]}
    keys |= {"phase_field": {"length": 0.04, "propagate": False}, "in_situ": None}
    history = solve(shipped("benchmarks/hole", keys | {"time.steps": 1}))[1]
    compliance = exact_wells.radial_cracks(shipped("benchmarks/hole").rock, 0.1, 0.3)[1]
    assert history["well.pressure"] == pytest.approx(1e-4 / (1e-12 + compliance), rel=0.05)
    for side in ("east", "west"):
        assert history[f"{side}.pressure"] == pytest.approx(history["well.pressure"], rel=5e-3)


def test_a_well_below_griffith_s_pressure_fills_a_crack_that_stays():
    """Its tips are shut and under suction at first, which must not blunt them."""
    keys = centred(100, 2) | {"rock.permeability": 0, "fluid": {"viscosity": 1e-3}}
    keys |= {"injection.0.rate": None, "injection.0.pressure": 4.6e5, "phase_field.length": 0.4}
    case = shipped("benchmarks/kgd_tight", keys | {"time": {"end": 60, "steps": 3}})
    simulation, history = solve(case)
    start = simulation.statistics()["start"]["crack_length"]
    assert history["crack_length"] == pytest.approx(start, rel=2e-3)
    volume = exact.sneddon_volume(case.rock, 4.6e5, 2)
    assert history["injected_volume"][-1] == pytest.approx(volume, rel=0.04)
    assert 20 * history["injection.0.rate"][-1] < 1e-3 * volume


def test_storage_makes_a_crack_jump_to_the_length_that_holds_the_volume():
    rock, store = growing().rock, 2.5e-10
    critical, compliance = exact_wells.radial_cracks(rock, 0, 0.25)
    volume = critical * (store + compliance)
    keys = {"injection.0.storage": store, "rock.permeability": 0, "fluid.bulk_modulus": None}
    keys |= {"injection.0.schedule": [[0, 0.93 * volume], [1, 0.12 * volume]]}
    history = solve(growing(keys | {"injection.0.rate": None, "time": {"end": 2, "steps": 2}}))[1]
    jumped = exact_wells.stored_length(rock, 0, store, 1.05 * volume, 0.25)
    assert jumped > 0.75
    assert history["crack_length"] / 2 == pytest.approx([0.25, jumped], rel=0.03)


@pytest.mark.long
def test_a_long_crack_feels_the_well_s_storage():
    keys = LONG | {"injection.0.storage": 4e-11, "injection.0.rate": None, "time.steps": 1}
    keys["injection.0.schedule"] = [[0, 1.53e-4]]
    case = shipped("benchmarks/kgd_tight", keys)
    history = solve(case)[1]
    length = exact_wells.stored_length(case.rock, 0, 4e-11, history["injected_volume"][-1], 0.75)
    assert history["crack_length"] / 2 == pytest.approx(length, rel=0.01)


@pytest.mark.parametrize("dimension", [2, pytest.param(3, marks=pytest.mark.long)])
def test_perforations_share_the_rate_by_the_orifice_law(dimension):
    keys = entry_case(0.1, 6)
    if dimension == 3:
        places, holes = (100, 200, 300), {"perforations": 6, "diameter": 0.01}
        keys["domain"] = {"size": [400, 200, 200], "symmetry": ["bottom", "front"]}
        keys["crack"] = [{"centre": [x, 0, 0], "radius": 30, "normal": [1, 0, 0]} for x in places]
        keys["injection.0.cluster"] = [{"point": [x, 0, 0], **holes} for x in places]
        keys |= {"phase_field": {"length": 10, "propagate": False}, "in_situ.sigma_zz": 36e6}
        keys |= {"time": {"end": 1, "steps": 1}, "mesh": {"refinement": 1.5}}
    history = solve(shipped("examples/stage", keys))[1]
    rates = np.array([history[f"well.cluster_{i}.rate"][-1] for i in range(3)])
    assert rates / history["well.rate"][-1] == pytest.approx([0.3752, 0.3352, 0.2897], abs=2e-3)
    assert rates.sum() == pytest.approx(history["well.rate"][-1], rel=1e-4)
    assert history["well.pressure"][-1] - STRESSES[0] == pytest.approx(4.95e6, rel=0.03)


def test_a_power_law_fluid_drives_adachi_and_detournay_s_crack(tmp_path):
    bench, keys = Bench(tmp_path), STIFF | {"phase_field.length": 0.03, "time.steps": 6}
    case = tight(bench, keys | gel(exact.Scales.of(tight(bench, keys)), 0.5, 2.5 * START))
    history = solve(case)[1]
    truth = exact.power_law(case, history["time"][-1])
    assert history["crack_length"][-1] / 2 == pytest.approx(truth.length, rel=0.04)
    assert history["well.opening"][-1] == pytest.approx(truth.opening, rel=0.03)
    assert history["well.pressure"][-1] - 30e6 == pytest.approx(truth.pressure, rel=0.05)


@pytest.mark.parametrize(
    ("overrides", "named"),
    [
        ({"injection.0.pressure": 1e6}, ("injection.0.rate", "injection.0.pressure")),
        ({"injection.0.point": [1, 1]}, ("injection.0.point", "injection.0.boundary")),
        ({"boundary.wall.normal_load": 1e6}, ("injection.0.boundary", "boundary.wall.normal_load")),
        ({"fluid.consistency": 1, "fluid.flow_index": 0.5}, ("consistency", "fluid.viscosity")),
        ({"fluid.flow_index": 0.5}, ("fluid.flow_index", "fluid.consistency")),
        ({"mesh.adaptive": False}, ("rock.tensile_strength", "mesh.adaptive")),
        ({"model.coupling": "one_pressure"}, ("injection.0", "model.coupling")),
        ({"injection.0.boundary": "hole"}, ("hole", "wall")),
        ({"probe": [{"name": "well", "point": [1, 1]}]}, ("injection.0.name", "a probe")),
        ({"probe": [{"name": "p", "point": [0.01, 0.01]}]}, ("probe.0.point", "outside")),
    ],
)
def test_check_names_both_keys_of_a_contradiction(overrides, named, tmp_path):
    with pytest.raises(CaseError) as caught:
        check_case(hole(tmp_path, overrides))
    assert all(name in str(caught.value) for name in named), caught.value


def test_the_noise_of_a_record_ends_no_step_but_a_shut_in_does():
    rates = 1e-4 * np.random.default_rng(0).normal(1, 0.01, 200) * (np.arange(200) < 150)
    record = np.c_[0.008 * np.arange(200), rates].tolist()
    simulation = Simulation(growing({"injection.0.rate": None, "injection.0.schedule": record}))
    assert list(simulation._stepper.problem.model.events()) == pytest.approx([0, 1.2])
    assert simulation.step()["injected_volume"] == pytest.approx(0.008 * rates[:25].sum())
