"""What each version of the stored formats wrote must go on opening.

tests/stored/format-N holds the results and the checkpoint of `stored/case.toml` as version N wrote
them. Never write those folders again: add one when a version is raised.
"""

import shutil
from pathlib import Path

import pytest

from phasefield_hf import load_case, load_results, run

STORED = Path(__file__).with_name("stored")
FOLDERS = sorted(STORED.glob("format-*"))


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda path: path.name)
def test_stored_results_open_and_resume(folder, tmp_path):
    old = load_results(folder)
    assert old.history["injected_volume"][-1] == pytest.approx(1e-4)
    assert old.fields()["phase_field"].max() == pytest.approx(1)
    assert old.cracks["opening"].max() > 0

    longer = load_case(STORED / "case.toml", {"time.end": 1.5, "time.steps": 3})
    resumed = run(longer, shutil.copytree(folder, tmp_path / "old"), resume=True).history
    unbroken = run(longer, tmp_path / "new").history
    assert list(resumed["well.pressure"][:2]) == list(old.history["well.pressure"])
    for name in ("crack_length", "leaked_volume", "well.pressure"):
        assert resumed[name] == pytest.approx(unbroken[name], rel=0.02)
