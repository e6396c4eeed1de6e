"""Cracks that turn with the rock, branch, and start in arrays."""

import numpy as np
import pytest
from cases import shipped, solve
from pytest import approx

from phasefield_hf import CaseError, Simulation
from phasefield_hf.cli.check import check_case
from phasefield_hf.verification import uneven
from phasefield_hf.verification.bench import Bench

COARSE = {"mesh.refinement": 2, "time.end": 8.0, "time.steps": 4}


@pytest.mark.parametrize("share", [0.7, 1.4])
def test_a_crack_deflects_below_he_and_hutchinsons_ratio(tmp_path, share):
    cracks = solve(uneven.met_layer(Bench(tmp_path), 90, share, COARSE))[0].cracks()
    assert (cracks["x"].max() < 1.8, np.ptp(cracks["y"]) > 1) == (share < 1, share < 1)
    assert uneven.pieces(np.c_[cracks["x"], cracks["y"]], 0.15) == 1


def test_the_tougher_wing_stays():
    keys = {"domain.size": [40, 40], "domain.symmetry": None, "injection.0.point": [20, 20]}
    keys |= {"crack.0.points": [[19, 20], [21, 20]], "phase_field.length": 0.2}
    keys |= {"region": {"x": [20, 40], "fracture_energy": 104}, "time.end": 10.0}
    x = solve(shipped("examples/weak_layer", COARSE | keys))[0].cracks()["x"] - 20
    assert x.max() < 1.3 and x.min() < -3.4


def test_a_free_crack_forks_and_stays_in_one_piece():
    simulation, history = solve(shipped("examples/branching"))
    points = np.column_stack([simulation.cracks()[axis] for axis in "xy"])
    assert points[:, 1].max() > 20.4 and points[:, 1].min() < 19.6 and points[:, 0].max() < 2
    assert uneven.pieces(points, 0.15) == 1
    assert history["surface_energy"][-1] < history["released_energy"][-1]


def test_check_says_which_paths_and_where_free_ones_end(capsys):
    stressed = {"in_situ": {"sigma_xx": 2e7, "sigma_yy": 1e7}}
    check_case(shipped("examples/weak_layer", stressed))
    assert "tracked: the stress difference is 2.2 K_Ic" in capsys.readouterr().out
    free = shipped("examples/weak_layer", stressed | uneven.FREE)
    (warning,) = [text for text in free.warnings if "free paths" in text]
    length = 0.99 * float(warning.partition(" m would do")[0].split()[-1])
    finer = stressed | uneven.FREE | {"phase_field.length": 0.95 * length}
    assert not any("free paths" in w for w in shipped("examples/weak_layer", finer).warnings)
    with pytest.raises(CaseError, match=r"phase_field\.paths"):
        shipped("examples/weak_layer", {"phase_field.paths": "tracked", "model.normal": "averaged"})


def test_a_case_in_which_nothing_can_break_is_told_so():
    keys = {"rock.tensile_strength": None}
    assert "nothing that can break" in shipped("examples/quenched_wall", keys).warnings[0]


def test_an_array_starts_at_once_when_the_cold_has_reached_its_depth():
    keys = {"domain.size": [0.9, 1.0], "time.end": 2000.0, "time.steps": 4}
    early = solve(shipped("examples/quenched_wall", keys | {"time.end": 200.0, "time.steps": 1}))[0]
    assert not early.statistics()["new_cracks"]
    assert any("too thin" in text for text in early.warnings)
    new = solve(shipped("examples/quenched_wall", keys))[0].statistics()["new_cracks"]
    assert len(new) >= 3 and len({crack["time"] for crack in new}) == 1
    # 16 MPa erfc(0.15 m / 2 sqrt(kappa t)) is a tenth of the strength at 1,950 s.
    assert new[0]["time"] == approx(1950, rel=0.3)


@pytest.mark.long
def test_cracks_start_from_the_side_of_a_cooled_fracture():
    simulation = Simulation(shipped("benchmarks/cooled_fracture", {"phase_field.length": 0.4}))
    simulation.step()
    ends = np.array([crack["points"] for crack in simulation.statistics()["new_cracks"]])
    assert len(ends) >= 2
    assert ends.mean(axis=1)[:, 1] == approx(100, abs=0.1)
    assert np.ptp(ends[..., 0], axis=1).max() < 0.5
