"""The commands, their messages and their exit status."""

import csv
import errno
import os
import re
import subprocess
import sys
import tomllib
import types
from pathlib import Path

import pytest

from phasefield_hf import runner
from phasefield_hf.cli import doctor
from phasefield_hf.cli.arguments import TEMPLATES
from phasefield_hf.cli.main import execute
from phasefield_hf.errors import SolverError
from phasefield_hf.launcher import launched, own_mpirun
from phasefield_hf.load import load_case

INJECTION = str(TEMPLATES / "injection.toml")
PRESSURISED = str(TEMPLATES / "pressurised.toml")
TINY = ["--set", "phase_field.length=0.1", "mesh.refinement=2", "output.report=false"]


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def python(*arguments, ranks=1, **variables):
    launcher = [own_mpirun() or "mpirun", "-n", str(ranks)] if ranks > 1 else []
    return subprocess.run(
        [*launcher, sys.executable, *arguments],
        capture_output=True,
        text=True,
        timeout=120,
        env=os.environ | variables,
    )


@pytest.mark.parametrize("template", [path.stem for path in TEMPLATES.glob("*.toml")])
def test_each_template_checks_without_a_warning(template, capsys):
    assert execute(["new", "site/case.toml", "--template", template]) == 0
    assert execute(["check", "site/case.toml"]) == 0
    printed = capsys.readouterr()
    assert printed.out.endswith("site/case.toml is valid.\n") and not printed.err


def test_new_never_overwrites(tmp_path, capsys):
    (tmp_path / "case.toml").write_text("mine")
    assert execute(["new"]) == 2
    assert "exists already" in capsys.readouterr().err
    assert (tmp_path / "case.toml").read_text() == "mine"


def test_check_prints_si_values_regime_resolution_and_size(capsys):
    settings = ["--set", "rock.youngs_modulus=17 GPa", "time.steps=7", "--set", "model.split=none"]
    assert execute(["check", INJECTION, *settings, "fluid.viscosity=1e4 cP"]) == 0
    text = " ".join(capsys.readouterr().out.split())
    for expected in (
        "rock.youngs_modulus 1.7e+10 Pa",
        "time.steps 7 ",
        "model.split none",
        "Regime: Viscosity-dominated",
        "half length is 2 m =",
        "unknowns and",
    ):
        assert expected in text


@pytest.mark.parametrize("crack, said", [("cut_cells", True), ("driving_force", False)])
def test_check_says_that_thin_layers_take_no_multigrid(crack, said, capsys):
    keys = ["solver.linear=krylov", "phase_field.propagate=false", f"model.initial_crack={crack}"]
    assert execute(["check", PRESSURISED, "--set", *keys]) == 0
    assert ("layers are factorised" in capsys.readouterr().out) == said


