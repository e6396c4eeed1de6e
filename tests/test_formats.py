"""What each version of the stored formats wrote must go on opening.

Each folder format-N under tests/stored holds the results and the checkpoint of the case.toml beside
it, as version N wrote them. Never write those folders again: add one when a version is raised.
`continued.csv` is the history that the oldest of them gave when it resumed its own checkpoint.
"""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from phasefield_hf import load_case, load_results, run, simulation
from phasefield_hf.models.recipe import recipe_of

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
    # The stored steps had a leak-off that was some per cent off.
    for name, error in {"crack_length": 0.02, "leaked_volume": 0.04, "well.pressure": 0.02}.items():
        assert resumed[name][-1] == pytest.approx(unbroken[name][-1], rel=error)


@pytest.mark.parametrize(
    "folder", sorted(STORED.glob("*/format-*")), ids=lambda path: str(path.relative_to(STORED))
)
def test_a_stored_checkpoint_goes_on_as_it_did_in_its_own_release(folder, tmp_path, monkeypatch):
    def as_released(case):
        """That release's paper's band did not drain, its well was wider, and it counted lengths
        to d = 0.95."""
        if case.model.preset != "paper":
            return recipe_of(case)
        printed = replace(case, model=replace(case.model, permeability="printed"))
        return recipe_of(printed).with_constants(well_radius=1.0, indicator_full=0.95)

    monkeypatch.setattr(simulation, "recipe_of", as_released)
    expected = np.genfromtxt(
        folder.with_name("continued.csv"), delimiter=",", names=True, deletechars=""
    )
    old = load_results(folder)
    assert old.fields()["opening"].max() > 0 and old.cracks["opening"].max() > 0
    keys = {"time.end": float(expected["time"][-1]), "time.steps": len(expected)}
    longer = load_case(folder.with_name("case.toml"), keys)
    resumed = run(longer, shutil.copytree(folder, tmp_path / "old"), resume=True).history
    assert set(expected.dtype.names) <= set(resumed)
    new = slice(len(old.history["time"]), None)
    # That release had another friction, leak-off and viscous tip, so it goes on a little apart.
    confined = folder.parent.name == "confined"
    for name in ("crack_length", "crack_volume", "leaked_volume", "well.pressure", "well.opening"):
        tolerance = (0.06 if name == "leaked_volume" else 0.03) if confined else 0.005
        assert resumed[name][new] == pytest.approx(expected[name][new], rel=tolerance), name
