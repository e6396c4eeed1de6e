"""A set of coupled residuals as one PETSc vector and matrix, over the nodes where each lives."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import ufl
from numpy.typing import NDArray
from petsc4py import PETSc
from ufl.core.expr import Expr

from phasefield_hf.fem.assembly import BoundForm, derivative
from phasefield_hf.fem.blocks import Block, Field, Joining, Layout, Nest, Rows, Sum
from phasefield_hf.fem.border import Border
from phasefield_hf.fem.discretisation import Discretisation
from phasefield_hf.fem.scalars import Scalars
from phasefield_hf.fem.symbols import Pairs, Unknown

#: From this many unknowns on, the solve outweighs assembly, and memory matters more.
LEAN_FROM = 150_000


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
        fields: dict[Expr, Field],
        cells: NDArray,
        boundary: bool,
        uncoupled: Pairs,
    ) -> None:

        def bind(form: ufl.Form, *involved: Field) -> BoundForm:
            where = np.all([cells, *(field.covers for field in involved)], axis=0)
            return space.form(form, space.all_cells[where], boundary)

        def derive(form: ufl.Form | None, row: Field, column: Field) -> list[Block]:
            block = form and derivative(form, column.unknown.symbol)
            bound = bind(block, row, column) if block else None
            return [Block(bound, row, column)] if bound and not bound.is_zero else []

        self.residuals = {k: bind(field.unknown.residual, field) for k, field in fields.items()}
        self.blocks: list[Block] = []
        self.relaxations: list[Block] = []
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
        scalars: Scalars | None = None,
    ) -> None:
        self.space, comm = space, space.comm
        self.fields = {unknown.symbol: Field(space, unknown) for unknown in unknowns}
        self.border = border = Border(comm, scalars, self.fields) if scalars else None
        #: What a split solver takes together, by the name of the first field.
        self.groups: dict[str, list[Rows]] = {f.unknown.name: [f] for f in self.fields.values()}
        if border:
            first, *others = (self.fields[symbol].unknown.name for symbol in border.scalars.block)
            self.groups[first] += [*(self.groups.pop(name)[0] for name in others), border]
        self.layout = layout = Layout(space, [r for group in self.groups.values() for r in group])
        self.x = PETSc.Vec().createMPI((layout.size, None), layout.width, comm=comm)

        inner = np.isin(space.all_cells, space.all_cells if changing is None else changing)
        split = bool(comm.allreduce(int((~inner).sum())))
        outside = {k: f for k, f in self.fields.items() if comm.allreduce(f.covers[~inner].sum())}
        lean = self.x.size > LEAN_FROM
        self._inner = _Part(space, self.fields, inner, not split, uncoupled)
        self._outer = _Part(space, outside, ~inner, split, uncoupled)
        self._linear = Sum(self._outer.blocks, layout, layout) if split and not lean else None
        self._outer_residual = self.x.duplicate()

    def rows(self, symbol: Expr) -> slice:
        """Where a field lies in this rank's part of a vector."""
        return self.layout.rows[self.fields[symbol]]

    @cached_property
    def _whole(self) -> Sum:
        return Sum(self._blocks(), self.layout, self.layout)

    def _blocks(self) -> list[Joining]:
        given = self.border.blocks if self.border else []
        return [*self._outer.blocks, *self._inner.blocks, *given]

    def _relaxations(self) -> list[Joining]:
        given = [self.border.relaxation] if self.border else []
        return [*self._outer.relaxations, *self._inner.relaxations, *given]

    @cached_property
    def _relaxation(self) -> Sum:
        return Sum(self._relaxations(), self.layout, self.layout, 0.0)

    @cached_property
    def _relaxed(self) -> Nest:
        layouts = [Layout(self.space, group) for group in self.groups.values()]
        return Nest(self._blocks() + self._relaxations(), layouts)

    @property
    def matrix(self) -> PETSc.Mat:
        return self._whole.matrix

    @property
    def relaxed(self) -> PETSc.Mat:
        """The Jacobian with the unknowns' relaxations added, to precondition with."""
        return self._relaxed.matrix

    @cached_property
    def unrelaxed(self) -> PETSc.Mat:
        """The Jacobian as an operator, for the memory of its relaxations alone."""
        context = _Difference(self.relaxed, self._relaxation.matrix)
        return (
            PETSc.Mat().createPython((self.x.sizes, self.x.sizes), context, self.space.comm).setUp()
        )

    def pack(self, symbol: Expr, nodal: NDArray, into: NDArray) -> None:
        into[self.rows(symbol)] = nodal.ravel()[self.fields[symbol].own]

    def read(self) -> PETSc.Vec:
        """The fields as a vector."""
        for symbol, field in self.fields.items():
            self.pack(symbol, field.values / field.unknown.unit, self.x.array)
        if border := self.border:
            self.x.array[self.layout.rows[border]] = border.scalars.values[border.own] / border.unit
        return self.x

    def write(self, x: PETSc.Vec) -> None:
        """Set the fields from a vector."""
        for symbol, field in self.fields.items():
            rows = self.rows(symbol)
            free = self.layout.free[rows]
            field.values[field.own[free]] = x.array_r[rows][free] * field.unknown.unit
            self.space.function(symbol).x.scatter_forward()
        if border := self.border:
            own = x.array_r[self.layout.rows[border]] * border.unit
            border.scalars.values[:] = border.shared(own)

    def reaction(self, symbol: Expr) -> NDArray:
        """An unknown's residual at every node, the fixed ones too. Only owners add the links'."""
        forms = [p.residuals[symbol] for p in (self._inner, self._outer) if symbol in p.residuals]
        nodal = np.sum([form.vector() for form in forms], axis=0) - self.fields[symbol].offset
        if self.border and symbol in (linked := self.border.residuals()[0]):
            np.add.at(nodal.reshape(-1), *linked[symbol])
        return nodal

    def refresh(self, same_matrix: bool) -> None:
        """Assemble the linear part; with `same_matrix`, its residual alone."""
        if not same_matrix:
            for block in self._outer.blocks:
                block.expire()
        if self._linear is not None:
            if not same_matrix:
                self._linear.fill()
            self._assemble(self._outer, self._outer_residual)
            self._outer_start = self.read().copy()

    def _assemble(self, part: _Part, into: PETSc.Vec) -> None:
        into.set(0.0)
        for symbol, form in part.residuals.items():
            field = self.fields[symbol]
            residual = form.vector() - (field.offset if part is self._inner else 0.0)
            self.pack(symbol, field.unknown.weight * residual, into.array)

    def residual(self, x: PETSc.Vec, into: PETSc.Vec) -> None:
        """The residual of the present fields, which `x` must hold."""
        self._assemble(self._inner, into)
        if self._linear is None:
            self._assemble(self._outer, self._outer_residual)
        else:
            self._linear.matrix.multAdd(x - self._outer_start, into, into)
        into.axpy(1.0, self._outer_residual)
        if border := self.border:
            linked, own = border.residuals()
            into.array[self.layout.rows[border]] = border.weight * own[border.own]
            for symbol, (entries, values) in linked.items():
                rows = self.layout.number[self.fields[symbol]][entries] - self.layout.first
                np.add.at(into.array, rows, self.fields[symbol].weight * values)
        into.array[~self.layout.free] = 0.0

    def jacobian(self, relaxed: bool = False, stale: Pairs = ()) -> PETSc.Mat:
        """Assemble `matrix`, or `relaxed` and `unrelaxed`.

        Blocks named in `stale` keep their last values, and the relaxations do so with them.
        """
        for block in self._inner.blocks:
            if block.pair not in stale:
                block.expire()
        for block in () if stale else self._inner.relaxations:
            block.expire()
        if self.border:
            self.border.linearise()
        if not relaxed:
            return self._whole.fill()
        self._relaxation.fill()
        return self._relaxed.fill()
