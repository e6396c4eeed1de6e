"""Forms in symbols, assembled by DOLFINx over chosen cells."""

import math
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import numpy as np
import ufl
from dolfinx import fem, la
from numpy.typing import NDArray
from ufl.core.expr import Expr

from phasefield_hf.fem.jit import compiled_form
from phasefield_hf.fem.symbols import CELLS, is_nodal
from phasefield_hf.fem.values import Values
from phasefield_hf.parallel import anywhere

#: DOLFINx copies the coefficients of all cells into one table before it integrates. That is slow
#: once the table no longer fits in the processor's cache, so it is given so many cells at a time.
BATCH = 8000
#: A form over more cells than this on a rank keeps no matrix between its assemblies.
LEAN_FROM = 50_000


@cache
def derivative(form: ufl.Form, unknown: Expr) -> ufl.Form | None:
    """One block of a Jacobian, or None where the form does not hold that unknown.

    DOLFINx's own matrices take only square blocks. So where a scalar meets a vector, it stands as
    the first component of a vector.
    """
    if unknown not in form.coefficients():
        return None
    (test,) = form.arguments()
    if test.ufl_shape == unknown.ufl_shape:
        return ufl.derivative(form, unknown)
    if test.ufl_shape:
        return ufl.derivative(form, unknown, ufl.TrialFunction(test.ufl_function_space())[0])
    padded = ufl.replace(form, {test: ufl.TestFunction(unknown.ufl_function_space())[0]})
    return ufl.derivative(padded, unknown)


def fields_read(compiled: Any) -> list[Expr]:
    """Those that a compiled form depends on, once its derivatives are taken."""
    every, made = compiled.ufl_form.coefficients(), compiled.ufcx_form
    return [every[made.original_coefficient_positions[k]] for k in range(made.num_coefficients)]


class BoundForm:
    """A form over `cells`, and over the (cell, facet) pairs of as many boundaries as are given.

    `summed` adds up what the ranks hold for each node. Making one is collective.
    """

    def __init__(
        self,
        values: Values,
        form: ufl.Form,
        cells: NDArray,
        facets: list[NDArray],
        summed: Callable[[NDArray], NDArray],
    ) -> None:
        self._comm, self._summed, self._arguments = values.mesh.comm, summed, form.arguments()
        compiled = compiled_form(self._comm, form)
        read = [*fields_read(compiled), *form.constants()]
        self._inputs = [values.view(symbol) for symbol in read]
        self._seen: list[NDArray] | None = None
        self._lean = len(self._arguments) == 2 and anywhere(self._comm, len(cells) > LEAN_FROM)
        self._matrix: la.MatrixCSR | None = None

        functions = {symbol: values.function(symbol) for symbol in read}
        self._spaces = [values.space(a.ufl_function_space()) for a in self._arguments]
        made = compiled.ufcx_form
        over_cells, in_all = made.form_integral_offsets[1], made.form_integral_offsets[2]
        sides = sorted({made.form_integral_ids[k] for k in range(over_cells, in_all)})
        self._batches = []
        for k, batch in enumerate(np.array_split(cells, len(cells) // BATCH + 1) * bool(in_all)):
            domains = {fem.IntegralType.cell: [(CELLS, batch)]} if over_cells else {}
            if sides:
                pairs = [(i, facets[i].ravel() if facets and not k else cells[:0]) for i in sides]
                domains[fem.IntegralType.exterior_facet] = pairs
            bound = fem.create_form(compiled, self._spaces, values.mesh, domains, *[functions] * 2)
            self._batches.append(bound)

    @property
    def is_zero(self) -> bool:
        """Whether all its terms have vanished, as in a derivative."""
        return not self._batches

    def has_changed(self) -> bool:
        """Whether anything that it reads has, on any rank, since this was last asked."""
        same = self._seen is not None and all(map(np.array_equal, self._inputs, self._seen))
        self._seen = self._seen if same else [values.copy() for values in self._inputs]
        return anywhere(self._comm, not same)

    def scalar(self) -> float:
        """This rank's share."""
        return sum(float(fem.assemble_scalar(form)) for form in self._batches)

    def vector(self) -> NDArray:
        """One row a node, complete at the ghosts too; or one row a cell."""
        (test,), numbers = self._arguments, self._spaces[0].dofmap.index_map
        rows = np.zeros((numbers.size_local + numbers.num_ghosts, *test.ufl_shape))
        for form in self._batches:
            fem.assemble_vector(rows.reshape(-1), form)
        return self._summed(rows) if is_nodal(test) else rows

    @cached_property
    def _pattern(self) -> Any:
        first, *others = self._batches
        pattern = fem.create_sparsity_pattern(first)
        for form in others:
            fem.build_sparsity_pattern(pattern, form)
        pattern.finalize()
        return pattern

    def _work_space(self) -> la.MatrixCSR:
        matrix = self._matrix or la.matrix_csr(self._pattern)
        self._matrix = None if self._lean else matrix
        return matrix

    def pairs(self) -> tuple[NDArray, NDArray]:
        """Of a matrix: the nodes of the row and of the column of each block. Collective.

        Some columns are nodes that this rank does not hold. It adds nothing to those.
        """
        matrix = self._work_space()
        counts = np.diff(matrix.indptr)
        return np.repeat(np.arange(len(counts), dtype=np.int32), counts), matrix.indices.copy()

    @property
    def block_size(self) -> int:
        return math.prod(self._arguments[0].ufl_shape)

    def entries(self) -> NDArray:
        """This rank's share of those blocks, one after the other. Collective."""
        matrix = self._work_space()
        matrix.set_value(0.0)
        for form in self._batches:
            fem.assemble_matrix(matrix, form)
        return matrix.data
