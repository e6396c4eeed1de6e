"""The rows and columns that scalar unknowns add to a system. Rank 0 owns them."""

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray
from ufl.core.expr import Expr

from phasefield_hf.fem.blocks import Field, Layout, Rows
from phasefield_hf.fem.scalars import Scalars


class Entries:
    """A block of a matrix whose values are given, not assembled."""

    def __init__(self, row: Rows, i: NDArray, column: Rows, j: NDArray) -> None:
        self.row, self.column, self._kept = row, column, row.free[i] & column.free[j]
        self._i, self._j = i[self._kept], j[self._kept]
        self.values = np.zeros(len(self._i))

    def places(self, rows: Layout, columns: Layout) -> tuple[NDArray, NDArray]:
        return rows.number[self.row][self._i], columns.number[self.column][self._j]

    def set(self, values: NDArray) -> None:
        self.values = values[self._kept] * self.row.weight * self.column.unit


class Border(Rows):
    def __init__(self, comm: MPI.Comm, scalars: Scalars, fields: dict[Expr, Field]) -> None:
        self._comm, self.scalars, count = comm, scalars, len(scalars.values)
        self.unit, self.weight, self.width = scalars.unit, scalars.weight, 1
        self.free, self.own = np.ones(count, dtype=bool), np.arange(count * (comm.rank == 0))
        self._links = [
            [
                Entries(*row, *column)
                for row in ((fields[symbol], entries), (self, numbers))
                for column in ((fields[symbol], entries), (self, numbers))
            ]
            for symbol, entries, numbers in scalars.links
        ]
        self._diagonal, self.relaxation = (Entries(self, self.own, self, self.own) for _ in "12")
        self.blocks = [self._diagonal, *(block for four in self._links for block in four)]

    def shared(self, values: NDArray) -> NDArray:
        return self._comm.bcast(values)

    def residuals(self) -> tuple[dict[Expr, tuple[NDArray, NDArray]], NDArray]:
        """By field, the entries that links add to and what they add; and the scalars' own."""
        added, own = self.scalars.residuals()
        pairs = zip(self.scalars.links, added, strict=True)
        return {links.symbol: (links.entries, values) for links, values in pairs}, own

    def linearise(self) -> None:
        slopes, diagonal = self.scalars.slopes()
        self._diagonal.set(diagonal[self.own])
        self.relaxation.set(self.scalars.relaxation[self.own])
        for blocks, four in zip(self._links, slopes, strict=True):
            for block, values in zip(blocks, four, strict=True):
                block.set(values)
