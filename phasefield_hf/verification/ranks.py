"""Work, memory and messages on up to 8 ranks. They are counted, so a few cores will do.

As a program, this solves one case under MPI and prints its counts.
"""

import json
import resource
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from mpi4py import MPI

from phasefield_hf import load_case
from phasefield_hf.verification import exact
from phasefield_hf.verification.bench import Bench
from phasefield_hf.verification.processes import alone, peak_bytes, place, process, python

#: Each grows by about an L in one step, and has its fine zone extended.
CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "2D": ("kgd_tight", {"mesh.refinement": 8, "time.end": 0.55}),
    "3D": ("penny_growth", {"time.end": 3.9}),
}
#: MPICH's ranks would otherwise spin on the cores that those they wait for need.
YIELDING = {"MPIR_CVAR_ENABLE_HEAVY_YIELD": "1", "MPIR_CVAR_POLLS_BEFORE_YIELD": "10"}


def ranks(bench: Bench) -> None:
    """Balance and messages on 2, 4 and 8 ranks.

    The start of growth, with a new fine zone, multigrid and `solver.tolerance = 0.02`:
    `kgd_tight.toml` with L/h = 8, and `penny_growth.toml`.
    Work is a rank's cells or its fine cells, whichever is further above the
    mean, on any mesh of the run. Memory is a rank's peak, less what it had after its imports.
    For each rank and stagger, messages are those of PETSc's solvers, and collectives ours too.
    """
    alone(bench)
    for name in CASES:
        for count in (2, 4, 8):
            folder, label = place(bench, f"ranks-{name}-{count}"), f"{name}, {count} ranks"
            process([*python(count), __name__, name], folder, YIELDING)
            counts = json.loads((folder / "counts.json").read_text())
            for key in ("work", "memory"):
                bench.at_most(f"{label}: most {key} over the mean", counts.pop(key), 1.3)
            for key, value in counts.items():
                bench.note(f"{label}: {key}", value)


class _Counting(MPI.Intracomm):
    __module__ = MPI.__name__  # by which petsc4py knows a communicator
    calls = 0


def _counted(name: str) -> Callable[..., Any]:
    def call(self: _Counting, *arguments: Any, **options: Any) -> Any:
        _Counting.calls += 1
        return getattr(MPI.Intracomm, name)(self, *arguments, **options)

    return call


def _peak() -> int:
    return peak_bytes(resource.getrusage(resource.RUSAGE_SELF))


def _count(name: str) -> None:
    from petsc4py import PETSc

    from phasefield_hf import Simulation

    for method in ("Allreduce", "allreduce", "allgather", "alltoall", "bcast"):
        setattr(_Counting, method, _counted(method))
    PETSc.Log.begin()
    comm, (file, keys) = MPI.COMM_WORLD, CASES[name]
    keys = keys | {"time.steps": 1, "solver.linear": "krylov", "solver.tolerance": 0.02}
    case, before = load_case(exact.data(f"benchmarks/{file}.toml"), keys), _peak()
    simulation = Simulation(case, _Counting(comm))
    staggers = simulation.step()["staggered_iterations"]
    sent, statistics = PETSc.Log.Event("SNESSolve").getPerfInfo(), simulation.statistics()
    own = _peak() - before, sent["numMessages"], sent["messageLength"], sent["numReductions"]
    memory, messages, length, reductions = np.transpose(comm.allgather(own))
    counts = {
        "work": statistics["imbalance"],
        "memory": memory.max() / memory.mean(),
        "unknowns": statistics["unknowns"],
        "staggers": staggers,
        "collectives": (reductions.max() + _Counting.calls) / staggers,
        "messages": messages.mean() / staggers,
        "kB sent": length.mean() / staggers / 1e3,
    }
    if comm.rank == 0:
        with open("counts.json", "w") as out:
            json.dump(counts, out)


if __name__ == "__main__":
    _count(sys.argv[1])
