"""Gives the symbols of the equations their values on one mesh."""

import math
from functools import cached_property, partial

import basix
import numpy as np
import ufl
from dolfinx import fem, la
from mpi4py import MPI
from numpy.typing import NDArray
from ufl.core.expr import Expr

from phasefield_hf.fem.assembly import BATCH, BoundForm
from phasefield_hf.fem.jit import compiled
from phasefield_hf.fem.symbols import Symbols, test_function
from phasefield_hf.fem.values import Values
from phasefield_hf.mesh.grid import Grid
from phasefield_hf.parallel import total


def rigid_modes(points: NDArray) -> NDArray:
    """(modes, points, dimension): the translations and rotations."""
    axes = np.eye(points.shape[1])
    modes = [np.broadcast_to(axis, points.shape) for axis in axes]
    for i, first in enumerate(axes):
        modes += [points @ (np.outer(first, other) - np.outer(other, first)) for other in axes[:i]]
    return np.array(modes)


class _Sums:
    def __init__(self, comm: MPI.Comm, index_map: object) -> None:
        self._comm, self._index_map = comm, index_map
        self._vectors: dict[int, la.Vector] = {}

    def __call__(self, nodal: NDArray) -> NDArray:
        if self._comm.size == 1:
            return nodal
        if (width := math.prod(nodal.shape[1:])) not in self._vectors:
            self._vectors[width] = la.vector(self._index_map, width)
        vector = self._vectors[width]
        vector.array[:] = nodal.ravel()
        vector.scatter_reverse(la.InsertMode.add)
        vector.scatter_forward()
        return vector.array.reshape(nodal.shape).astype(nodal.dtype)


class Discretisation:
    """Nodal arrays are in the order of the degrees of freedom, the rank's own ones first."""

    def __init__(self, grid: Grid, symbols: Symbols, facets: list[NDArray]) -> None:
        self.grid, self.s, self.comm = grid, symbols, grid.comm
        self._facets = facets
        self._values = Values(grid, symbols)
        self._expressions: dict[tuple[Expr, int], fem.Expression] = {}
        self._integrals: dict[tuple[ufl.Form, int], tuple[BoundForm, NDArray]] = {}
        self.all_cells = np.arange(len(grid.cells), dtype=np.int32)

        dofmap = self._values.space(symbols.nodal().ufl_function_space()).dofmap
        self.index_map = dofmap.index_map
        #: Adds up what each rank holds for a node.
        self.summed = _Sums(self.comm, dofmap.index_map)
        self.owned = dofmap.index_map.size_local
        self.cell_nodes = np.array(dofmap.list)
        #: For each of the grid's points, its place in a nodal array.
        self.node_of_point = np.zeros(len(grid.points), dtype=np.int32)
        self.node_of_point[grid.cells] = self.cell_nodes
        self.points = self.from_grid(grid.points)
        #: The cells of the fine zone, and a mask of the nodes on its edge.
        fine = grid.cell_data["fine"]
        self.fine = self.all_cells[fine]
        #: Those of thin layers; and both kinds together, in which cracks have their fluid.
        self.layers, self.cracked = (
            self.all_cells[m] for m in (~grid.is_rock, fine | ~grid.is_rock)
        )
        self.edge = self.marked(self.cell_nodes[fine]) & self.marked(self.cell_nodes[~fine])

    def function(self, symbol: Expr) -> fem.Function | fem.Constant:
        return self._values.function(symbol)

    def __getitem__(self, symbol: Expr) -> NDArray:
        """A writable view: one row a node or a cell, or a constant's value."""
        return self._values.view(symbol)

    def __setitem__(self, symbol: Expr, values: NDArray | float) -> None:
        self[symbol][...] = values

    def from_grid(self, values: NDArray) -> NDArray:
        nodal = np.empty_like(values)
        nodal[self.node_of_point] = values
        return nodal

    def to_grid(self, nodal: NDArray) -> NDArray:
        return nodal[self.node_of_point]

    def form(self, form: ufl.Form, cells: NDArray, boundary: bool = True) -> BoundForm:
        """Bind a form to these cells, with or without its integrals over boundaries."""
        return BoundForm(self._values, form, cells, self._facets if boundary else [], self.summed)

    def integral(self, form: ufl.Form, cells: NDArray) -> float:
        """Over all ranks. A form stays bound to each array of cells that it is given."""
        if (key := (form, id(cells))) not in self._integrals:
            self._integrals[key] = self.form(form, cells), cells
        return float(total(self.comm, self._integrals[key][0].scalar()))

    @cached_property
    def volumes(self) -> NDArray:
        """Of the cells."""
        return self.form(test_function(self.s.cellwise()) * self.s.dx, self.all_cells).vector()

    def nodal_mean(self, cells: NDArray, values: NDArray) -> NDArray:
        """At each node, the mean of the values of those cells that touch it; 0 if none does."""
        nodes = self.cell_nodes[cells]
        summed, count = (
            self.summed(np.bincount(nodes.ravel(), np.repeat(v, nodes.shape[1]), len(self.points)))
            for v in (values, np.ones(len(cells)))
        )
        return summed / np.maximum(count, 1)

    def at_corners(self, nodal: NDArray, cells: NDArray) -> NDArray:
        """(vertices, cells), which numpy reduces many times faster than its transpose."""
        return nodal.take(self._fine_corners if cells is self.fine else self.cell_nodes[cells].T)

    @cached_property
    def _fine_corners(self) -> NDArray:
        return self.cell_nodes[self.fine].T.astype(np.intp, order="C")

    def cells_above(self, nodal: NDArray, level: float) -> NDArray:
        """Those in which a field is above a level at every node."""
        return self.all_cells[nodal[self.cell_nodes].min(axis=1) > level]

    def marked(self, nodes: NDArray) -> NDArray:
        """A mask of the nodes that any rank names."""
        mask = np.zeros(len(self.points), dtype=bool)
        mask[nodes] = True
        return self.summed(mask)

    def evaluate(self, expression: Expr, cells: NDArray) -> NDArray:
        """An expression at the quadrature points of these cells."""
        return self._evaluate(expression, self.s.points, cells)

    def at_centres(self, expression: Expr, cells: NDArray) -> NDArray:
        return self._evaluate(expression, self.s.points.mean(axis=0, keepdims=True), cells)[:, 0]

    def _evaluate(self, expression: Expr, points: NDArray, cells: NDArray) -> NDArray:
        if (key := (expression, len(points))) not in self._expressions:
            make = partial(fem.Expression, self._values.bound(expression), points, MPI.COMM_SELF)
            self._expressions[key] = compiled(self.comm, lambda options: make(jit_options=options))
        batches, made = np.array_split(cells, len(cells) // BATCH + 1), self._expressions[key]
        return np.concatenate([made.eval(self.grid.mesh, batch) for batch in batches])

    def facet_means(self, expression: Expr, facets: NDArray) -> NDArray:
        """Of what is linear in each cell, on (cell, facet) pairs."""
        element = basix.create_element(basix.ElementFamily.P, self.s.cell, 1)
        of_vertices = np.linalg.pinv(element.tabulate(0, self.s.points)[0, :, :, 0])
        corners = np.array(basix.topology(self.s.cell)[self.s.dimension - 1])[facets[:, 1]]
        weights = of_vertices[corners].mean(axis=1)
        return np.einsum("fq,fq...->f...", weights, self.evaluate(expression, facets[:, 0]))

    def cell_means(self, expression: Expr, cells: NDArray) -> NDArray:
        values = self.evaluate(expression, cells)
        return np.tensordot(self.s.weights / self.s.weights.sum(), values, (0, 1))
