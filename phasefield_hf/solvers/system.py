"""A set of coupled residuals as one PETSc vector and matrix, over the nodes where each lives."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem, la
from numpy.typing import NDArray
from petsc4py import PETSc
from ufl.core.expr import Expr

from phasefield_hf.parallel import before
from phasefield_hf.solvers.discretisation import Discretisation, derivative

#: From this many unknowns on, the solve outweighs assembly, and memory matters more.
LEAN_FROM = 150_000

#: Blocks of the Jacobian, as (row, column) pairs of unknowns.
Pairs = Collection[tuple[Expr, Expr]]


@dataclass
class Unknown:
    symbol: Expr
    residual: ufl.Form
    #: Where the residual is integrated. The unknown exists on the nodes of these cells only.
    cells: NDArray
    #: Values that stay as they are, shaped like the field.
    fixed: NDArray | None = None
    #: The solver sees the field over `unit`, and the residual times `weight`.
    unit: float = 1.0
    weight: float = 1.0
    #: Stands in for the response of the other unknowns when this one is solved for alone.
    relaxation: ufl.Form | None = None
    #: Differentiated in place of the residual.
    tangent: ufl.Form | None = None


class _Field:
    """An unknown's place in the system."""

    def __init__(self, space: Discretisation, unknown: Unknown) -> None:
        self.unknown = unknown
        self.values = space[unknown.symbol].reshape(-1)
        self.width = int(np.prod(unknown.symbol.ufl_shape))
        present = np.repeat(space.marked(space.cell_nodes[unknown.cells]), self.width)
        self.free = present if unknown.fixed is None else present & ~unknown.fixed.ravel()
        self.own = np.flatnonzero(present[: space.owned * self.width])
        self.covers = np.isin(space.all_cells, unknown.cells)
        #: Subtracted from the residual.
        self.offset: NDArray | float = 0.0
        self.rows = slice(0)
        self.number = np.zeros(len(present), dtype=PETSc.IntType)


class _Block:
    """The entries of a bilinear form that join free values of two fields.

    A `lean` block makes its work space anew for each assembly, instead of keeping it.
    """

    def __init__(self, form: fem.Form, row: _Field, column: _Field, lean: bool) -> None:
        self._form, self._row, self._column = form, row, column
        self.pair = (row.unknown.symbol, column.unknown.symbol)
        self._matrix = None if lean else fem.create_matrix(form)
        self._values: NDArray | None = None

    def places(self) -> tuple[NDArray, NDArray]:
        """The system's row and column of each entry. It is called before any assembly."""
        matrix, row, column = self._work_space(), self._row, self._column
        counts = np.diff(matrix.indptr)
        i = np.repeat(np.arange(len(counts), dtype=np.int32), counts)[:, None, None] * row.width
        j = matrix.indices[:, None, None] * column.width
        across, down = (np.arange(field.width, dtype=np.int32) for field in (column, row))
        i, j = np.broadcast_arrays(i + down[:, None], j + across)
        known = j < len(column.free)  # the other columns are filled by another rank
        kept = known & row.free[i] & column.free[j * known]
        self._kept = np.zeros((len(kept), *matrix.block_size), dtype=bool)
        self._kept[:, : row.width, : column.width] = kept
        return row.number[i[kept]], column.number[j[kept]]

    def _work_space(self) -> la.MatrixCSR:
        return fem.create_matrix(self._form) if self._matrix is None else self._matrix

    def assemble(self, reuse: bool = False) -> NDArray:
        if self._values is None or not reuse:
            matrix = self._work_space()
            matrix.set_value(0.0)
            fem.assemble_matrix(matrix, self._form)
            self._values = matrix.data[self._kept.ravel()]
            self._values *= self._row.unknown.weight * self._column.unknown.unit
        return self._values


