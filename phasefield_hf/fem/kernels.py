"""Forms and expressions as FFCx's kernels for one cell, and the loop that calls them."""

import ctypes
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cffi
import ufl
from dolfinx.jit import ffcx_jit
from mpi4py import MPI
from numpy.typing import NDArray
from ufl.algorithms import extract_coefficients
from ufl.algorithms.analysis import extract_constants
from ufl.core.expr import Expr

from phasefield_hf.fem.jit_cache import compiled


@dataclass(frozen=True)
class Kernel:
    address: int
    #: The number of the boundary that it is an integral over, or None for one over cells.
    boundary: int | None
    #: All the fields that it is handed, each with whether it reads it.
    fields: list[tuple[Expr, bool]]
    constants: list[Expr]


_FFI = cffi.FFI()
#: By what was compiled: its module, which must stay loaded, and what was made of it.
_loaded: dict[Any, tuple[Any, Any]] = {}


def _once(comm: MPI.Comm, key: Any, load: Callable[[], tuple[Any, Any]]) -> Any:
    # Ranks that have been in other communicators have met other forms.
    if comm.allreduce(key not in _loaded):
        _loaded.setdefault(key, load())
    return _loaded[key][1]


def _jit(comm: MPI.Comm, source: Any) -> tuple[Any, Any]:
    made, module, _ = compiled(
        comm, source, lambda options: ffcx_jit(MPI.COMM_SELF, source, jit_options=options)
    )
    return module, made


def _address(function: Any) -> int:
    return int(_FFI.cast("uintptr_t", function.tabulate_tensor_float64))


def of_form(comm: MPI.Comm, form: ufl.Form) -> list[Kernel]:
    """Collective."""
    made = _once(comm, form.signature(), lambda: _jit(comm, form))
    fields = [
        form.coefficients()[made.original_coefficient_positions[k]]
        for k in range(made.num_coefficients)
    ]
    over_cells, in_all = made.form_integral_offsets[1], made.form_integral_offsets[2]
    return [
        Kernel(
            _address(integral := made.form_integrals[k]),
            None if k < over_cells else made.form_integral_ids[k],
            [(field, integral.enabled_coefficients[i]) for i, field in enumerate(fields)],
            list(form.constants()),
        )
        for k in range(in_all)
    ]


def of_expression(comm: MPI.Comm, expression: Expr, points: NDArray) -> Kernel:
    """At these points of the reference cell. Collective."""
    made = _once(comm, expression, lambda: _jit(comm, (expression, points)))
    every = extract_coefficients(expression)
    fields = [every[made.original_coefficient_positions[k]] for k in range(made.num_coefficients)]
    return Kernel(_address(made), None, [(f, True) for f in fields], extract_constants(expression))


def cell_loop(comm: MPI.Comm) -> Callable[[int, int, int], None]:
    """`run` of cell_loop.c, which takes three addresses. Collective."""

    def load() -> tuple[Any, Any]:
        source = Path(__file__).with_name("cell_loop.c").read_text()
        library = compiled(comm, source, lambda options: _library(source, options))
        library.run.argtypes, library.run.restype = [ctypes.c_void_p] * 3, None
        return library, library.run

    return _once(comm, "cell_loop", load)


def _library(source: str, options: dict[str, Any]) -> ctypes.CDLL:
    folder = options["cache_dir"]
    if not any(folder.glob("*.so")):
        builder = cffi.FFI()
        builder.set_source("loop", source, extra_compile_args=options["cffi_extra_compile_args"])
        builder.compile(str(folder))
    return ctypes.CDLL(next(folder.glob("*.so")))
