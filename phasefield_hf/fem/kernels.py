"""Forms and expressions as FFCx's kernels for one cell, and the loop that calls them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import cffi
import ufl
from ffcx import get_options, naming
from ffcx.codegeneration import jit
from ffcx.compiler import compile_ufl_objects
from mpi4py import MPI
from numpy.typing import NDArray
from ufl.algorithms import extract_coefficients
from ufl.algorithms.analysis import extract_constants
from ufl.core.expr import Expr

from phasefield_hf.fem.jit_cache import compiled
from phasefield_hf.parallel import anywhere


@dataclass(frozen=True)
class Kernel:
    address: int
    #: The number of the boundary that it is an integral over, or None for one over cells.
    boundary: int | None
    #: All the fields that it is handed, each with whether it reads it.
    fields: list[tuple[Expr, bool]]
    constants: list[Expr]


#: Where the compiled structure or function is, by what it was made from.
_loaded: dict[Any, Any] = {}
#: These must stay open.
_libraries: list[Any] = []


@cache
def _ffi() -> cffi.FFI:
    ffi = cffi.FFI()
    ffi.cdef(jit.UFC_HEADER_DECL.format("double") + jit.UFC_INTEGRAL_DECL + jit.UFC_FORM_DECL)
    ffi.cdef(jit.UFC_EXPRESSION_DECL + "extern void *entry;")
    return ffi


def _entry(path: str) -> Any:
    _libraries.append(_ffi().dlopen(path))
    return _libraries[-1].entry


def _once(comm: MPI.Comm, source: Any, load: Callable[[], Any], kind: str) -> Any:
    # Ranks that have been in other communicators have met other forms.
    if anywhere(comm, source not in _loaded):
        _loaded[source] = _ffi().cast(kind, load())
    return _loaded[source]


def _generated(comm: MPI.Comm, source: Any, name: Callable[[], str]) -> Any:
    def code() -> str:
        text = compile_ufl_objects([source], get_options(), namespace="")[0][1]
        return f"{text}\nvoid *entry = &{name()};"

    return compiled(comm, naming.compute_signature([source], ""), code, _entry)


def _address(function: Any) -> int:
    return int(_ffi().cast("uintptr_t", function.tabulate_tensor_float64))


def of_form(comm: MPI.Comm, form: ufl.Form) -> list[Kernel]:
    """Collective."""
    load = partial(_generated, comm, form, lambda: naming.form_name(form, 0, ""))
    made = _once(comm, form.signature(), load, "ufcx_form *")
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


def reads(comm: MPI.Comm, form: ufl.Form, field: Expr) -> bool:
    """Whether a form depends on a field, once its derivatives are taken. Collective."""
    return any(field is other for kernel in of_form(comm, form) for other, _ in kernel.fields)


def of_expression(comm: MPI.Comm, expression: Expr, points: NDArray) -> Kernel:
    """At these points of the reference cell. Collective."""
    source = expression, points
    load = partial(_generated, comm, source, lambda: naming.expression_name(source, ""))
    made = _once(comm, expression, load, "ufcx_expression *")
    every = extract_coefficients(expression)
    fields = [every[made.original_coefficient_positions[k]] for k in range(made.num_coefficients)]
    return Kernel(_address(made), None, [(f, True) for f in fields], extract_constants(expression))


def cell_loop(comm: MPI.Comm) -> Callable[[int, int, int], None]:
    """`run` of cell_loop.c, which takes three addresses. Collective."""

    def load() -> Any:
        code = Path(__file__).with_name("cell_loop.c").read_text() + "void *entry = run;"
        return compiled(comm, code, lambda: code, _entry)

    return _once(comm, "cell_loop", load, "void (*)(uintptr_t, uintptr_t, uintptr_t)")