class _Difference:
    """A matrix that is one less another, and stores nothing."""

    def __init__(self, first: PETSc.Mat, second: PETSc.Mat) -> None:
        self._first, self._second = first, second

    def mult(self, _: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        self._second.mult(x, y)
        y.scale(-1.0)
        self._first.multAdd(x, y, y)


class _Part:
    """The residuals and Jacobian blocks of some of the cells, with or without the boundary."""

    def __init__(
        self,
        space: Discretisation,
        fields: dict[Expr, _Field],
        cells: NDArray,
        boundary: bool,
        uncoupled: Pairs,
        lean: bool,
    ) -> None:

        def bind(form: ufl.Form, *involved: _Field) -> fem.Form:
            where = np.all([cells, *(field.covers for field in involved)], axis=0)
            return space.form(form, space.all_cells[where], boundary)

        def derive(form: ufl.Form | None, row: _Field, column: _Field) -> list[_Block]:
            block = form and derivative(form, column.unknown.symbol)
            return [_Block(bind(block, row, column), row, column, lean)] if block else []

        self.residuals = {k: bind(field.unknown.residual, field) for k, field in fields.items()}
        self.blocks: list[_Block] = []
        self.relaxations: list[_Block] = []
        for symbol, row in fields.items():
            self.relaxations += derive(row.unknown.relaxation, row, row)
            for other, column in fields.items():
                if (symbol, other) not in uncoupled:
                    self.blocks += derive(row.unknown.tangent or row.unknown.residual, row, column)


class System:
    """`uncoupled` names the blocks that are known to be zero.

    Outside the cells `changing`, the residuals must be linear, with coefficients that stay as
    they are between calls of `refresh`. That part is assembled only then.
    """

    def __init__(
        self,
        space: Discretisation,
        unknowns: list[Unknown],
        uncoupled: Pairs = (),
        changing: NDArray | None = None,
    ) -> None:
        self.space, comm = space, space.comm
        self.fields = {unknown.symbol: _Field(space, unknown) for unknown in unknowns}
        size = sum(len(field.own) for field in self.fields.values())
        self.first = before(comm, size)
        start = 0
        for field in self.fields.values():
            field.rows = slice(start, start + len(field.own))
            field.number[field.own] = self.first + np.arange(start, field.rows.stop)
            field.number = space.summed(field.number.reshape(-1, field.width)).ravel()
            start = field.rows.stop
        self._free = np.concatenate([field.free[field.own] for field in self.fields.values()])
        self._fixed = (self.first + np.flatnonzero(~self._free)).astype(PETSc.IntType)
        self._width = field.width if len(unknowns) == 1 else 1
        self.x = PETSc.Vec().createMPI((size, None), self._width, comm=comm)

        inner = np.isin(space.all_cells, space.all_cells if changing is None else changing)
        split = bool(comm.allreduce(int((~inner).sum())))
        outside = {k: f for k, f in self.fields.items() if comm.allreduce(f.covers[~inner].sum())}
        lean = self.x.size > LEAN_FROM
        self._inner = _Part(space, self.fields, inner, not split, uncoupled, False)
        self._outer = _Part(space, outside, ~inner, split, uncoupled, lean)
        self._outer_matrix = self._allocate(self._outer.blocks) if split and not lean else None
        self._outer_residual = self.x.duplicate()
        self._outer_values: list[NDArray] = []

    @cached_property
    def matrix(self) -> PETSc.Mat:
        return self._allocate(self._outer.blocks + self._inner.blocks)

    @cached_property
    def unrelaxed(self) -> PETSc.Mat:
        """The Jacobian as an operator, for the memory of its relaxations alone."""
        context = _Difference(self.relaxed, self._relaxation)
        return (
            PETSc.Mat().createPython((self.x.sizes, self.x.sizes), context, self.space.comm).setUp()
        )

    @cached_property
    def _relaxation(self) -> PETSc.Mat:
        return self._allocate(self._outer.relaxations + self._inner.relaxations)

    @cached_property
    def relaxed(self) -> PETSc.Mat:
        """The Jacobian with the unknowns' relaxations added, to precondition with."""
        inner, outer = self._inner, self._outer
        return self._allocate(outer.blocks + inner.blocks + outer.relaxations + inner.relaxations)

    def _allocate(self, blocks: list[_Block]) -> PETSc.Mat:
        matrix = PETSc.Mat().create(self.space.comm)
        matrix.setSizes((self.x.sizes, self.x.sizes), self._width)
        matrix.setType("aij")
        places = [(self._fixed, self._fixed), *(block.places() for block in blocks)]
        rows, columns = (np.concatenate(index) for index in zip(*places, strict=True))
        del places  # PETSc needs several times their memory for a moment
        matrix.setPreallocationCOO(rows, columns)
        matrix.assemble()
        return matrix

    def _fill(self, matrix: PETSc.Mat, values: list[NDArray], diagonal: float = 1.0) -> None:
        matrix.setValuesCOO(np.concatenate([np.full(len(self._fixed), diagonal), *values]))

    def pack(self, symbol: Expr, nodal: NDArray, into: NDArray) -> None:
        field = self.fields[symbol]
        into[field.rows] = nodal.ravel()[field.own]

    def read(self) -> PETSc.Vec:
        """The fields as a vector."""
        for symbol, field in self.fields.items():
            self.pack(symbol, field.values / field.unknown.unit, self.x.array)
        return self.x

    def write(self, x: PETSc.Vec) -> None:
        """Set the fields from a vector."""
        for symbol, field in self.fields.items():
            free = self._free[field.rows]
            field.values[field.own[free]] = x.array_r[field.rows][free] * field.unknown.unit
            self.space.function(symbol).x.scatter_forward()

    def reaction(self, symbol: Expr) -> NDArray:
        """An unknown's residual at every node, the fixed ones too."""
        forms = [p.residuals[symbol] for p in (self._inner, self._outer) if symbol in p.residuals]
        return (
            np.sum([self.space.vector(form) for form in forms], axis=0) - self.fields[symbol].offset
        )

    def refresh(self, same_matrix: bool) -> None:
        """Assemble the linear part; with `same_matrix`, its residual alone."""
        if not same_matrix:
            self._outer_values = [block.assemble() for block in self._outer.blocks]
        if self._outer_matrix is not None:
            if not same_matrix:
                self._fill(self._outer_matrix, self._outer_values)
            self._assemble(self._outer, self._outer_residual)
            self._outer_start = self.read().copy()

    def _assemble(self, part: _Part, into: PETSc.Vec) -> None:
        into.set(0.0)
        for symbol, form in part.residuals.items():
            field = self.fields[symbol]
            residual = self.space.vector(form) - (field.offset if part is self._inner else 0.0)
            self.pack(symbol, field.unknown.weight * residual, into.array)

    def residual(self, x: PETSc.Vec, into: PETSc.Vec) -> None:
        """The residual of the present fields, which `x` must hold."""
        self._assemble(self._inner, into)
        if self._outer_matrix is None:
            self._assemble(self._outer, self._outer_residual)
        else:
            self._outer_matrix.multAdd(x - self._outer_start, into, into)
        into.axpy(1.0, self._outer_residual)
        into.array[~self._free] = 0.0

    def jacobian(self, relaxed: bool = False, stale: Pairs = ()) -> PETSc.Mat:
        """Assemble `matrix`, or `relaxed` and `unrelaxed`.

        Blocks named in `stale` keep their last values, and the relaxations do so with them.
        """
        matrix = self.relaxed if relaxed else self.matrix
        values = self._outer_values + [b.assemble(b.pair in stale) for b in self._inner.blocks]
        if relaxed:
            added = [block.assemble(True) for block in self._outer.relaxations]
            added += [block.assemble(bool(stale)) for block in self._inner.relaxations]
            self._fill(self._relaxation, added, 0.0)
            values += added
        self._fill(matrix, values)
        return matrix

    def indices(self, symbol: Expr) -> PETSc.IS:
        rows = self.fields[symbol].rows
        return PETSc.IS().createStride(
            rows.stop - rows.start, self.first + rows.start, 1, self.space.comm
        )
