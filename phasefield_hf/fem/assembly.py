"""Sums FFCx's kernels over cells.

For linear elements, DOLFINx's own assembly takes longer than the kernels themselves: it
copies all coefficients into a table first, and searches the matrix for each entry. Here a cell
reads its own coefficients, and the places of its entries are found once for all forms.
"""

from __future__ import annotations

import math
import weakref
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import ufl
from numpy.typing import NDArray
from scipy import sparse
from ufl.core.expr import Expr

from phasefield_hf.fem import kernels
from phasefield_hf.fem.kernels import Kernel
from phasefield_hf.fem.symbols import is_nodal
from phasefield_hf.parallel import anywhere

if TYPE_CHECKING:
    from phasefield_hf.fem.discretisation import Discretisation


class Graph(NamedTuple):
    """The pairs of nodes that share one of some cells, and each cell's places among them."""

    first: NDArray
    second: NDArray
    places: NDArray


def _graph(nodes: NDArray, count: int) -> Graph:
    cells, vertices = nodes.shape
    arrays = np.ones(nodes.size, dtype=bool), nodes.ravel(), vertices * np.arange(cells + 1)
    incidence = sparse.csr_array(arrays, (cells, count))
    pairs = (incidence.T.tocsr() @ incidence).sorted_indices()
    pairs.data = np.arange(pairs.nnz, dtype=np.int32)
    rows, columns = np.repeat(nodes, vertices, axis=1).ravel(), np.tile(nodes, vertices).ravel()
    places = pairs[rows, columns] if cells else pairs.data
    first = np.repeat(np.arange(count, dtype=np.int32), np.diff(pairs.indptr))
    return Graph(first, pairs.indices, places.reshape(cells, vertices, vertices))


class Assembler:
    def __init__(self, space: Discretisation) -> None:
        self.space: Discretisation = weakref.proxy(space)
        self.run = kernels.cell_loop(space.comm)
        self.points = np.pad(space.points, ((0, 0), (0, 3 - space.s.dimension)))
        self._graphs: dict[bytes, Graph] = {}
        self._kernels: dict[Expr, Kernel] = {}

    def graph(self, cells: NDArray) -> Graph:
        if (key := cells.tobytes()) not in self._graphs:
            self._graphs[key] = _graph(self.space.cell_nodes[cells], len(self.points))
        return self._graphs[key]

    def evaluate(self, expression: Expr, points: NDArray, cells: NDArray) -> NDArray:
        """(cells, points, *shape)."""
        if expression not in self._kernels:
            self._kernels[expression] = kernels.of_expression(self.space.comm, expression, points)
        values = np.zeros((len(cells), len(points), *expression.ufl_shape))
        places, size = np.arange(len(cells)).reshape(-1, 1, 1), math.prod(values.shape[1:])
        _Loop(self, self._kernels[expression], cells[:, None], places, (size, 1)).add_to(values)
        return values


class _Loop:
    """A `Loop` of cell_loop.c. A row of `entities` is a cell, or a cell and one of its facets."""

    def __init__(
        self,
        assembler: Assembler,
        kernel: Kernel,
        entities: NDArray,
        places: NDArray,
        block: tuple[int, int],
    ) -> None:
        space, self._run = assembler.space, assembler.run
        vertices, fields, packed = space.cell_nodes.shape[1], [], 0
        for symbol, read in kernel.fields:
            width, nodal = math.prod(space[symbol].shape[1:]), is_nodal(symbol)
            fields += [(space[symbol].ctypes.data, width, nodal, packed)] * read
            packed += width * (vertices if nodal else 1)
        self._constants = [space[symbol].reshape(-1) for symbol in kernel.constants]
        cells, *facets = np.ascontiguousarray(entities.T, dtype=np.int32)
        #: What the addresses point to lives as long as this does.
        self._members = [
            *(kernel.address, assembler.points, space.cell_nodes, vertices, space.s.dimension),
            *(cells, facets[0] if facets else 0, len(cells)),
            *(np.array(fields, dtype=np.int64), len(fields), packed),
            *(np.ascontiguousarray(places, dtype=np.int32), *places.shape[1:], *block),
        ]
        self.inputs = [space[symbol] for symbol, read in kernel.fields if read] + self._constants
        members = [m.ctypes.data if isinstance(m, np.ndarray) else m for m in self._members]
        self._struct = np.array(members, dtype=np.int64)

    def add_to(self, total: NDArray) -> None:
        constants = np.concatenate([*self._constants, [0.0]])
        self._run(self._struct.ctypes.data, constants.ctypes.data, total.ctypes.data)


class BoundForm:
    """A form over `cells`, and over the (cell, facet) pairs of as many boundaries as are given."""

    def __init__(
        self, assembler: Assembler, form: ufl.Form, cells: NDArray, facets: list[NDArray]
    ) -> None:
        self._space = space = assembler.space
        parts = [
            (kernel, cells[:, None] if kernel.boundary is None else facets[kernel.boundary])
            for kernel in kernels.of_form(space.comm, form)
            if kernel.boundary is None or facets
        ]
        cells = np.concatenate([cells[:0], *(entities[:, 0] for _, entities in parts)])
        self._seen: list[NDArray] | None = None
        self._arguments = arguments = form.arguments()
        height, width = ([math.prod(a.ufl_shape) for a in arguments] + [1, 1])[:2]
        if len(arguments) == 2:
            graph = assembler.graph(cells)
            #: Of a matrix: the nodes of the row and of the column of each block of entries.
            self.pairs, places, count = graph[:2], graph.places, len(graph.first)
        elif arguments and is_nodal(arguments[0]):
            places, count = space.cell_nodes[cells, :, None], len(space.points)
        else:
            places = cells.reshape(-1, 1, 1) * len(arguments)
            count = len(space.all_cells) if arguments else 1
        self._size, ends = count * height * width, np.cumsum([len(part[1]) for part in parts])
        self._loops = [
            _Loop(assembler, kernel, entities, places[end - len(entities) : end], (height, width))
            for (kernel, entities), end in zip(parts, ends, strict=True)
        ]

    def has_changed(self) -> bool:
        """Whether anything that it reads has, on any rank, since this was last asked."""
        inputs = list({id(a): a for loop in self._loops for a in loop.inputs}.values())
        same = self._seen is not None and all(map(np.array_equal, inputs, self._seen))
        self._seen = self._seen if same else [values.copy() for values in inputs]
        return anywhere(self._space.comm, not same)

    def entries(self) -> NDArray:
        """This rank's share, block after block."""
        total = np.zeros(self._size)
        for loop in self._loops:
            loop.add_to(total)
        return total

    def scalar(self) -> float:
        return float(self.entries()[0])

    def vector(self) -> NDArray:
        """One row a node, complete at the ghosts too; or one row a cell."""
        (test,) = self._arguments
        rows = self.entries().reshape(-1, *test.ufl_shape)
        return self._space.summed(rows) if is_nodal(test) else rows