def test_check_reads_the_mesh(tmp_path, capsys):
    (tmp_path / "site.geo").write_text(
        'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 20, 20}; Physical Surface("a") = {1};'
        'Physical Curve("roof") = {3}; Mesh.MeshSizeMax = 4;\n'
    )
    (tmp_path / "case.toml").write_text(
        'domain.mesh = "site.geo"\nrock = {youngs_modulus = 1e10, poissons_ratio = 0.2}\n'
    )
    assert execute(["check", "case.toml", "--set", "boundary.roof.displacement=free"]) == 0
    assert execute(["check", "case.toml", "--set", "boundary.rof.displacement=free"]) == 2
    assert "roof" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "absent.toml", "-o", "out"], "absent.toml: cannot be read"),
        (["run", INJECTION, "-o", "out", "--set", "rock.porosty=1"], "Did you mean 'porosity'"),
        (["run", INJECTION, "-o", "out", "--set", "time.end=2", "min"], "is not KEY=VALUE"),
        (["run", INJECTION, "-o", "out", "--set", "phase_field.length=1e-6"], "limits.cells"),
        (["run", INJECTION, "-o", "out", "--resume", "--overwrite"], "not allowed with"),
        (["check", INJECTION, "--set", "limits.memory=1 MB"], "limits.memory"),
        (["report", "out"], "holds no results"),
        (["sweep", INJECTION, "-o", "out", "--vary", "rock.porosity=0.1,2"], "must be below 1"),
        (["sweep", INJECTION, "-o", "out", "--vary", "mesh.refinement=2,900"], "refinement=900"),
        (["sweep", INJECTION, "-o", "out", "--vary", "rock.porosity="], "with its values"),
    ],
)
def test_bad_input_has_status_2_and_writes_nothing(arguments, message, tmp_path, capsys):
    assert execute(arguments) == 2
    error = capsys.readouterr().err
    assert message in error and "Traceback" not in error
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (SolverError("no convergence"), 1, "error: no convergence\n"),
        (runner.Interrupted(15, "Stopped."), 143, "Stopped.\n"),
        (KeyboardInterrupt(), 130, "Interrupted.\n"),
        (OSError(errno.ENOSPC, "No space left", "out/a"), 1, "error: out/a: No space left\n"),
    ],
)
def test_how_a_run_ends(error, status, message, monkeypatch, capsys):
    def fail(*arguments, **options):
        raise error

    monkeypatch.setattr(runner, "run", fail)
    assert execute(["run", PRESSURISED, "-o", "out"]) == status
    assert capsys.readouterr().err == message


def test_benchmark_passes_its_options_on_and_fails_on_a_miss(monkeypatch, capsys):
    calls = []
    fake = types.SimpleNamespace(
        list_benchmarks=lambda: {"a": "First.", "long": "Second."},
        run_benchmarks=lambda *given, **options: calls.append((given, options)) or len(calls) == 1,
    )
    monkeypatch.setitem(sys.modules, "phasefield_hf.verification.runner", fake)
    assert execute(["benchmark", "--list"]) == 0
    assert capsys.readouterr().out == "a     First.\nlong  Second.\n"
    assert execute(["benchmark", "a", "--level", "paper", "--peer", "other --fast"]) == 0
    assert execute(["benchmark"]) == 1
    assert calls[0][0][:2] == (["a"], "paper") and calls[0][1]["peer"] == "other --fast"


@pytest.mark.parametrize(
    ("arguments", "status", "once"),
    [
        (["run", "absent.toml", "-o", "out"], 2, "cannot be read"),
        (["run"], 2, "error:"),
        (["new"], 0, "Wrote"),
        (["check", PRESSURISED], 0, "is valid"),
    ],
)
def test_two_ranks_speak_once(arguments, status, once):
    done = python("-m", "phasefield_hf", *arguments, ranks=2)
    assert (done.returncode, (done.stdout + done.stderr).count(once)) == (status, 1)


def test_a_fault_on_one_rank_ends_all():
    code = """
import sys
from mpi4py import MPI
from phasefield_hf.cli import commands, main
commands.run = lambda arguments: 1 / 0 if MPI.COMM_WORLD.rank else MPI.COMM_WORLD.Barrier()
sys.exit(main.execute(["run", "case.toml", "-o", "out"]))
"""
    done = python("-c", code, ranks=2)
    assert done.returncode != 0
    assert "rank 1: Traceback" in done.stderr and "ZeroDivisionError" in done.stderr


def test_a_foreign_launcher_is_refused(tmp_path):
    copy = {"OMPI_COMM_WORLD_SIZE": "4", "OMPI_COMM_WORLD_RANK": "0"}
    done = python("-m", "phasefield_hf", "run", PRESSURISED, "-o", "out", **copy)
    assert done.returncode == 2 and "4 copies that cannot see each other" in done.stderr
    assert not (tmp_path / "out").exists()


def test_a_batch_script_is_not_taken_for_a_launcher(monkeypatch):
    monkeypatch.setattr(os, "environ", {"SLURM_NTASKS": "8", "SLURM_PROCID": "0"})
    assert launched() == (1, 0)
    os.environ.update(SLURM_STEP_NUM_TASKS="8", SLURM_PROCID="3")
    assert launched() == (8, 3)


