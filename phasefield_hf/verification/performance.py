"""Speed, as ratios of whole processes that this one starts and times, one after the other."""

import shlex
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from phasefield_hf import CaseError
from phasefield_hf.verification import exact
from phasefield_hf.verification.bench import Bench, Keys, centred
from phasefield_hf.verification.gels import gel
from phasefield_hf.verification.growth import compare
from phasefield_hf.verification.kgd_cases import SOFT, START, tight, tight_keys
from phasefield_hf.verification.processes import Timed, alone, place, process, solving, timed

#: A run that is just long enough to compile its forms.
BRIEF: Keys = {"time.end": 1e-6, "time.steps": 1}
#: The baseline is stopped once it has taken this many times what its target would allow.
PATIENCE = 1.1
#: PyFrac's seconds for the viscous penny: the shorter of two runs, on a like machine.
PYFRAC = 47.0
TURNING: dict[str, Keys] = {
    "turning_D2": {},
    "turning_D8": {"in_situ.sigma_xx": 18e6, "injection.0.rate": 2.743482e-3},
}


def performance(bench: Bench) -> None:
    """Speed on two ranks, against a peer (--peer) and an older version (--baseline), by length.

    Whole processes are timed, without the report and with their forms compiled. Two ranks are
    measured against two processes that each solve the whole case at once: `turning.toml` over its
    first eighth, `penny_tripled.toml` over its first third, and with --traces `network.toml` over
    its first 20 s. "kgd" is `kgd_tight.toml`; "short" and "long" are half of it with no leak-off,
    grown to 0.5 and 5 m in 10 steps. "straight" is `turning.toml` with its crack along the largest
    stress, grown as long. "gel" is `power-law` at n = 0.4, and "breakdown" `hole.toml`, both with
    L/h = 4. "noisy" is "short" with 300 rates that scatter by 1 %. A baseline is stopped a tenth
    past its target, and its ratio is then a lower bound.
    """
    alone(bench)
    _on_two_ranks(bench, "2D", "turning", {"time.end": 0.125, "time.steps": 1})
    _on_two_ranks(bench, "3D", "penny_tripled", {"time.end": 0.0068, "time.steps": 2})
    if bench.traces is None:
        bench.note("network-on-2-ranks: share of what two processes gain, given --traces", None)
    else:
        keys = {"network.0.file": str(bench.traces.absolute()), "time.end": 20, "time.steps": 1}
        _on_two_ranks(bench, "network", "network", keys)
    for part in (_against_peer, _tenfold, _axial, _turning, _gel, _breakdown, _penny):
        part(bench)


def _warm(bench: Bench, name: str, file: str, keys: Keys, brief: Keys = BRIEF) -> Timed:
    """Timed, once its forms have been compiled."""
    timed(bench, "compile", file, keys | brief)
    return timed(bench, name, file, keys)


def _on_two_ranks(bench: Bench, name: str, file: str, keys: Keys) -> None:
    timed(bench, "compile", file, keys | BRIEF)
    shared = timed(bench, f"{name}-on-2-ranks", file, keys, 2).seconds
    with ThreadPoolExecutor(2) as pool:
        folders = [place(bench, f"{name}-{k}-of-2") for k in (1, 2)]
        pair = np.mean([run[0] for run in pool.map(process, [solving(file, keys)] * 2, folders)])
    # They gain 2 t / pair over one process that takes t, and the ranks t / shared.
    label = f"{name}-on-2-ranks: share of what two processes gain"
    bench.at_least(label, pair / (2 * shared), 0.8, 0.4)


def _against_peer(bench: Bench) -> None:
    ours, case = _warm(bench, "kgd", "kgd_tight", {}), bench.case("benchmarks/kgd_tight")
    truth = exact.kgd_toughness(case, ours.results.history["time"])
    for name, error in compare([], "", case, ours.results, truth).items():
        bench.within(f"kgd: {name} at 4 s", error[-1], 0.01, 0.015)
    if bench.peer is None:
        bench.note("kgd: times faster than the peer, given --peer", None)
        return
    try:
        seconds = process(shlex.split(bench.peer), place(bench, "peer"))[0]
    except (OSError, ValueError, IndexError) as error:
        raise CaseError(f"--peer: {error}. Give a whole command, with absolute paths.") from None
    bench.at_least("kgd: times faster than the peer", seconds / ours.seconds, 30, 5)


