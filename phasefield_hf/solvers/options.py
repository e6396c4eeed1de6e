"""PETSc options that apply to one solver only."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from petsc4py import PETSc


class NotConverged(Exception):
    """An attempt at a step failed. Raised on all ranks together."""


def mumps(kind: str, dimension: int) -> dict[str, str]:
    """An "lu" or "cholesky" factorisation. Minimum fill orders 2D meshes well, METIS 3D ones."""
    return {
        "pc_type": kind,
        "pc_factor_mat_solver_type": "mumps",
        "mat_mumps_icntl_7": "2" if dimension == 2 else "5",
        "mat_mumps_icntl_14": "60",  # spare workspace for pivoting, in per cent
    }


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
