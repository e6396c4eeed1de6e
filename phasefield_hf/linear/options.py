"""PETSc options that apply to one solver only."""

import re
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from petsc4py import PETSc

#: MUMPS's statuses where it has reserved too little for its pivoting, and where it can get no more.
WORKSPACE, NO_MEMORY = (-8, -9, -11, -14, -15, -17, -20), (-5, -7, -13, -19)
#: The most rows, times the square of the ranks, of a 2D block that PETSc factorises itself.
OWN_ROWS = 1_500_000
#: The options that any solver of this process has read.
READ: set[str] = set()


class NotConverged(Exception):
    """An attempt at a step failed. Raised on all ranks together."""


class OutOfMemory(NotConverged):
    """A smaller step would not help."""

    def __init__(self, status: int) -> None:
        self.status = status
        super().__init__(
            f"the direct solver ran out of memory (MUMPS status {status}). Use more nodes or "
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


def own(kind: str, ranks: int) -> dict[str, str]:
    """PETSc's own factors take a tenth of MUMPS's time to apply, but each rank needs them all."""
    options = {
        "pc_type": kind,
        "pc_factor_mat_ordering_type": "metisnd",
        "pc_factor_zeropivot": "1e-300",
        "pc_factor_shift_type": "none",
    }
    return options if ranks == 1 else {"pc_type": "redundant"} | prefixed("redundant_", options)


def cholesky(matrix: PETSc.Mat, dimension: int) -> dict[str, str]:
    """The factorisation that is quickest to use with this matrix."""
    ranks = matrix.comm.size
    small = dimension == 2 and matrix.size[0] * ranks**2 <= OWN_ROWS
    return own("cholesky", ranks) if small else mumps("cholesky", dimension)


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
    """Put options into PETSc's global table for a while. Those already in it win.

    PETSc notes a failed factorisation of MUMPS, but raises its own error after a failed solve, on
    all ranks. That leaves here as the failure of a step.
    """
    table = PETSc.Options()
    added = [key for key in options if key not in table]
    for key in added:
        table[key] = options[key]
    try:
        yield
    except PETSc.Error as error:
        if not (found := re.search(r"MUMPS.*INFOG\(1\) ?= ?(-\d+)", str(error))):
            raise
        if (status := int(found[1])) in (*WORKSPACE, *NO_MEMORY):
            raise OutOfMemory(status) from None
        raise NotConverged(f"the direct solver failed (MUMPS status {status})") from None
    finally:
        READ.update(key for key in options if table.used(key))
        for key in added:
            del table[key]
