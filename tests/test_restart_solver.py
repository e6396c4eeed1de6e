"""Restart with the real solver: a small growing crack against its unbroken run."""

import signal
import subprocess

import numpy as np
import pytest
from test_results_fake import command, launch

from phasefield_hf.results.reader import load_results

CASE = """
[domain]
size = [8.0, 8.0]
[mesh]
refinement = 2
[rock]
youngs_modulus = 17e9
poissons_ratio = 0.15
fracture_energy = 200.0
porosity = 0.01
permeability = 1e-16
[fluid]
viscosity = 1e-4
bulk_modulus = 2e9
[phase_field]
length = 0.06
[[crack]]
points = [[3.7, 4.0], [4.3, 4.0]]
[[injection]]
point = [4.0, 4.0]
rate = 1e-4
[time]
end = 3.0
steps = 6
[[probe]]
name = "well"
point = [4.0, 4.0]
[output]
frames = 3
checkpoint_interval = 0
report = false
"""


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    path = tmp_path_factory.mktemp("restart") / "case.toml"
    path.write_text(CASE)
    return str(path)


@pytest.fixture(scope="module")
def unbroken(case, tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    done = launch(folder, real=case)
    assert "Finished" in done.stdout, done.stdout + done.stderr
    results = load_results(folder)
    assert results.history["crack_length"][-1] > 1.5 * results.history["crack_length"][0]
    return results


def assert_same(folder, unbroken):
    resumed = load_results(folder)
    assert resumed.summary["status"] == "completed"
    np.testing.assert_allclose(resumed.history["time"], unbroken.history["time"])
    np.testing.assert_allclose(resumed.times, unbroken.times)
    for name in ("crack_length", "crack_volume", "leaked_volume", "well.pressure", "well.opening"):
        np.testing.assert_allclose(
            resumed.history[name], unbroken.history[name], rtol=5e-3, err_msg=name
        )
    errors = [results.history["mass_balance_error"] for results in (resumed, unbroken)]
    np.testing.assert_allclose(*errors, atol=1e-5)
    grid = resumed.fields()
    assert grid.n_cells == resumed.history["cells"][-1]
    assert grid.compute_cell_sizes()["Area"].sum() == pytest.approx(64.0)


@pytest.mark.long
def test_killed_during_writes_and_resumed_on_other_ranks(case, unbroken, tmp_path):
    launch(tmp_path, 1, real=case, die_at=[".npz", 3])
    done = launch(tmp_path, 2, real=case, resume=True, die_at=[".vtu", 2])
    assert "from t = 1 s on 2 ranks" in done.stdout, done.stdout + done.stderr
    assert "from t = 2.5 s on 1 rank" in launch(tmp_path, 1, real=case, resume=True).stdout
    assert_same(tmp_path, unbroken)


def test_stopped_and_then_killed_in_a_step_from_the_command_line(case, unbroken, tmp_path):
    arguments = ("-m", "phasefield_hf", "run", case, "-o", tmp_path, "--resume")
    for ranks, number in ((2, signal.SIGTERM), (1, signal.SIGKILL)):
        with subprocess.Popen(command(ranks, *arguments), stdout=subprocess.PIPE, text=True) as job:
            next(line for line in job.stdout if "%" in line)
            job.send_signal(number)
            job.communicate(timeout=120)
        status = "running" if number == signal.SIGKILL else "interrupted"
        assert job.returncode != 0 and load_results(tmp_path).summary["status"] == status
    subprocess.run(command(1, *arguments), check=True, timeout=300)
    assert_same(tmp_path, unbroken)
