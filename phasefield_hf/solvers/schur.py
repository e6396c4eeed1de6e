"""A Schur complement for the price of one factorisation.

MUMPS gives it by stopping before the last unknowns. petsc4py has no binding for that, so PETSc's
C functions are called directly.
"""

from __future__ import annotations

import ctypes

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from phasefield_hf.parallel import together
from phasefield_hf.solvers.options import NotConverged, mumps, petsc_options, prefixed

#: The factors themselves are not needed, so MUMPS drops them as it goes.
OPTIONS = prefixed("schur_", mumps("lu", 2) | {"mat_mumps_icntl_31": "1"})


def schur_complement(matrix: PETSc.Mat, kept: NDArray) -> NDArray:
    """The matrix with all unknowns eliminated but `kept`. Rank 0 names them, and gets it."""
    comm = matrix.comm.tompi4py()
    factorisation = PETSc.PC().create(comm)
    factorisation.setOptionsPrefix("schur_")
    factorisation.setOperators(matrix)
    rows = PETSc.IS().createGeneral(kept.astype(PETSc.IntType), comm)
    try:
        with petsc_options(OPTIONS):
            factorisation.setFromOptions()
            factorisation.setFactorSetUpSolverType()
            factors = factorisation.getFactorMatrix()
            together(comm, lambda: _call("MatFactorSetSchurIS", factors, rows))
            factorisation.setUp()
        if (status := factors.getMumpsInfog(1)) < 0:
            raise NotConverged(f"a Schur complement failed (MUMPS status {status})")
        return together(comm, lambda: _read(factors, len(kept)))
    finally:
        factorisation.destroy()


def _read(factors: PETSc.Mat, size: int) -> NDArray:
    values = np.zeros((size, size))
    if size:
        borrowed, every = ctypes.c_void_p(), np.arange(size, dtype=PETSc.IntType)
        count = np.ctypeslib.as_ctypes_type(PETSc.IntType)(size)
        _call("MatFactorGetSchurComplement", factors, ctypes.byref(borrowed), None)
        _call("MatGetValues", borrowed, count, every.ctypes, count, every.ctypes, values.ctypes)
        _call("MatFactorRestoreSchurComplement", factors, ctypes.byref(borrowed), 0)
    return values


def _call(name: str, *arguments: object) -> None:
    plain = (ctypes.c_void_p(a.handle) if isinstance(a, PETSc.Object) else a for a in arguments)
    if error := getattr(ctypes.CDLL(PETSc.__file__), name)(*plain):
        raise PETSc.Error(error)
