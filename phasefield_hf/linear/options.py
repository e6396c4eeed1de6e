"""PETSc options that apply to one solver only."""

import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from petsc4py import PETSc


class NotConverged(Exception):
    """An attempt at a step failed. Raised on all ranks together."""


class OutOfMemory(NotConverged):
    """A smaller step would not help."""

    def __init__(self, status: int) -> None:
        super().__init__(
            f"the factorisation ran out of memory (MUMPS status {status}). Use more nodes or "
            'memory, solver.linear = "krylov", or a larger phase_field.length, and resume'
        )


def mumps(kind: str, dimension: int) -> dict[str, str]:
    """An "lu" or "cholesky" factorisation. Minimum fill orders 2D meshes well, METIS 3D ones."""
    return {
        "pc_type": kind,
        "pc_factor_mat_solver_type": "mumps",
        "mat_mumps_icntl_7": "2" if dimension == 2 else "5",
        "mat_mumps_icntl_14": "60",  # spare workspace for pivoting, in per cent
    }


def weakly(method: Any) -> Callable[..., Any]:
    """A callback that does not keep its object alive.

    Python cannot collect a cycle that runs through PETSc, and each mesh held by one would hold
    on to some of MPI's two thousand communicators.
    """
    owner, function = weakref.proxy(method.__self__), method.__func__
    return lambda *arguments: function(owner, *arguments)


def prefixed(prefix: str, options: Mapping[str, str]) -> dict[str, str]:
    return {prefix + key: value for key, value in options.items()}


@contextmanager
def petsc_options(options: Mapping[str, str]) -> Iterator[None]:
    """Put options into PETSc's global table for a while. Those already in it win."""
    table = PETSc.Options()
    added = [key for key in options if key not in table]
    for key in added:
        table[key] = options[key]
    try:
        yield
    finally:
        for key in added:
            del table[key]
