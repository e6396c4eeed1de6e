"""Nested refinement of simplices towards a cloud of points.

Each new cell lies inside an old one, so a piecewise-linear field passes to the new mesh
unchanged: no damage, history or fluid is lost.
"""

from dataclasses import dataclass

import numpy as np
from dolfinx import mesh as dmesh
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import KDTree

from phasefield_hf.mesh.grid import Grid
from phasefield_hf.parallel import anywhere, before, largest

#: A pass that adds less than this part to any rank's share of cells needs no new partition.
SLIGHT = 0.1
STEEPEST = 1.0


@dataclass(frozen=True)
class Sizing:
    """Cells of side `size` within `radius` of the targets, growing by `grading` beyond.

    Linear cells that grow at a fixed rate are too stiff by a fixed amount, most of it about a
    crack's half length `span` away. So there they grow more slowly, the finer the mesh is.
    """

    size: float
    radius: float
    grading: float
    span: float = np.inf
    #: The distance from which they do.
    slowing: float = np.inf
    #: The distance from which they grow faster, since the cracks' field has faded.
    steepening: float = np.inf

    def diameter(self, dimension: int, distance: NDArray) -> NDArray:
        """The longest edge allowed: the diagonal of a lattice cell, and a little for rounding."""
        far = np.maximum(distance - self.radius, 1e-9 * self.size)
        slowed = np.sqrt(self.slowing * far) * (1 + far / self.span)
        grading = np.minimum(self.grading * np.sqrt(1 + far / self.steepening), STEEPEST)
        side = self.size + grading * np.minimum(far, slowed)
        return 1.02 * np.sqrt(dimension) * side


def refine(grid: Grid, targets: NDArray, sizing: Sizing, samples: dict[str, NDArray]) -> Grid:
    """Bisect edges until all are short enough. All ranks share in each pass that adds much.

    `samples` gives the reference points of those cell arrays that hold a value for each point.
    """
    tree = KDTree(targets, compact_nodes=False)
    while True:
        split, edges = _long_edges(grid, tree, sizing)
        if not anywhere(grid.comm, split):
            return grid
        added = largest(grid.comm, split.sum() * (2**grid.dimension - 1))
        much = added > SLIGHT * grid.cell_count / grid.comm.size
        if (even := grid.balanced(split & much)) is not grid:
            grid, edges = even, _long_edges(even, tree, sizing)[1]
        grid = _bisect(grid, edges, samples)


def _long_edges(grid: Grid, tree: KDTree, sizing: Sizing) -> tuple[NDArray, NDArray]:
    """A mask of the cells that have any, and those edges."""
    mesh, dimension = grid.mesh, grid.dimension
    mesh.topology.create_connectivity(dimension, 1)
    mesh.topology.create_connectivity(1, dimension)
    coarse = np.flatnonzero(grid.diameters > sizing.diameter(dimension, np.zeros(1)))
    distance = tree.query(grid.centres[coarse], eps=0.0)[0] - grid.diameters[coarse] / 2
    allowed = sizing.diameter(dimension, distance)
    wanted = grid.diameters[coarse] > allowed
    edges_of = mesh.topology.connectivity(dimension, 1).array
    edges = edges_of.reshape(-1, dimension * (dimension + 1) // 2)[coarse[wanted]]
    lengths = mesh.h(1, edges.ravel()).reshape(edges.shape)
    split = np.zeros(len(grid.cells), dtype=bool)
    split[coarse[wanted]] = True
    return split, np.unique(edges[lengths > allowed[wanted, None]])


def _bisect(grid: Grid, edges: NDArray, samples: dict[str, NDArray]) -> Grid:
    mesh, parent, _ = dmesh.refine(grid.mesh, edges, partitioner=None)
    # The parents are listed in the order in which the cells were made, not in their final one.
    first = before(grid.comm, len(parent))
    parent = parent[np.asarray(mesh.topology.original_cell_index) - first]
    cell_data = {name: values[parent] for name, values in grid.cell_data.items()}
    finer = Grid(grid.comm, mesh, cell_data, {}, grid.boundaries, grid.regions)

    # weights[c, v, w]: the share of the parent's vertex w in vertex v of cell c, 0, 1/2 or 1.
    old = grid.points[grid.cells]
    inverse = inverses(old[:, 1:] - old[:, :1])[parent]
    local = np.round(2 * (finer.points[finer.cells] - old[parent, :1]) @ inverse) / 2
    weights = _barycentric(local)
    if anywhere(grid.comm, weights < 0):
        raise RuntimeError("a refined cell lies outside its parent")

    source = np.zeros((len(finer.points), 2), dtype=int)
    source[finer.cells] = np.indices(finer.cells.shape).transpose(1, 2, 0)
    cell, vertex = source.T
    shares, starts = weights[cell, vertex], grid.cells.shape[1] * np.arange(len(cell) + 1)
    arrays = shares.ravel(), grid.cells[parent[cell]].ravel(), starts
    onto = sparse.csr_array(arrays, (len(cell), len(grid.points)))
    finer.point_data = {name: onto @ values for name, values in grid.point_data.items()}

    # Facet f, opposite vertex f, lies in the parent's facet w if its vertices hold none of w.
    tags = cell_data["facets"]
    outer = np.unique(np.nonzero(tags)[0])
    inside = weights[outer].sum(axis=1, keepdims=True) == weights[outer]
    tags[outer] = (inside * tags[outer, None, :]).sum(axis=2)

    for name, reference in samples.items():
        if name in cell_data:
            points = _barycentric(reference)
            nearest = np.linalg.norm((points @ weights)[:, :, None] - points, axis=3).argmin(axis=2)
            cell_data[name] = np.take_along_axis(cell_data[name], nearest, axis=1)
    return finer


def inverses(matrices: NDArray) -> NDArray:
    """Of many 2 x 2 or 3 x 3 ones. LAPACK is called for each alone, and is many times slower."""
    if matrices.shape[1] == 2:
        cofactors = matrices[:, ::-1, ::-1] * [[1, -1], [-1, 1]]
    else:
        cofactors = np.cross(matrices[:, [1, 2, 0]], matrices[:, [2, 0, 1]])
    determinants = (matrices[:, 0] * cofactors[:, 0]).sum(axis=1)
    return cofactors.transpose(0, 2, 1) / determinants[:, None, None]


def _barycentric(reference: NDArray) -> NDArray:
    return np.concatenate([1 - reference.sum(axis=-1, keepdims=True), reference], axis=-1)
