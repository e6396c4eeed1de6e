"""Speed, as ratios of whole processes that this one starts and times, one after the other."""

import shlex
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from phasefield_hf import CaseError
from phasefield_hf.verification import exact
from phasefield_hf.verification.bench import Bench, centred
from phasefield_hf.verification.growth import compare
from phasefield_hf.verification.processes import Timed, alone, place, process, solving, timed

Keys = dict[str, Any]
#: A run that is just long enough to compile its forms.
BRIEF: Keys = {"time.end": 1e-6, "time.steps": 1}
#: The baseline is stopped once it has taken this many times as long.
PATIENCE = 5.5
TURNING: dict[str, Keys] = {
    "turning_D2": {},
    "turning_D8": {"in_situ.sigma_xx": 18e6, "injection.0.rate": 2.743482e-3},
}


def performance(bench: Bench) -> None:
    """Speed on two ranks, against a peer (--peer) and an older version (--baseline), by length.

    Whole processes are timed, without the report and with their forms compiled. Two ranks are
    measured against two processes that each solve the whole case at once: `turning.toml` over its
    first half, and `penny_tripled.toml` over its first third. "kgd" is `kgd_tight.toml`; "short"
    and "long" are half of it with no leak-off, grown to 0.5 and 5 m in 10 steps. "straight" is
    `turning.toml` with its crack along the largest stress, grown as long. A baseline is stopped
    after 5.5 times our time.
    """
    alone(bench)
    for file in ("turning", "penny_tripled", "kgd_tight"):
        timed(bench, "compile", file, BRIEF)
    _on_two_ranks(bench, "2D", "turning", {"time.end": 0.5, "time.steps": 4})
    _on_two_ranks(bench, "3D", "penny_tripled", {"time.end": 0.0068, "time.steps": 2})
    for part in (_against_peer, _turning, _tenfold, _penny):
        part(bench)


def _on_two_ranks(bench: Bench, name: str, file: str, keys: Keys) -> None:
    shared = timed(bench, f"{name}-on-2-ranks", file, keys, 2).seconds
    with ThreadPoolExecutor(2) as pool:
        folders = [place(bench, f"{name}-{k}-of-2") for k in (1, 2)]
        pair = np.mean([run[0] for run in pool.map(process, [solving(file, keys)] * 2, folders)])
    # They gain 2 t / pair over one process that takes t, and the ranks t / shared.
    label = f"{name}-on-2-ranks: share of what two processes gain"
    bench.at_least(label, pair / (2 * shared), 0.85, 0.4)


def _against_peer(bench: Bench) -> None:
    ours, case = timed(bench, "kgd", "kgd_tight", {}), bench.case("benchmarks/kgd_tight")
    truth = exact.kgd_toughness(case, ours.results.history["time"])
    for name, error in compare([], "", case, ours.results, truth).items():
        bench.within(f"kgd: {name} at 4 s", error[-1], 0.02)
    if bench.peer is None:
        bench.note("kgd: times faster than the peer, given --peer", None)
        return
    try:
        seconds = process(shlex.split(bench.peer), place(bench, "peer"))[0]
    except (OSError, ValueError, IndexError) as error:
        raise CaseError(f"--peer: {error}. Give a whole command, with absolute paths.") from None
    bench.at_least("kgd: times faster than the peer", seconds / ours.seconds, 30, 5)


def _against_baseline(bench: Bench, name: str, file: str, keys: Keys, ours: Timed) -> None:
    label = f"{name}: times faster than the baseline"
    if bench.baseline is None:
        bench.note(f"{label}, given --baseline", None)
        return
    path, folder = {"PYTHONPATH": str(bench.baseline.absolute())}, place(bench, f"{name}-baseline")
    process(solving(file, keys | BRIEF), folder, path)
    seconds = process(solving(file, keys), folder, path, PATIENCE * ours.seconds)[0]
    bench.at_least(label, seconds / ours.seconds, 5, 1)


def _turning(bench: Bench) -> None:
    case = bench.case("benchmarks/turning")
    volume = (10 / (2 * float(exact.kgd_toughness(case, np.array(1.0)).length))) ** 1.5
    keys: Keys = {"crack.0.points": [[99, 100], [101, 100]]}
    keys["injection.0.rate"] = volume * case.injections[0].volume(1.0)
    straight = timed(bench, "straight", "turning", keys)
    for name, keys in TURNING.items():
        ours = timed(bench, name, "turning", keys)
        bench.at_most(f"{name}: times as long as straight", ours.seconds / straight.seconds, 2, 4)
        _against_baseline(bench, name, "turning", keys, ours)


def _tenfold(bench: Bench) -> None:
    keys = centred(160, 0.25, mirrored=True) | {"rock.permeability": 0.0, "time.steps": 10}
    keys["domain.infinite"] = True
    unit = float(exact.kgd_toughness(bench.case("benchmarks/kgd_tight"), np.array(1.0)).length)
    short, long = (
        timed(bench, name, "kgd_tight", keys | {"time.end": (length / unit) ** 1.5})
        for name, length in (("short", 0.5), ("long", 5.0))
    )
    bench.within("long: half length", long.results.history["crack_length"][-1] / 10 - 1, 0.02)
    bench.at_most("long: time over that of short", long.seconds / short.seconds, 15, 60)
    bench.at_most("long: memory over that of short", long.memory / short.memory, 5)


def _penny(bench: Bench) -> None:
    ours, case = timed(bench, "penny", "penny_tripled", {}), bench.case("benchmarks/penny_tripled")
    truth = exact.penny_viscosity(case, ours.results.history["time"])
    errors = compare([], "", case, ours.results, truth)
    for name, label, limit in (
        ("half length", "radius", 0.03),
        ("centre opening", "opening", 0.05),
    ):
        bench.within(f"penny: {label} at the end", errors[name][-1], limit, 0.06)
        bench.within(f"penny: {label} in all rows", errors[name])
    _against_baseline(bench, "penny", "penny_tripled", {}, ours)
