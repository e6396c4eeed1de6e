"""The benchmark runner, and the shipped examples made coarse."""

import numpy as np
import pytest
from cases import shipped, solve

from phasefield_hf import CaseError, SolverError
from phasefield_hf.verification import exact, sweeps
from phasefield_hf.verification.runner import run_benchmarks


def test_a_benchmark_passes_draws_and_is_continued(tmp_path, capsys):
    assert run_benchmarks(["consolidation"], "quick", tmp_path)
    assert (tmp_path / "consolidation.png").stat().st_size > 10_000
    table = (tmp_path / "benchmarks.csv").read_text()
    assert run_benchmarks(["consolidation"], "quick", tmp_path)
    assert "continued" in capsys.readouterr().out
    assert (tmp_path / "benchmarks.csv").read_text() == table


@pytest.mark.parametrize("factor", [1.05, np.nan])
def test_a_miss_fails(tmp_path, monkeypatch, capsys, factor):
    mandel = exact.mandel
    monkeypatch.setattr(exact, "mandel", lambda *arguments: factor * mandel(*arguments))
    assert not run_benchmarks(["consolidation"], "quick", tmp_path)
    assert "MISS" in capsys.readouterr().out


def test_a_sweep_names_what_it_cannot_run_and_keeps_its_table_when_stopped(
    tmp_path, monkeypatch, capsys
):
    def solved(bench, panel, model, length, refinement, angle):
        if (length, model) == (0.02, "paper"):
            raise CaseError("case.toml: limits.cells: too many")
        if (length, model) == (0.02, "default"):
            raise SolverError("no solution")
        if refinement == 20:
            raise KeyboardInterrupt
        return {"centre": length}

    monkeypatch.setattr(sweeps, "sneddon_run", solved)
    with pytest.raises(KeyboardInterrupt):
        run_benchmarks(["sweep-sneddon"], "paper", tmp_path)
    assert "paper, L = 0.02, L/h = 10, 0 degrees: too large" in capsys.readouterr().out
    table = (tmp_path / "benchmarks.csv").read_text()
    assert table.count(",true") == 10 and table.count(",false") == 1
    assert {path.stem for path in tmp_path.glob("*.png")} == {
        f"sweep-sneddon-{title}" for title in ("length", "mesh", "angle")
    }


def test_bad_requests_are_refused_before_any_work(tmp_path):
    with pytest.raises(CaseError, match="Did you mean sneddon"):
        run_benchmarks(["snedon"], "quick", tmp_path)
    (tmp_path / "sneddon.png").write_text("mine")
    with pytest.raises(CaseError, match="--overwrite"):
        run_benchmarks(["sneddon"], "quick", tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_exact_toughness_solutions_hold_the_injected_volume():
    time = np.array([3.0])
    case = shipped("benchmarks/kgd_tight")
    kgd = exact.kgd_toughness(case, time)
    assert exact.sneddon_volume(case.rock, kgd.pressure, kgd.length) == pytest.approx(3e-4)
    assert kgd.pressure == pytest.approx(exact.griffith_pressure(case.rock, kgd.length[0]))
    penny = exact.penny_toughness(case, time)
    assert exact.penny(case.rock, penny.pressure, penny.length)[1] == pytest.approx(3e-4)


COARSE = {
    "turning": {"phase_field.length": 0.07, "mesh.refinement": 2, "time.end": 2.0},
    "joining": {"phase_field.length": 0.06, "mesh.refinement": 2, "time.end": 3.0},
    "field_water": {"phase_field.length": 0.8, "time.end": 60},
    "layers_3d": {"phase_field.length": 0.3, "domain.size": [5, 5, 5], "time.end": 5},
}


@pytest.mark.parametrize("name", sorted(p.stem for p in exact.data("examples").glob("*.toml")))
def test_an_example_grows_with_a_closed_ledger(name):
    simulation, history = solve(shipped(f"examples/{name}", COARSE[name] | {"time.steps": 5}))
    size = history.get("crack_length", history.get("crack_area"))
    assert size[-1] > 1.1 * size[0]
    assert history["mass_balance_error"].max() < 1e-4
    if name == "joining":
        assert history["second.pressure"][-1] == pytest.approx(
            history["well.pressure"][-1], rel=0.01
        )
    if name == "turning":
        cracks = simulation.cracks()
        assert np.ptp(cracks["x"]) > 1.2 and np.ptp(cracks["y"]) < 0.6
