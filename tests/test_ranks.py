"""One rank against two."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from cases import shipped, solve

from phasefield_hf import load_results
from phasefield_hf.verification.bedded import shale
from phasefield_hf.verification.bench import centred
from phasefield_hf.verification.exact import data
from phasefield_hf.verification.kgd_cases import QUARTER

COARSE = {"phase_field.length": 0.1, "mesh.refinement": 2, "time.end": 1.0, "time.steps": 2}
GROWN = centred(40, 0.25) | {"phase_field.length": 0.04, "time.end": 1.6, "time.steps": 8}
SHEARED = {"model.preset": "default", "phase_field.length": 0.04, "mesh.refinement": 2}
SHEARED |= {"in_situ.sigma_xx": 1e7, "in_situ.sigma_yy": 1e7, "in_situ.sigma_xy": 7e6}
SHEARED |= {"crack.0.dilation_angle": 5, "crack.0.friction_coefficient": 0.5}
CONFINED = {"in_situ.sigma_xx": 12e6, "in_situ.sigma_yy": 1e7, "time.steps": 2}
TURNING = CONFINED | {"crack.0.points": [[19.8, 19.85], [20.2, 20.15]]}
CROSSED = CONFINED | {"crack.1.points": [[20.45, 19.8], [20.45, 20.2]]}
CROSSED |= {"time.end": 2.2, "time.steps": 1, "phase_field.length": 0.05}
DOUBLING = {"phase_field.resolution": 5, "time.steps": 2, "rock.permeability": 1e-23}
COLD = {"crack.0.points": [[-40, 100], [40, 100]], "injection.1.point": [36, 100], "time.end": 1e6}
COLD |= {"phase_field.length": 3, "mesh.refinement": 1.5, "rock.thermal_expansion": 1e-6}
BAND = {"model.preset": "default", "model.initial_crack": "driving_force"}
INFINITE = {"domain.infinite": True}
RANDOM = {"mean": 120, "deviation": 50, "correlation_length": 0.2, "seed": 1}
UNEVEN = {"rock.fracture_energy": RANDOM, "time.steps": 2, "rock.permeability": 0}
UNEVEN["region"] = {"x": [20.35, 20.45], "fracture_energy": 20}
FREE = {"phase_field.paths": "free"}
PINNED = {"support": {"point": [0.3, 0.04], "force": [1e4, 0]}, "time.steps": 2}
PINNED["support.1"] = {"point": [0.2, 0.1], "displacement": {"x": 1e-5}}
CASES = {
    "uneven": ("kgd_tight", GROWN | UNEVEN, 0.03),
    "free": ("kgd_tight", GROWN | FREE | {"time.steps": 2}, 0.02),
    "proppant": ("../examples/proppant", {"time.end": 5000, "time.steps": 5}, 0.03),
    "supports": ("mandel", PINNED, 1e-6),
    "paper": ("injection", COARSE, 1e-6),
    "window": ("kgd", QUARTER | COARSE | {"phase_field.length": 0.04, "time.end": 2.0}, 0.01),
    "default": ("injection", COARSE | {"model.preset": "default"}, 1e-6),
    "krylov": ("injection", COARSE | BAND | {"solver.linear": "krylov"}, 1e-6),
    "plate": ("mandel", {"time.steps": 5}, 1e-6),
    "penny": ("penny", {"phase_field.length": 0.25, "domain.size": [4, 24, 4]} | INFINITE, 1e-6),
    "friction": ("sneddon", SHEARED, 1e-6),
    "band-friction": ("sneddon", SHEARED | BAND, 1e-6),
    "growth": ("kgd_tight", GROWN, 5e-3),
    "doubling": ("kgd_tight", GROWN | DOUBLING, 0.01),
    "wake": (
        "penny_axial",
        {"time.end": 0.025, "time.steps": 2, "phase_field.resolution": 7},
        0.01,
    ),
    "turning": ("kgd_tight", GROWN | TURNING, 0.02),
    "heat": ("cold_fracture", COLD, 1e-4),
    "shale": ("kgd_tight", GROWN | CONFINED | shale(30, fracture_energy=100), 0.02),
    "crossing": ("kgd_tight", GROWN | CROSSED, 0.03),
}


def toml(value):
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}={toml(item)}" for key, item in value.items()) + "}"
    return json.dumps(value)


def on_two_ranks(name, overrides, folder):
    keys = overrides | {"output.report": False}
    settings = [f"{key}={toml(value)}" for key, value in keys.items() if value is not None]
    command = [Path(sys.executable).with_name("mpirun"), "-n", "2", sys.executable, "-m"]
    command += ["phasefield_hf", "run", data(f"benchmarks/{name}.toml"), "-o", folder]
    return subprocess.run(
        [*command, "--set", *settings], capture_output=True, text=True, timeout=400
    )


LONG_ONES = ("shale", "crossing", "turning", "doubling", "heat", "free", "uneven", "proppant")


@pytest.mark.parametrize(
    ("name", "overrides", "tolerance"),
    [
        pytest.param(*case, id=key, marks=[pytest.mark.long] * (key in LONG_ONES))
        for key, case in CASES.items()
    ],
)
def test_two_ranks_give_the_result_of_one(name, overrides, tolerance, tmp_path):
    _, alone = solve(shipped(f"benchmarks/{name}", overrides))
    done = on_two_ranks(name, overrides, tmp_path)
    assert done.returncode == 0, done.stderr
    shared = load_results(tmp_path).history
    compared = [
        k
        for k in alone
        if k.startswith(("crack_", "outflow.", "proppant_"))
        or k.endswith(("pressure", "opening", "temperature", "stored_heat"))
    ]
    for column in compared + ["centre.slip"] * ("in_situ.sigma_xy" in overrides):
        assert shared[column] == pytest.approx(alone[column], rel=tolerance), column


@pytest.mark.long
def test_two_ranks_outline_a_crack_in_3d(tmp_path):
    keys = {"phase_field.length": 0.25, "mesh.refinement": 2, "time.end": 1e-3, "time.steps": 1}
    done = on_two_ranks("penny_growth", keys, tmp_path)
    assert done.returncode == 0, done.stderr
    cracks = load_results(tmp_path).cracks
    rim = np.hypot(cracks["x"], cracks["z"])[cracks["opening"] == 0]
    assert len(rim) > 5 and rim == pytest.approx(1, abs=0.2 * 0.25)


def test_two_ranks_run_two_cases_of_a_sweep_at_once(tmp_path):
    command = [Path(sys.executable).with_name("mpirun"), "-n", "2", sys.executable, "-m"]
    command += ["phasefield_hf", "sweep", data("benchmarks/terzaghi.toml"), "-o", tmp_path]
    command += ["--vary", "time.steps=1,2,3", "--set", "output.report=false"]
    subprocess.run(command, check=True, timeout=120)
    for steps in (1, 2, 3):
        summary = load_results(tmp_path / f"time.steps={steps}").summary
        assert (summary["ranks"], summary["steps"]) == (1, steps)


def test_a_failure_reaches_both_ranks(tmp_path):
    done = on_two_ranks("kgd_tight", GROWN | {"solver.max_staggers": 1}, tmp_path)
    assert done.returncode == 1
    assert done.stderr.count("did not settle") == 1
