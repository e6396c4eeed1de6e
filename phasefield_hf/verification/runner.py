"""Runs benchmarks by name, and keeps their table."""

import os
from collections import Counter
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from functools import partial
from pathlib import Path

import numpy as np

from phasefield_hf.errors import CaseError, SolverError
from phasefield_hf.parallel import on_root
from phasefield_hf.verification import (
    axial,
    bedded,
    boreholes,
    discs,
    error_bars,
    fluids,
    friction,
    gels,
    hard_cases,
    laws,
    layered,
    loaded,
    long_cracks,
    meeting,
    paper_kgd,
    patches,
    paths,
    performance,
    porous,
    propped,
    ranks,
    scaling,
    spatial,
    stages,
    static,
    stimulation,
    sweeps,
    thermal,
    thermal_cracks,
    toughness,
    uneven,
)
from phasefield_hf.verification.bench import Bench
from phasefield_hf.verification.checks import Row, code, read_rows, write_rows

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
    friction.friction,
]
#: These join in at the level "paper". The sweeps come last, as they take far the longest.
THOROUGH: list[Benchmark] = [
    paper_kgd.kgd_paper,
    paper_kgd.kgd_causes,
    paper_kgd.kgd_jumps,
    laws.laws,
    toughness.kgd_inclined,
    friction.induced_slip,
    friction.aseismic_slip,
    stimulation.barton_bandis,
    stimulation.slip_weakening,
    stimulation.network_flow,
    paths.sharp_paths,
    paths.wings,
    paths.straight,
    paths.turning,
    uneven.weak_layer,
    uneven.random_toughness,
    uneven.free_straight,
    uneven.free_turning,
    uneven.plate_with_hole,
    meeting.crossing,
    meeting.joining,
    patches.patch_growth,
    patches.patch_wings,
    fluids.regimes,
    fluids.leak_off,
    fluids.decline,
    fluids.rubin,
    fluids.random_cases,
    boreholes.kirsch,
    boreholes.breakdown,
    boreholes.storage,
    stages.limited_entry,
    stages.clusters,
    propped.proppant,
    gels.power_law,
    thermal.cooling,
    thermal.cold_fracture,
    thermal.doublet,
    thermal_cracks.notched_wall,
    thermal_cracks.thermal_arrays,
    bedded.bedded_crack,
    bedded.bedded_kgd,
    bedded.weak_bedding,
    loaded.height,
    loaded.notched_plate,
    error_bars.error_bars,
    hard_cases.hard_cases,
    spatial.slab,
    discs.disc_slip,
    discs.discs,
    spatial.penny_growth,
    spatial.penny_turning,
    spatial.layers,
    long_cracks.doubling,
    long_cracks.field_test,
    long_cracks.penny_viscous,
    axial.penny_axial,
    layered.pkn,
    layered.wu,
    paths.sharp_paths_fine,
    stimulation.network,
    sweeps.sweep_sneddon,
    sweeps.sweep_injection,
    sweeps.sweep_kgd,
]
BY_NAME_ONLY: list[Benchmark] = [toughness.demo, performance.performance]
BY_NAME_ONLY += [ranks.ranks, scaling.scaling, stimulation.basel]
MARKER = "benchmarks.csv"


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
    traces: Path | None = None,
    baseline: Path | None = None,
) -> bool:
    """False after a miss that is not known, or if a benchmark that was named did nothing."""
    if unknown := [name for name in names if name not in BENCHMARKS]:
        raise CaseError(*map(_unknown, unknown))
    if baseline and not (baseline / "phasefield_hf" / "__main__.py").is_file():
        raise CaseError(f"--baseline: {baseline} holds no phasefield_hf/. Give the top of a clone.")
    inputs = peer, measurements, traces, baseline
    bench = Bench(Path(directory), level == "paper", overwrite, *inputs)
    rows = on_root(bench.comm, lambda: _claim(bench))
    chosen = [BENCHMARKS[name] for name in names] or QUICK + (THOROUGH if bench.thorough else [])
    verdicts: dict[str, Counter[str]] = {}
    bench.say(f"Code {code()}, level {level}")
    for benchmark in chosen:
        name, bench.checks, bench.imbalances = _name(benchmark), [], []
        bench.keep = partial(_keep, bench, name, level, rows)
        bench.say(f"{name}: {list_benchmarks()[name]}")
        try:
            benchmark(bench)
        except SolverError as error:
            bench.say(f"  {error}")
            bench.at_most("runs that failed", 1, 0)
        if bench.imbalances:
            bench.at_most("all runs: mass balance", np.max(bench.imbalances), 1e-4)
        for check in bench.checks:
            verdicts.setdefault(check.verdict, Counter())[name] += 1
    for verdict, counts in verdicts.items():
        where = "" if verdict == "held" else f", in {', '.join(counts)}"
        bench.say(
            f"{'All held' if list(verdicts) == ['held'] else verdict}: {counts.total()}{where}"
        )
    bench.say(f"The figures and {MARKER} are in {bench.directory}")
    ran = {name for verdict, counts in verdicts.items() if verdict != "skipped" for name in counts}
    return "MISS" not in verdicts and ran >= set(names)


def _keep(bench: Bench, name: str, level: str, rows: list[Row]) -> None:
    others = [row for row in rows if row["benchmark"] != name]
    rows[:] = others + [check.row(name, level) for check in bench.checks]
    on_root(bench.comm, lambda: write_rows(bench.directory / MARKER, rows))


def _unknown(name: str) -> str:
    close = get_close_matches(name, BENCHMARKS, 1)
    hint = f"Did you mean {close[0]}? " if close else ""
    return f"benchmark: there is none named {name!r}. {hint}--list names them all."


def _claim(bench: Bench) -> list[Row]:
    """The rows of earlier benchmarks in this folder. Figures that are not ours stay safe."""
    marker = bench.directory / MARKER
    if marker.exists() and (rows := read_rows(marker)) is not None:
        return rows
    if not bench.overwrite and (marker.exists() or any(bench.directory.glob("*.png"))):
        raise CaseError(
            f"{bench.directory}: holds files that the benchmarks might replace. Choose another "
            "folder with -o, or allow it with --overwrite."
        )
    bench.directory.mkdir(parents=True, exist_ok=True)
    write_rows(marker, [])
    return []
