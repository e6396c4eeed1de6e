"""A set of coupled residuals as one PETSc vector and matrix, over the nodes where each lives."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import NDArray
from petsc4py import PETSc
from ufl.core.expr import Expr

from phasefield_hf.parallel import before
from phasefield_hf.solvers.discretisation import Discretisation, derivative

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
        self.number = np.zeros(len(present), dtype=np.int64)


class _Block:
    """The entries of a bilinear form that join free values of two fields."""

    def __init__(self, form: fem.Form, row: _Field, column: _Field) -> None:
        self._form, self._matrix = form, fem.create_matrix(form)
        self.pair = (row.unknown.symbol, column.unknown.symbol)
        self._values: NDArray | None = None
        self._scale = row.unknown.weight * column.unknown.unit
        counts = np.diff(self._matrix.indptr)
        i = np.repeat(np.arange(len(counts)), counts)[:, None, None] * row.width
        j = self._matrix.indices[:, None, None].astype(np.int64) * column.width
        i, j = np.broadcast_arrays(i + np.arange(row.width)[:, None], j + np.arange(column.width))
        known = j < len(column.free)  # the other columns are filled by another rank
        kept = known & row.free[i] & column.free[j * known]
        self.i = row.number.astype(PETSc.IntType)[i[kept]]
        self.j = column.number.astype(PETSc.IntType)[j[kept]]
        places = np.arange(len(self._matrix.data), dtype=np.int32)
        places = places.reshape(-1, *self._matrix.block_size)
        self._kept = places[:, : row.width, : column.width][kept]

    def assemble(self, reuse: bool = False) -> NDArray:
        if self._values is None or not reuse:
            self._matrix.set_value(0.0)
            fem.assemble_matrix(self._matrix, self._form)
            self._values = self._scale * self._matrix.data[self._kept]
        return self._values


class _Part:
    """The residuals and Jacobian blocks of some of the cells, with or without the boundary."""

    def __init__(
        self,
        space: Discretisation,
        fields: dict[Expr, _Field],
        cells: NDArray,
        boundary: bool,
        uncoupled: Pairs,
    ) -> None:

        def bind(form: ufl.Form, *involved: _Field) -> fem.Form:
            where = np.all([cells, *(field.covers for field in involved)], axis=0)
            return space.form(form, space.all_cells[where], boundary)

        def derive(form: ufl.Form | None, row: _Field, column: _Field) -> list[_Block]:
            block = form and derivative(form, column.unknown.symbol)
            return [_Block(bind(block, row, column), row, column)] if block else []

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
        self._inner = _Part(space, self.fields, inner, not split, uncoupled)
        self._outer = _Part(space, outside, ~inner, split, uncoupled)
        self._outer_matrix = self._allocate(self._outer.blocks) if split else None
        self._outer_residual = self.x.duplicate()
        self._outer_values: list[NDArray] = []
        self._outer_relaxations: list[NDArray] = []
        self.matrix = self._allocate(self._outer.blocks + self._inner.blocks)

    @cached_property
    def relaxed(self) -> PETSc.Mat:
        """The Jacobian with the unknowns' relaxations added, to precondition with."""
        inner, outer = self._inner, self._outer
        return self._allocate(outer.blocks + inner.blocks + outer.relaxations + inner.relaxations)

    def _allocate(self, blocks: list[_Block]) -> PETSc.Mat:
        matrix = PETSc.Mat().create(self.space.comm)
        matrix.setSizes((self.x.sizes, self.x.sizes), self._width)
        matrix.setType("aij")
        matrix.setPreallocationCOO(
            np.concatenate([self._fixed, *(block.i for block in blocks)]),
            np.concatenate([self._fixed, *(block.j for block in blocks)]),
        )
        matrix.assemble()
        return matrix

    def _fill(self, matrix: PETSc.Mat, values: list[NDArray]) -> None:
        matrix.setValuesCOO(np.concatenate([np.ones(len(self._fixed)), *values]))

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

    def refresh(self) -> None:
        if self._outer_matrix is None:
            return
        self._outer_values = [block.assemble() for block in self._outer.blocks]
        self._outer_relaxations = [block.assemble() for block in self._outer.relaxations]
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
        if self._outer_matrix is not None:
            self._outer_matrix.multAdd(x - self._outer_start, into, into)
            into.axpy(1.0, self._outer_residual)
        into.array[~self._free] = 0.0

    def jacobian(self, relaxed: bool = False, stale: Pairs = ()) -> PETSc.Mat:
        """Blocks named in `stale` keep their last values, and the relaxations do so with them."""
        values = self._outer_values + [b.assemble(b.pair in stale) for b in self._inner.blocks]
        self._fill(self.matrix, values)
        if relaxed:
            inner = [block.assemble(bool(stale)) for block in self._inner.relaxations]
            self._fill(self.relaxed, values + self._outer_relaxations + inner)
        return self.matrix

    def indices(self, symbol: Expr) -> PETSc.IS:
        rows = self.fields[symbol].rows
        return PETSc.IS().createStride(
            rows.stop - rows.start, self.first + rows.start, 1, self.space.comm
        )
