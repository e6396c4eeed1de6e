"""How the time of a run goes with acceleration, ranks and size."""

import numpy as np

from phasefield_hf.verification.bench import Bench, centred
from phasefield_hf.verification.processes import Timed, alone, timed

COLUMNS = ("crack_length", "well.opening", "well.pressure")


def scaling(bench: Bench) -> None:
    """Speed against plain staggering, and scaling with ranks and size.

    Whole processes are timed, without the report. "accelerated" is half of `kgd_tight.toml` with
    L = 0.01 and L/h = 4, to 1.6 s at the quick level; "plain" the same with fresh factorisations on
    a mesh that is fine beforehand. The others are the injection example, with 360,000 unknowns
    and with 0.2 and 2 million. Its crack is a thin layer, which is always factorised. In the runs
    named "multigrid" it is a band.
    """
    alone(bench)
    timed(bench, "compile", "kgd_tight", {"time.end": 0.1, "time.steps": 1})
    _against_plain(bench)
    _ranks(bench)
    _sizes(bench, "", {}, (7000, 1.3))
    _sizes(bench, "multigrid-", {"model.initial_crack": "driving_force"}, (4000, 1.1))


def _against_plain(bench: Bench) -> None:
    """The quick level stops at 1.6 s, and refines only as far ahead as the crack gets by then."""
    end, steps, reach = (4.0, 40, 0.85) if bench.thorough else (1.6, 16, 0.35)
    keys = centred(160, 0.25, mirrored=True) | {"phase_field.length": 0.01, "mesh.refinement": 4}
    keys |= {"time.end": end, "time.steps": steps}
    fast = timed(bench, "accelerated", "kgd_tight", keys)
    keys |= {"solver.accelerate": False, "solver.max_staggers": 3000, "mesh.reach": reach}
    plain = timed(bench, "plain", "kgd_tight", keys)
    bench.at_least(
        "accelerated: times faster than plain staggering", plain.seconds / fast.seconds, 10
    )
    ratios = [fast.results.history[name][-1] / plain.results.history[name][-1] for name in COLUMNS]
    bench.within("accelerated: against its answer", np.array(ratios) - 1, 0.01)


def _ranks(bench: Bench) -> None:
    """The injection example with the solver that it gets by default, which factorises."""
    keys = {"model.preset": "default", "phase_field.length": 0.02, "mesh.refinement": 10}
    timed(bench, "compile", "injection", keys | {"mesh.refinement": 2, "time.steps": 1})
    one, two = (timed(bench, f"factorised-on-{n}", "injection", keys, n) for n in (1, 2))
    bench.at_least("factorised: unknowns", one.results.summary["unknowns"], 300_000)
    bench.at_least("factorised: times faster on 2 ranks", one.seconds / two.seconds, 1.6, 1.3)


def _sizes(bench: Bench, prefix: str, crack: dict[str, str], known: tuple[float, float]) -> None:
    """The injection example, whose every step is a coupled solve, on finer and finer meshes.

    `known` bounds the known misses of memory and of speed on two ranks.
    """

    def solved(name: str, size: float, refinement: float, ranks: int = 1) -> Timed:
        keys = {"model.preset": "default", "solver.linear": "krylov", "mesh.max_size": size}
        keys |= {"phase_field.length": 0.04, "mesh.refinement": refinement, **crack}
        keys |= {"time.end": 0.4, "time.steps": 3}
        return timed(bench, prefix + name, "injection", keys, ranks)

    small, large = solved("small", 0.04, 2), solved("large", 0.0124, 3.25)
    counts = [run.results.summary["unknowns"] for run in (small, large)]
    for name, count in zip(("small", "large"), counts, strict=True):
        bench.note(f"{prefix}{name}: unknowns", count)
    both = f"{prefix}large over small"
    bench.at_least(f"{both}: unknowns", counts[1] / counts[0], 10)
    bench.at_most(f"{both}: iterations a solve", large.iterations() / small.iterations(), 1.5)
    bench.at_most(f"{both}: time a solve", large.solve_time() / small.solve_time(), 15)
    bench.at_most(f"{prefix}large: bytes an unknown", large.memory / counts[1], 3000, known[0])
    speed_up = large.seconds / solved("large-2-ranks", 0.0124, 3.25, 2).seconds
    bench.at_least(f"{prefix}large: times faster on 2 ranks", speed_up, 1.6, known[1])
