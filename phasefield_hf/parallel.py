"""Small collective helpers."""

import math
from collections.abc import Callable

import numpy as np
from mpi4py import MPI
from numpy.typing import ArrayLike, NDArray


def together[T](comm: MPI.Comm, work: Callable[[], T]) -> T:
    """Do rank-local `work`; if it fails on any rank, raise the first failure on all of them."""
    failure = None
    try:
        result = work()
    except Exception as error:
        failure = error
    for rank, reported in enumerate(comm.allgather(failure)):
        if reported is not None:
            raise failure if failure is not None and rank == comm.rank else reported
    return result


def on_root[T](comm: MPI.Comm, work: Callable[[], T]) -> T:
    """Do `work` on rank 0, and give its result or its failure to all ranks."""
    return comm.bcast(together(comm, lambda: work() if comm.rank == 0 else None))


def largest(comm: MPI.Comm, values: NDArray) -> float:
    """The largest magnitude over all ranks: 0 for no values, infinite if any is not a number."""
    local = float(np.abs(values).max(initial=0.0))
    return float(highest(comm, math.inf if math.isnan(local) else local))


def anywhere(comm: MPI.Comm, mask: NDArray | bool) -> bool:
    """Whether any entry is true on any rank."""
    return bool(highest(comm, np.any(mask)))


def total(comm: MPI.Comm, values: ArrayLike) -> NDArray:
    """The sum over all ranks, entry by entry."""
    return _reduced(comm, values, MPI.SUM)


def highest(comm: MPI.Comm, values: ArrayLike) -> NDArray:
    """The same for the maximum."""
    return _reduced(comm, values, MPI.MAX)


def _reduced(comm: MPI.Comm, values: ArrayLike, operation: MPI.Op) -> NDArray:
    buffer = np.array(values, dtype=float, order="C")
    if comm.size > 1:
        comm.Allreduce(MPI.IN_PLACE, buffer, operation)
    return buffer


def before(comm: MPI.Comm, count: int) -> int:
    """The sum of `count` over the lower ranks."""
    return sum(comm.allgather(count)[: comm.rank])


def joined(comm: MPI.Comm, rows: NDArray) -> NDArray:
    """The rows of all ranks, on all ranks. For crack-sized data, never for a whole field."""
    return np.concatenate(comm.allgather(rows))


def fetch(comm: MPI.Comm, blocks: dict[str, NDArray], wanted: NDArray) -> dict[str, NDArray]:
    """Rows `wanted` of arrays whose rows are spread over the ranks in consecutive blocks."""
    if not blocks:
        return {}
    starts = np.cumsum([0, *comm.allgather(len(next(iter(blocks.values()))))])
    owner = np.searchsorted(starts, wanted, side="right") - 1
    order = np.argsort(np.argsort(owner, kind="stable"))
    asked = comm.alltoall([wanted[owner == rank] - starts[rank] for rank in range(comm.size)])
    return {
        name: np.concatenate(comm.alltoall([blocks[name][rows] for rows in asked]))[order]
        for name in sorted(blocks)
    }


def machine_count(comm: MPI.Comm) -> int:
    """How many machines the ranks are on. Collective."""
    return len(set(comm.allgather(MPI.Get_processor_name())))