def _against_baseline(
    bench: Bench,
    name: str,
    file: str,
    keys: Keys,
    ours: Timed,
    target: float = 4,
    brief: Keys = BRIEF,
) -> None:
    label = f"{name}: times faster than the baseline"
    if bench.baseline is None:
        bench.note(f"{label}, given --baseline", None)
        return
    path, folder = {"PYTHONPATH": str(bench.baseline.absolute())}, place(bench, f"{name}-baseline")
    process(solving(file, keys | brief), folder, path)
    seconds = process(solving(file, keys), folder, path, PATIENCE * target * ours.seconds)[0]
    bench.at_least(label, seconds / ours.seconds, target, 0.5)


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
        _warm(bench, name, "kgd_tight", keys | {"time.end": (length / unit) ** 1.5})
        for name, length in (("short", 0.5), ("long", 5.0))
    )
    bench.within("long: half length", long.results.history["crack_length"][-1] / 10 - 1, 0.02)
    bench.at_most("long: time over that of short", long.seconds / short.seconds, 15, 60)
    bench.at_most("long: memory over that of short", long.memory / short.memory, 1.6)
    cells = long.results.history["cells"].max() / short.results.history["cells"].max()
    bench.at_most("long: cells over those of short", cells, 1.6, 2.2)
    end, scatter = (0.5 / unit) ** 1.5, np.random.default_rng(1).normal(1, 0.01, 300)
    record = np.c_[np.linspace(0, end, 300, endpoint=False), 1e-4 * scatter].tolist()
    well = {"point": keys.pop("injection.0.point"), "schedule": record}
    noisy = timed(bench, "noisy", "kgd_tight", keys | {"time.end": end} | {"injection.0": well})
    bench.at_most("noisy: time over that of short", noisy.seconds / short.seconds, 2)


def _axial(bench: Bench) -> None:
    ours, case = _warm(bench, "axial", "penny_axial", {}), bench.case("benchmarks/penny_axial")
    truth = exact.penny_viscosity(case, ours.results.history["time"])
    bench.within(
        "axial: radius in all rows",
        compare([], "", case, ours.results, truth)["half length"],
        0.015,
    )
    bench.at_most("axial: time over PyFrac's stated one", ours.seconds / PYFRAC, 1)


def _gel(bench: Bench) -> None:
    keys = tight_keys(SOFT | {"mesh.refinement": 4})
    keys |= gel(exact.Scales.of(tight(bench, SOFT)), 0.4, 3.8 * START)
    _against_baseline(bench, "gel", "kgd_tight", keys, _warm(bench, "gel", "kgd_tight", keys))


def _breakdown(bench: Bench) -> None:
    """It has to break before the forms of a crack are compiled."""
    keys, brief = {"mesh.refinement": 4}, {"mesh.refinement": 1, "phase_field.length": 0.05}
    ours = _warm(bench, "breakdown", "hole", keys, brief)
    _against_baseline(bench, "breakdown", "hole", keys, ours, brief=brief)


def _penny(bench: Bench) -> None:
    ours, case = timed(bench, "penny", "penny_tripled", {}), bench.case("benchmarks/penny_tripled")
    truth = exact.penny_viscosity(case, ours.results.history["time"])
    errors = compare([], "", case, ours.results, truth)
    late = truth.length >= 1.5 * (case.cracks[0].radius or 0.0)
    for name, label in (("half length", "radius"), ("centre opening", "opening")):
        bench.within(f"penny: {label} from 1.5 a0 on", errors[name][late], 0.03, 0.09)
    _against_baseline(bench, "penny", "penny_tripled", {}, ours, 3)
