"""A set of coupled residuals as one PETSc vector and matrix, over the nodes where each lives."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import NDArray
from petsc4py import PETSc
from ufl.core.expr import Expr

from phasefield_hf.solvers.discretisation import Discretisation, derivative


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
        self.form = space.form(unknown.residual, unknown.cells)
        #: Subtracted from the residual.
        self.offset: NDArray | float = 0.0
        self.rows = slice(0)
        self.number = np.zeros(len(present), dtype=np.int64)


class _Block:
    """The entries of a bilinear form that join free values of two fields."""

    def __init__(self, form: fem.Form, row: _Field, column: _Field) -> None:
        self.form, self.matrix = form, fem.create_matrix(form)
        self.scale = row.unknown.weight * column.unknown.unit
        counts = np.diff(self.matrix.indptr)
        i = np.repeat(np.arange(len(counts)), counts)[:, None, None] * row.width
        j = self.matrix.indices[:, None, None].astype(np.int64) * column.width
        i, j = (
            index.ravel()
            for index in np.broadcast_arrays(
                i + np.arange(row.width)[:, None], j + np.arange(column.width)
            )
        )
        known = np.flatnonzero(j < len(column.free))  # the others are filled by another rank
        kept = known[row.free[i[known]] & column.free[j[known]]]
        self.i = row.number[i[kept]].astype(PETSc.IntType)
        self.j = column.number[j[kept]].astype(PETSc.IntType)
        places = np.arange(len(self.matrix.data), dtype=np.int32).reshape(-1, *self.matrix.block_size)
        self.kept = places[:, : row.width, : column.width].ravel()[kept]

    def assemble(self) -> NDArray:
        self.matrix.set_value(0.0)
        fem.assemble_matrix(self.matrix, self.form)
        return self.scale * self.matrix.data[self.kept]


class System:
    """`uncoupled` names (row, column) pairs of unknowns whose block is known to be zero."""

    def __init__(
        self,
        space: Discretisation,
        unknowns: list[Unknown],
        uncoupled: Collection[tuple[Expr, Expr]] = (),
    ) -> None:
        self.space, comm = space, space.comm
        self.fields = {unknown.symbol: _Field(space, unknown) for unknown in unknowns}
        size = sum(len(field.own) for field in self.fields.values())
        self.first = comm.exscan(size) or 0
        start = 0
        for field in self.fields.values():
            field.rows = slice(start, start + len(field.own))
            field.number[field.own] = self.first + np.arange(start, field.rows.stop)
            field.number = space.summed(field.number.reshape(-1, field.width)).ravel()
            start = field.rows.stop
        self.free = np.concatenate([field.free[field.own] for field in self.fields.values()])
        self.x = PETSc.Vec().createMPI((size, None), comm=comm)

        self._blocks = [
            block
            for unknown in unknowns
            for block in self._derive(unknown.symbol, unknown.tangent or unknown.residual, uncoupled)
        ]
        self._relaxations = [
            block
            for unknown in unknowns
            if unknown.relaxation is not None
            for block in self._derive(unknown.symbol, unknown.relaxation, uncoupled)
        ]
        self._fixed = (self.first + np.flatnonzero(~self.free)).astype(PETSc.IntType)
        self.matrix = self._allocate(self._blocks)

    @cached_property
    def relaxed(self) -> PETSc.Mat:
        """The Jacobian with the unknowns' relaxations added, to precondition with."""
        return self._allocate(self._blocks + self._relaxations)

    def _allocate(self, blocks: list[_Block]) -> PETSc.Mat:
        matrix = PETSc.Mat().create(self.space.comm)
        matrix.setSizes((self.x.sizes, self.x.sizes), next(iter(self.fields.values())).width if len(self.fields) == 1 else 1)
        matrix.setType("aij")
        matrix.setPreallocationCOO(
            np.concatenate([self._fixed, *(block.i for block in blocks)]),
            np.concatenate([self._fixed, *(block.j for block in blocks)]),
        )
        return matrix

    def _derive(
        self, symbol: Expr, residual: ufl.Form, uncoupled: Collection[tuple[Expr, Expr]]
    ) -> Iterator[_Block]:
        row = self.fields[symbol]
        for other, column in self.fields.items():
            if (symbol, other) not in uncoupled and (form := derivative(residual, other)):
                cells = np.intersect1d(row.unknown.cells, column.unknown.cells, assume_unique=True)
                yield _Block(self.space.form(form, cells), row, column)

    def pack(self, symbol: Expr, nodal: NDArray, into: NDArray) -> None:
        field = self.fields[symbol]
        into[field.rows] = nodal.ravel()[field.own]

    def read(self) -> PETSc.Vec:
        """The fields as a vector."""
        for field in self.fields.values():
            self.x.array[field.rows] = field.values[field.own] / field.unknown.unit
        return self.x

    def write(self, x: PETSc.Vec) -> None:
        """Set the fields from a vector."""
        for symbol, field in self.fields.items():
            free = self.free[field.rows]
            field.values[field.own[free]] = x.array_r[field.rows][free] * field.unknown.unit
            self.space.function(symbol).x.scatter_forward()

    def reaction(self, symbol: Expr) -> NDArray:
        """An unknown's residual at every node, the fixed ones too."""
        field = self.fields[symbol]
        return self.space.vector(field.form) - field.offset

    def residual(self, into: PETSc.Vec) -> None:
        for symbol, field in self.fields.items():
            self.pack(symbol, field.unknown.weight * self.reaction(symbol), into.array)
        into.array[~self.free] = 0.0

    def jacobian(self, relaxed: bool = False) -> PETSc.Mat:
        values = [np.ones(len(self._fixed)), *(block.assemble() for block in self._blocks)]
        self.matrix.setValuesCOO(np.concatenate(values))
        if relaxed:
            values += [block.assemble() for block in self._relaxations]
            self.relaxed.setValuesCOO(np.concatenate(values))
        return self.matrix

    def indices(self, symbols: list[Expr]) -> PETSc.IS:
        rows = [self.fields[symbol].rows for symbol in symbols]
        numbers = self.first + np.concatenate([np.arange(r.start, r.stop) for r in rows])
        return PETSc.IS().createGeneral(numbers.astype(PETSc.IntType), self.space.comm)
