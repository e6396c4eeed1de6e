"""One function a command, which returns the exit status. Each imports only what it needs."""

import shlex
from argparse import Namespace
from typing import Any

from phasefield_hf.case.document import parse_value
from phasefield_hf.cli.arguments import TEMPLATES
from phasefield_hf.errors import CaseError


def _overrides(arguments: Namespace) -> dict[str, Any]:
    return {key: parse_value(text) for key, text in arguments.set}


def new(arguments: Namespace) -> int:
    path = arguments.case
    text = (TEMPLATES / f"{arguments.template}.toml").read_text(encoding="utf-8")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError as error:
        raise CaseError(f"{error.filename}: exists already. Choose another name.") from None
    print(f"Wrote {path}. Edit it, then: python -m phasefield_hf check {shlex.quote(str(path))}")
    return 0


def check(arguments: Namespace) -> int:
    from phasefield_hf.cli.check import check_case
    from phasefield_hf.load import load_case

    case, picture = load_case(arguments.case, _overrides(arguments)), arguments.plot
    if picture:
        from phasefield_hf.results import files

        files.spare_inputs(case, [picture])
        if picture.suffix.lower() != ".png" or not picture.absolute().parent.is_dir():
            raise CaseError(f"--plot: {picture} must end in .png, and be in a folder that exists.")
    check_case(case)
    if picture:
        from phasefield_hf.report.plan import plan

        with files.replacing(picture) as file:
            plan(case).save(file, "png")
        print(f"Drawn in {picture}")
    return 0


def run(arguments: Namespace) -> int:
    from mpi4py import MPI

    from phasefield_hf import runner
    from phasefield_hf.load import load_case
    from phasefield_hf.parallel import on_root

    runner.run(
        on_root(MPI.COMM_WORLD, lambda: load_case(arguments.case, _overrides(arguments))),
        arguments.output,
        resume=arguments.resume,
        overwrite=arguments.overwrite,
        progress=not arguments.quiet,
    )
    return 0


def sweep(arguments: Namespace) -> int:
    from phasefield_hf.studies.sweep import run_sweep

    completed = run_sweep(
        arguments.case,
        _overrides(arguments),
        arguments.vary,
        arguments.output,
        resume=arguments.resume,
        overwrite=arguments.overwrite,
        progress=not arguments.quiet,
    )
    return 0 if completed else 1


def fit(arguments: Namespace) -> int:
    from phasefield_hf.studies.fit import run_fit

    run_fit(
        arguments.case,
        _overrides(arguments),
        arguments.vary,
        arguments.output,
        resume=arguments.resume,
        overwrite=arguments.overwrite,
        progress=not arguments.quiet,
    )
    return 0


def converge(arguments: Namespace) -> int:
    from mpi4py import MPI

    from phasefield_hf.load import load_case
    from phasefield_hf.parallel import on_root
    from phasefield_hf.studies.converge import run_convergence

    study = run_convergence(
        on_root(MPI.COMM_WORLD, lambda: load_case(arguments.case, _overrides(arguments))),
        arguments.output,
        resume=arguments.resume,
        overwrite=arguments.overwrite,
        progress=not arguments.quiet,
    )
    return 0 if study.complete else 1


def report(arguments: Namespace) -> int:
    from phasefield_hf.report.page import write_report

    print(f"Report: {write_report(arguments.directory)}")
    return 0


def benchmark(arguments: Namespace) -> int:
    from mpi4py import MPI

    from phasefield_hf.verification.runner import list_benchmarks, run_benchmarks

    if arguments.list:
        listed = list_benchmarks()
        if MPI.COMM_WORLD.rank == 0:
            width = max(map(len, listed))
            print("\n".join(f"{name:{width}}  {line}" for name, line in listed.items()))
        return 0
    passed = run_benchmarks(
        arguments.names,
        arguments.level,
        arguments.output,
        overwrite=arguments.overwrite,
        peer=arguments.peer,
        measurements=arguments.measurements,
        traces=arguments.traces,
        baseline=arguments.baseline,
    )
    return 0 if passed else 1


def doctor(arguments: Namespace) -> int:
    from phasefield_hf.cli.doctor import examine

    return 0 if examine() else 1
