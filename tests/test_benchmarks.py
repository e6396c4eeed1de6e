"""The benchmark runner, and the shipped examples made coarse."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from cases import shipped, solve

from phasefield_hf import CaseError, Simulation, SolverError
from phasefield_hf.verification import bench, checks, exact, runner, sweeps
from phasefield_hf.verification.runner import run_benchmarks


@pytest.fixture
def column(monkeypatch):
    """A benchmark of one short run, whose check and settings a test may change."""
    settings = {"time.steps": 2}
    checks = [lambda bench, results: bench.within("run: error", 0.01, 0.02)]

    def column(bench):
        """A column."""
        results = bench.run("column", bench.case("benchmarks/terzaghi", settings))
        for check in checks:
            check(bench, results)

    monkeypatch.setitem(runner.BENCHMARKS, "column", column)
    return settings, checks


def test_a_benchmark_is_continued(tmp_path, capsys, column):
    assert run_benchmarks(["column"], "quick", tmp_path)
    table = (tmp_path / "benchmarks.csv").read_text()
    assert run_benchmarks(["column"], "quick", tmp_path)
    printed = capsys.readouterr().out
    assert "continued" in printed and "All held" in printed
    assert (tmp_path / "benchmarks.csv").read_text() == table


@pytest.mark.parametrize("change", ["code", "case", "release"])
@pytest.mark.parametrize("overwrite", [False, True])
def test_results_of_other_code_or_settings_are_not_used(
    tmp_path, monkeypatch, column, change, overwrite
):
    run_benchmarks(["column"], "quick", tmp_path)
    if change == "code":
        monkeypatch.setattr(bench, "code", lambda: "other")
    elif change == "case":
        column[0]["solver.linear"] = "direct"
    else:
        (tmp_path / "column" / bench.STAMP).unlink()
        (tmp_path / "benchmarks.csv").write_text(",".join(checks.HEADER[:6]) + "\na,b,1,0,2,true\n")
    steps, step = [], Simulation.step
    monkeypatch.setattr(Simulation, "step", lambda self: steps.append(1) or step(self))
    assert run_benchmarks(["column"], "quick", tmp_path, overwrite=overwrite)
    assert len(steps) == 2
    assert (tmp_path / "column.earlier-1" / "history.csv").exists() != overwrite


def test_the_fingerprint_follows_the_solvers_source(tmp_path, monkeypatch):
    package = shutil.copytree(Path(checks.__file__).parents[1], tmp_path / "package")
    monkeypatch.setattr(checks, "__file__", package / "verification" / "checks.py")
    before = checks.code.__wrapped__()
    assert before == checks.code()
    with (package / "laws" / "flow.py").open("a") as file:
        file.write("# A comment changes no result.\n")
        file.flush()
        assert checks.code.__wrapped__() == before
        file.write("CHANGED = 1\n")
    assert checks.code.__wrapped__() != before


@pytest.mark.parametrize(
    ("check", "succeeds", "verdict", "passed"),
    [
        (lambda bench, _: bench.within("x", 0.03, 0.02), False, "MISS", "false"),
        (lambda bench, _: bench.within("x", [0, np.nan], 0.02, 0.04), False, "MISS", "false"),
        (lambda bench, _: bench.within("x", np.nan), False, "MISS", "false"),
        (lambda bench, _: bench.within("x", -0.03, 0.02, 0.04), True, "known miss", "false"),
        (lambda bench, _: bench.within("x", -0.05, 0.02, 0.04), False, "MISS", "false"),
        (lambda bench, _: bench.at_least("x", 1.4, 1.6, 1.3), True, "known miss", "false"),
        (lambda bench, _: bench.within("x", -0.35), True, "reported", ""),
        (lambda bench, _: bench.note("x", None), True, "skipped", ""),
    ],
)
def test_only_what_was_checked_and_held_passes(
    tmp_path, capsys, column, check, succeeds, verdict, passed
):
    column[1].append(check)
    assert run_benchmarks(["column"], "quick", tmp_path) == succeeds
    printed = capsys.readouterr().out
    assert f"{verdict}: 1, in column" in printed and "All held" not in printed
    row = checks.read_rows(tmp_path / "benchmarks.csv")[1]
    assert (row["verdict"], row["passed"]) == (verdict, passed)


def test_a_named_benchmark_that_is_skipped_fails(tmp_path, capsys):
    assert not run_benchmarks(["rubin"], "quick", tmp_path)
    assert "All held" not in capsys.readouterr().out


def test_a_sweep_names_what_it_cannot_run_and_keeps_its_table_when_stopped(
    tmp_path, monkeypatch, capsys
):
    def solved(bench, panel, model, length, refinement, angle):
        if length == 0.02:
            raise CaseError("case.toml: limits.cells: too many")
        if angle == 45:
            raise SolverError("no solution")
        if refinement == 20:
            raise KeyboardInterrupt
        return {"centre": length}

    monkeypatch.setattr(sweeps, "sneddon_run", solved)
    with pytest.raises(KeyboardInterrupt):
        run_benchmarks(["sweep-sneddon"], "paper", tmp_path)
    assert "L = 0.02, L/h = 10, 0 degrees: too large" in capsys.readouterr().out
    table = (tmp_path / "benchmarks.csv").read_text()
    assert [table.count(word) for word in (",true", ",reported", ",skipped", ",MISS")] == [
        0,
        4,
        1,
        1,
    ]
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
    "crossing": {"phase_field.length": 0.2, "mesh.refinement": 2, "time.end": 12.0},
    "field_water": {"phase_field.length": 0.8, "time.end": 60},
    "leak_off_test": {"phase_field.length": 0.08, "time.end": 50},
    "branching": {},
    "weak_layer": {"mesh.refinement": 2},
    "proppant": {"time.end": 5000},
    "quenched_wall": {"phase_field.length": 0.06, "time.end": "12 h"},
    "well_test": {"time.end": 200},
    "stage": {"time.end": 4},
    "notched_plate": {"phase_field.length": 0.05, "mesh.refinement": 2, "time.end": 0.55},
    "shear_stimulation": {"phase_field.length": 2.5},
    "shale": {"phase_field.length": 0.2, "mesh.refinement": 2, "time.end": 30},
    "field_3d": {"phase_field.length": 3.5, "mesh.refinement": 1, "time.end": 90},
    "doublet": {"phase_field.length": 12, "mesh.refinement": 1},
    "layers_3d": {"phase_field.length": 0.3, "domain.size": [5, 5, 5], "time.end": 5},
}
SLOW = ("field_3d", "layers_3d", "leak_off_test", "joining", "doublet", "crossing")
SLOW += ("branching", "weak_layer", "quenched_wall", "well_test", "field_water", "shale")


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(path.stem, marks=[pytest.mark.long] * (path.stem in SLOW))
        for path in sorted(exact.data("examples").glob("*.toml"))
    ],
)
def test_an_example_grows_with_a_closed_mass_balance(name):
    simulation, history = solve(shipped(f"examples/{name}", COARSE[name] | {"time.steps": 5}))
    size = history.get("crack_length", history.get("crack_area"))
    if name == "shear_stimulation":
        assert history["well.slip"][-1] > 1e-3 and history["well.pressure"].max() < 37e6
    elif name == "doublet":
        assert history["near.opening"][-1] > 1e-3 and history["heat_balance_error"].max() < 1e-4
        assert history["injector.pressure"][-1] < history["injector.pressure"][0] - 3e5
    else:
        assert size[-1] > 1.1 * size[0]
    assert history["mass_balance_error"].max() < 1e-4
    if name == "joining":
        assert any("another given crack" in text for text in simulation.warnings)
        assert history["second.pressure"][-1] == pytest.approx(
            history["well.pressure"][-1], rel=0.01
        )
    if name == "turning":
        cracks = simulation.cracks()
        assert np.ptp(cracks["x"]) > 1.2 and np.ptp(cracks["y"]) < 0.6
