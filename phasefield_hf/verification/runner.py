"""Runs benchmarks by name, and keeps their table."""

from __future__ import annotations

import csv
import os
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from functools import partial
from pathlib import Path

from phasefield_hf.errors import CaseError, SolverError
from phasefield_hf.parallel import on_root
from phasefield_hf.verification import (
    fluids,
    paths,
    performance,
    porous,
    spatial,
    static,
    sweeps,
    toughness,
)
from phasefield_hf.verification.bench import Bench, Check

Benchmark = Callable[[Bench], None]

QUICK: list[Benchmark] = [
    static.sneddon_paper,
    static.sneddon,
    static.collinear,
    porous.consolidation,
    porous.injection_paper,
    porous.injection,
    toughness.kgd,
    fluids.viscous,
    spatial.penny,
]
#: These join in at the level "paper". The sweeps come last, as they take far the longest.
THOROUGH: list[Benchmark] = [
    toughness.kgd_paper,
    toughness.kgd_inclined,
    paths.turning,
    paths.joining,
    fluids.regimes,
    fluids.leak_off,
    fluids.rubin,
    fluids.random_cases,
    spatial.slab,
    spatial.penny_growth,
    spatial.layers,
    sweeps.sweep_sneddon,
    sweeps.sweep_injection,
    sweeps.sweep_kgd,
]
BY_NAME_ONLY: list[Benchmark] = [toughness.demo, performance.performance]
MARKER = "benchmarks.csv"
HEADER = ["benchmark", "check", "value", "lowest", "highest", "passed"]


def _name(benchmark: Benchmark) -> str:
    return benchmark.__name__.replace("_", "-")


BENCHMARKS = {_name(benchmark): benchmark for benchmark in QUICK + THOROUGH + BY_NAME_ONLY}


def list_benchmarks() -> dict[str, str]:
    return {name: (work.__doc__ or "").splitlines()[0] for name, work in BENCHMARKS.items()}


def run_benchmarks(
    names: Sequence[str],
    level: str,
    directory: str | os.PathLike[str],
    *,
    overwrite: bool = False,
    peer: str | None = None,
    measurements: Path | None = None,
) -> bool:
    """Whether every check held. Collective."""
    if unknown := [name for name in names if name not in BENCHMARKS]:
        raise CaseError(*map(_unknown, unknown))
    bench = Bench(Path(directory), level == "paper", overwrite, peer, measurements)
    rows = on_root(bench.comm, lambda: _claim(bench))
    chosen = [BENCHMARKS[name] for name in names] or QUICK + (THOROUGH if bench.thorough else [])
    missed = []
    for benchmark in chosen:
        name, bench.checks = _name(benchmark), []
        bench.keep = partial(_keep, bench, name, rows)
        bench.say(f"{name}: {list_benchmarks()[name]}")
        try:
            benchmark(bench)
        except SolverError as error:
            bench.say(f"  {error}")
            bench.at_most("runs that failed", 1, 0)
        missed += [name] * sum(not check.passed for check in bench.checks)
    verdict = (
        f"{len(missed)} missed, in {', '.join(dict.fromkeys(missed))}" if missed else "All held"
    )
    bench.say(f"{verdict}. The figures and {MARKER} are in {bench.directory}")
    return not missed


def _keep(bench: Bench, name: str, rows: list[list[str]]) -> None:
    rows[:] = [row for row in rows if row[0] != name] + [_row(name, c) for c in bench.checks]
    on_root(bench.comm, lambda: _write(bench.directory / MARKER, rows))


def _unknown(name: str) -> str:
    close = get_close_matches(name, BENCHMARKS, 1)
    hint = f"Did you mean {close[0]}? " if close else ""
    return f"benchmark: there is none named {name!r}. {hint}--list names them all."


def _claim(bench: Bench) -> list[list[str]]:
    """The rows of earlier benchmarks in this folder. Figures that are not ours stay safe."""
    marker = bench.directory / MARKER
    if marker.exists():
        with marker.open(newline="", encoding="utf-8", errors="replace") as file:
            rows = list(csv.reader(file))
        if rows[:1] == [HEADER]:
            return [row for row in rows[1:] if row]
    if not bench.overwrite and (marker.exists() or any(bench.directory.glob("*.png"))):
        raise CaseError(
            f"{bench.directory}: holds files that the benchmarks might replace. Choose another "
            "folder with -o, or allow it with --overwrite."
        )
    bench.directory.mkdir(parents=True, exist_ok=True)
    _write(marker, [])
    return []


def _row(name: str, check: Check) -> list[str]:
    numbers = (f"{value:.6g}" for value in (check.value, check.low, check.high))
    return [name, check.label, *numbers, str(check.passed).lower()]


def _write(path: Path, rows: list[list[str]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([HEADER, *rows])