def test_threads_are_limited_before_numpy_loads():
    code = """
import os, sys
del os.environ["OPENBLAS_NUM_THREADS"]
from phasefield_hf.__main__ import main
assert "numpy" not in sys.modules
sys.argv[1:] = ["new"]
main()
print(os.environ["OMP_NUM_THREADS"], os.environ["OPENBLAS_NUM_THREADS"])
"""
    done = python("-c", code, OMP_NUM_THREADS="3", OPENBLAS_NUM_THREADS="")
    assert done.stdout.endswith("3 1\n"), done.stderr


def test_doctor_passes_this_installation_and_names_a_foreign_mpirun(tmp_path, monkeypatch, capsys):
    foreign = tmp_path / "mpirun"
    foreign.write_text('#!/bin/sh\nshift 2\nexec "$@"\n')
    foreign.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    assert execute(["doctor"]) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert "ok compiler" in text and "ok MUMPS" in text and "ok libraries" in text
    assert f"warning mpirun {foreign}: it starts copies that cannot see each other" in text


def test_doctor_tries_every_dependency_and_names_one_that_is_broken(tmp_path, monkeypatch, capsys):
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    needed = {re.split("[<>=]", name)[0] for name in project["dependencies"]}
    assert needed - set(doctor.LIBRARIES.values()) == {"dolfinx-solver-real"}
    (tmp_path / "shapely.py").write_text("raise ImportError('no GEOS')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setattr(doctor, "TRIALS", doctor.TRIALS[:1])
    assert execute(["doctor"]) == 1
    assert "shapely (no GEOS)" in capsys.readouterr().out


def test_under_open_mpi_a_run_says_how_to_stop_it(monkeypatch, capsys):
    monkeypatch.setenv("OMPI_COMM_WORLD_SIZE", "1")
    assert execute(["run", PRESSURISED, "-o", "out", *TINY]) == 0
    assert "SIGUSR1" in "".join(capsys.readouterr())


def test_doctor_fails_without_a_compiler(monkeypatch, capsys):
    monkeypatch.setattr(doctor, "TRIALS", [t for t in doctor.TRIALS if t.name == "compiler"])
    monkeypatch.setenv("CC", "absent-compiler")
    assert execute(["doctor"]) == 1
    assert "FAILED  compiler" in capsys.readouterr().out


def test_a_sweep_outlives_a_failed_case_and_resumes_case_by_case(tmp_path, monkeypatch, capsys):
    solved, real, failing = [], runner.run, [2e6]

    def run(case, *arguments, **options):
        if case.cracks[0].pressure in failing:
            raise SolverError("no convergence")
        solved.append(case.cracks[0].pressure)
        return real(case, *arguments, **options)

    def table():
        with (tmp_path / "out" / "sweep.csv").open() as file:
            return list(csv.DictReader(file))

    monkeypatch.setattr(runner, "run", run)
    sweep = ["sweep", PRESSURISED, "-o", "out", *TINY, "--vary", "crack.0.pressure=2 MPa,+1 MPa"]
    assert execute(sweep) == 1
    assert [row["status"] for row in table()] == ["failed", "completed"]
    assert execute(sweep) == 2
    assert "already holds results" in capsys.readouterr().err
    failing.clear()
    assert execute([*sweep, "--resume"]) == 0
    assert solved == [1e6, 2e6]
    high, low = table()
    assert low["crack.0.pressure"] == "'+1 MPa"
    assert float(high["centre.opening"]) == pytest.approx(2 * float(low["centre.opening"]), 1e-3)
    rock = load_case(PRESSURISED).rock
    sneddon = 4 * 1e6 * 0.5 * (1 - rock.poissons_ratio**2) / rock.youngs_modulus
    assert float(low["centre.opening"]) == pytest.approx(sneddon, rel=0.15)
    assert (tmp_path / "out" / "sweep.png").read_bytes().startswith(b"\x89PNG")
