"""The blocks of a Jacobian, and the PETSc matrices that they are summed into."""

import operator
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray
from petsc4py import PETSc

from phasefield_hf.fem.assembly import BoundForm
from phasefield_hf.fem.discretisation import Discretisation
from phasefield_hf.fem.symbols import Unknown
from phasefield_hf.parallel import before


class Rows(ABC):
    """Some of a system's unknowns, and their equations."""

    width: int
    #: A mask of the values that are solved for, and the places of those that this rank owns.
    free: NDArray
    own: NDArray
    unit: float
    weight: float

    @abstractmethod
    def shared(self, values: NDArray) -> NDArray:
        """Values that their owners have set, and the others left at 0, on all who hold them."""


class Field(Rows):
    """An unknown's values, with one entry for each component at each node."""

    def __init__(self, space: Discretisation, unknown: Unknown) -> None:
        self._space, self.unknown = space, unknown
        self.unit, self.weight = unknown.unit, unknown.weight
        self.cells = cells = space.all_cells if unknown.cells is None else unknown.cells
        self.values = space[unknown.symbol].reshape(-1)
        self.width = int(np.prod(unknown.symbol.ufl_shape))
        present = np.repeat(space.marked(space.cell_nodes[cells]), self.width)
        self.free = present if unknown.fixed is None else present & ~unknown.fixed.ravel()
        self.own = np.flatnonzero(present[: space.owned * self.width])
        self.covers = np.isin(space.all_cells, cells)
        #: Subtracted from the residual.
        self.offset: NDArray | float = 0.0

    def shared(self, values: NDArray) -> NDArray:
        return self._space.summed(values.reshape(-1, self.width)).ravel()


class Layout:
    """Fields as the rows of one vector: rank after rank, and on each rank field after field."""

    def __init__(self, space: Discretisation, fields: Sequence[Rows]) -> None:
        self.comm: MPI.Comm = space.comm
        self.size = sum(len(field.own) for field in fields)
        self.first = before(space.comm, self.size)
        self.width = fields[0].width if len(fields) == 1 else 1
        #: For each field: where it lies in this rank's part, and the row of each of its values.
        self.rows: dict[Rows, slice] = {}
        self.number: dict[Rows, NDArray] = {}
        start = 0
        for field in fields:
            self.rows[field] = rows = slice(start, start + len(field.own))
            number = np.zeros(len(field.free), dtype=PETSc.IntType)
            number[field.own] = self.first + np.arange(start, rows.stop)
            self.number[field] = field.shared(number)
            start = rows.stop
        self.free = np.concatenate([field.free[field.own] for field in fields])


class Joining(Protocol):
    """Entries of a matrix that join two sets of rows."""

    @property
    def row(self) -> Rows: ...

    @property
    def column(self) -> Rows: ...

    @property
    def values(self) -> NDArray: ...

    def places(self, rows: Layout, columns: Layout) -> tuple[NDArray, NDArray]: ...


class Block:
    """The entries of a bilinear form that join free values of two fields."""

    def __init__(self, form: BoundForm, row: Field, column: Field) -> None:
        self._form, self.row, self.column = form, row, column
        self.pair = (row.unknown.symbol, column.unknown.symbol)
        self._values: NDArray | None = None

    def places(self, rows: Layout, columns: Layout) -> tuple[NDArray, NDArray]:
        """The row and column of each entry. It is called before any assembly."""
        row, column, (first, second) = self.row, self.column, self._form.pairs()
        held = second < len(column.free) // column.width
        i = np.where(row.free, rows.number[row], -1).reshape(-1, row.width, 1)[first]
        j = np.where(column.free, columns.number[column], -1).reshape(-1, 1, column.width)
        i, j = np.broadcast_arrays(i, j[second * held])
        kept, size = (i >= 0) & (j >= 0) & held[:, None, None], self._form.block_size
        self._kept = np.pad(kept, [(0, 0), (0, size - row.width), (0, size - column.width)]).ravel()
        return i[kept], j[kept]

    def expire(self) -> None:
        """Have the values assembled again when they are next needed. Collective.

        A block between two vectors costs more than all others, and is worth a look at its inputs.
        """
        if min(self.row.width, self.column.width) == 1 or self._form.has_changed():
            self._values = None

    @property
    def values(self) -> NDArray:
        if self._values is None:
            self._values = self._form.entries()[self._kept]
            self._values *= self.row.weight * self.column.unit
        return self._values


class Sum:
    """A matrix of blocks. Where rows and columns are the same, fixed values get `diagonal`."""

    def __init__(
        self,
        blocks: Sequence[Joining],
        rows: Layout,
        columns: Layout,
        diagonal: float = 1.0,
    ) -> None:
        self._blocks = blocks
        fixed = np.flatnonzero(~rows.free & (rows is columns)).astype(PETSc.IntType) + rows.first
        self._diagonal = np.full(len(fixed), diagonal)
        self.matrix = matrix = PETSc.Mat().create(rows.comm)
        matrix.setSizes(((rows.size, None), (columns.size, None)), (rows.width, columns.width))
        matrix.setType("aij")
        places = [(fixed, fixed), *(block.places(rows, columns) for block in blocks)]
        i, j = (np.concatenate(index) for index in zip(*places, strict=True))
        del places  # PETSc needs several times their memory for a moment
        matrix.setPreallocationCOO(i, j)
        matrix.assemble()
        self._filled: list[NDArray] | None = None

    def fill(self) -> PETSc.Mat:
        values = [block.values for block in self._blocks]
        if self._filled is None or any(map(operator.is_not, values, self._filled)):
            self.matrix.setValuesCOO(np.concatenate([self._diagonal, *values]))
            self._filled = values
        return self.matrix


class Nest:
    """The same with a matrix for each pair of layouts, which a field split need not copy."""

    def __init__(self, blocks: Sequence[Joining], layouts: list[Layout]) -> None:
        holder = {rows: layout for layout in layouts for rows in layout.rows}
        groups: dict[tuple[Layout, Layout], list[Joining]] = {}
        for block in blocks:
            groups.setdefault((holder[block.row], holder[block.column]), []).append(block)
        self._sums = {pair: Sum(group, *pair) for pair, group in groups.items()}
        matrices = {pair: part.matrix for pair, part in self._sums.items()}
        table = [[matrices.get((i, j)) for j in layouts] for i in layouts]
        self.matrix = PETSc.Mat().createNest(table, comm=layouts[0].comm)

    def fill(self) -> PETSc.Mat:
        for part in self._sums.values():
            part.fill()
        self.matrix.assemble()
        return self.matrix
