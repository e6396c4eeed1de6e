"""Error bars: the extrapolation on made-up errors, and the command on real runs."""

import csv
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from cases import growing, shipped, static
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from phasefield_hf import CaseError, SolverError, load_case, runner
from phasefield_hf.cli.arguments import TEMPLATES
from phasefield_hf.cli.main import execute
from phasefield_hf.studies import converge
from phasefield_hf.studies.extrapolation import extrapolate
from phasefield_hf.studies.resolutions import plan
from phasefield_hf.verification import exact

PRESSURISED = str(TEMPLATES / "pressurised.toml")
COARSE = ["--set", "phase_field.length=0.04", "mesh.refinement=2", "output.report=false"]
FLAT, SOLID = growing(), shipped("benchmarks/penny_growth")


def made_up(case, law):
    """Each run's result by `law` of its L, h / L and step, over those of the case."""
    return {
        role: np.atleast_1d(
            law(
                run.case.phase_field.length / case.phase_field.length,
                case.mesh.refinement / run.case.mesh.refinement,
                case.time.steps / run.case.time.steps,
            )
        )
        for role, run in plan(case, Path()).items()
    }


def table(folder):
    with (folder / "convergence.csv").open() as file:
        rows = list(csv.reader(file))
    assert rows[0] == ["quantity", "finest", "estimate", "uncertainty"]
    return {name: list(map(float, values)) for name, *values in rows[1:]}


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    sizes=st.tuples(*[st.floats(-0.2, 0.2)] * 3),
    order=st.floats(1, 2),
    case=st.sampled_from([FLAT, SOLID]),
)
def test_the_interval_holds_the_limit_of_errors_of_first_order_or_higher(sizes, order, case):
    a, b, c = sizes
    runs = made_up(case, lambda length, h, step: 1 + a * length**order + b * h**2 + c * step)
    found = extrapolate(case, runs, 1.0)
    assert found.converging and abs(found.estimate - 1) <= found.uncertainty


def test_errors_of_first_order_are_taken_out():
    nominal = growing({"model.toughness": "nominal"})
    runs = made_up(nominal, lambda length, h, step: 1 + 0.04 * length - 0.1 * h + 0.02 * step)
    found = extrapolate(nominal, runs, 1.0)
    assert (found.finest, found.estimate) == approx((0.93, 1))
    assert found.shares == approx({"L": 0.025, "cells": 0.125, "step": 0.0125})


def test_a_result_that_hardly_changes_is_no_surer_than_the_least_share():
    runs = made_up(FLAT, lambda length, *_: 2 + 0.05 * length - 0.08 * length**0.5)
    alone, tied = (extrapolate(FLAT, runs, 2.0, least=least) for least in (0, 0.02))
    assert alone.uncertainty < abs(tied.estimate - 2) < tied.uncertainty


def test_a_slow_fall_widens_the_interval_and_a_rise_is_not_converging():
    slow = extrapolate(FLAT, made_up(FLAT, lambda length, *_: 1 + 0.2 * length**0.6), 1.0)
    assert slow.converging and abs(slow.estimate - 1) < slow.uncertainty
    rising = extrapolate(FLAT, made_up(FLAT, lambda length, *_: 1 + 0.05 / length), 1.0)
    assert not rising.converging and rising.estimate == rising.finest == approx(1.1)
    assert rising.uncertainty > 0.2


@pytest.mark.long
def test_sneddons_crack_is_within_its_bars_on_one_rank_and_two(tmp_path, capsys):
    keys = [*COARSE, "phase_field.length=0.02"]
    assert execute(["converge", PRESSURISED, "-o", str(tmp_path / "one"), *keys]) == 0
    assert "To narrow it" in capsys.readouterr().out
    found, rock = table(tmp_path / "one"), load_case(PRESSURISED).rock
    truth = {"crack_length": 1, "crack_volume": exact.sneddon_volume(rock, 1e6, 0.5)}
    truth |= {"centre.pressure": 1e6, "centre.opening": exact.sneddon_opening(rock, 1e6, 0.5)}
    assert list(found) == list(truth)
    for name, (_, estimate, uncertainty) in found.items():
        assert abs(estimate - truth[name]) <= uncertainty < 0.025 * truth[name], name
    assert (tmp_path / "one" / "convergence.png").read_bytes().startswith(b"\x89PNG")

    command = [Path(sys.executable).with_name("mpirun"), "-n", "2", sys.executable, "-m"]
    command += ["phasefield_hf", "converge", PRESSURISED, "-o", tmp_path / "two", *keys]
    done = subprocess.run(command, capture_output=True, text=True, timeout=200)
    assert done.returncode == 0 and done.stdout.count("To narrow it") == 1, done.stderr
    for name, values in table(tmp_path / "two").items():
        assert values == approx(found[name], rel=1e-3)


def test_a_study_that_failed_gives_no_bars_and_resumes_run_by_run(tmp_path, monkeypatch, capsys):
    solved, real, failing = [], runner.run, [0.02]

    def run(case, *arguments, **options):
        if case.phase_field.length in failing:
            raise SolverError("no convergence")
        solved.append(case.phase_field.length)
        return real(case, *arguments, **options)

    monkeypatch.setattr(runner, "run", run)
    command = ["converge", PRESSURISED, "-o", str(tmp_path), "--quiet", *COARSE]
    assert execute(command) == 1 and not (tmp_path / "convergence.csv").exists()
    assert execute(command) == 2
    assert "already holds results" in capsys.readouterr().err
    failing.clear()
    assert execute([*command, "--resume"]) == 0
    assert solved == [0.04, 0.064, 0.04, 0.02] and len(table(tmp_path)) == 4
    failing.append(0.02)
    assert execute([*command, "--overwrite"]) == 1 and not (tmp_path / "convergence.csv").exists()


@pytest.mark.long
def test_paths_that_differ_are_said_to(tmp_path, monkeypatch):
    real, bent = runner.run, static(angle=20).cracks

    def run(case, *arguments, **options):
        finest = case.phase_field.length < 0.04
        return real(replace(case, cracks=bent) if finest else case, *arguments, **options)

    keys = {"phase_field.propagate": True, "rock.fracture_energy": 1e5, "mesh.refinement": 2}
    case = static(keys | {"output.report": False})
    options = {"resume": False, "overwrite": False, "progress": False}
    assert not converge.run_convergence(case, tmp_path / "alike", **options).warnings
    monkeypatch.setattr(runner, "run", run)
    study = converge.run_convergence(case, tmp_path, **options)
    assert "different paths" in study.warnings[0] in (tmp_path / "convergence.txt").read_text()
    assert all(found.estimate == found.finest for found in study.quantities.values())


def test_rock_without_cracks_converges_in_its_cells_and_steps(tmp_path):
    case = shipped("benchmarks/terzaghi", {"output.report": False, "time.steps": 20})
    study = converge.run_convergence(case, tmp_path, resume=False, overwrite=False, progress=False)
    load, height = -case.boundaries["top"].traction[1], case.domain.size[1]
    truth = exact.terzaghi(case, load, height, np.array([case.time.end]))[0][0]
    found = study.quantities["base.pressure"]
    assert abs(found.estimate - truth) < 0.5 * abs(found.finest - truth) < found.uncertainty


def test_a_run_that_is_too_large_is_refused_before_any_starts(tmp_path):
    case = static({"limits.cells": 12000})
    with pytest.raises(CaseError, match=r"limits\.cells.*That is the run with"):
        converge.run_convergence(case, tmp_path, resume=False, overwrite=False, progress=False)
    assert not list(tmp_path.iterdir())
