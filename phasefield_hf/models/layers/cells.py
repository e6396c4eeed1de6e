"""The cells of the layers on one mesh: the pair of nodes that each holds, and its share of area."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf.fem.discretisation import Discretisation
from phasefield_hf.mesh.cracks import InitialCracks
from phasefield_hf.mesh.data import LAYER
from phasefield_hf.models.equations.layers import LayerSymbols
from phasefield_hf.models.vectors import dot, unit
from phasefield_hf.parallel import before, joined

#: The nodes of a pair conduct as if they were this part of their edge apart.
TIED = 0.01


class LayerCells:
    """Its arrays have a row for each of this rank's fine cells, which are the layers'."""

    def __init__(self, space: Discretisation, s: LayerSymbols, shapes: InitialCracks) -> None:
        self._space, cells, layer = space, space.fine, space.grid.cell_data[LAYER]
        self.crack, corners = layer[cells] - 1, space.points[space.cell_nodes[cells]]
        opposite = np.linalg.norm(corners[:, [1, 2, 0]] - corners[:, [2, 0, 1]], axis=2)
        order = (opposite.argmin(axis=1)[:, None] + (1, 2, 0)) % 3
        #: The pair, and then the third node.
        self.nodes = np.take_along_axis(space.cell_nodes[cells], order, axis=1)
        first, second, third = space.points[self.nodes].transpose(1, 0, 2)
        #: Where the pair is, and the way from there along the cell's edge of the crack.
        self.places = (first + second) / 2
        edges = third - self.places
        # An edge that is off by the layer's thickness would turn some of the load into shear.
        normals = shapes.normals_along(self.places + edges / 2, self.crack, unit(edges))
        self.edges = edges - normals * dot(edges, normals)[:, None]
        self.lengths = lengths = np.linalg.norm(self.edges, axis=1)

        # An edge has a cell for each end, but for one at a tip.
        middles = joined(space.comm, self.places + self.edges / 2)
        distance, near = KDTree(middles).query(self.places + self.edges / 2, 2)
        own = before(space.comm, len(cells)) + np.arange(len(cells))
        self.at_tip = distance[:, 1] > 0.01 * lengths
        #: The other's row among those of all ranks; at a tip, its own.
        self.partner = np.where(self.at_tip, own, near.sum(axis=1) - own)
        self.covered = lengths * np.where(self.at_tip, 1, 0.5)

        spans = (second - first) * np.sign(dot(second - first, normals))[:, None]
        space[s.thin], volumes = layer != 0, space.volumes[cells]
        space[s.paired][cells], space[s.area][cells] = lengths / 2 / volumes, self.covered / volumes
        space[s.normal] = np.array([0.0, 1.0])
        space[s.normal][cells], space[s.span][cells] = normals, spans
        space[s.arm][cells] = self.places - space.grid.centres[cells]
        self._tie, self._ties = s.tie, spans / (TIED * lengths[:, None])
        #: For each node: the area that it stands for, and its part of the layers' volume.
        self.areas, self.volumes = (
            self._lumped(self.nodes, v / 3) for v in (self.covered, volumes)
        )

    def _lumped(self, nodes: NDArray, values: NDArray) -> NDArray:
        each = np.repeat(values, nodes.shape[1])
        sums = np.bincount(nodes.ravel(), each, len(self._space.points)).astype(float)
        return self._space.summed(sums)

    def tie(self, widths: NDArray) -> None:
        """The wider cell of an edge feeds just one node of the other's pair. So that pair must
        conduct across as well as the wider does along."""
        ratio = np.maximum(joined(self._space.comm, widths)[self.partner] / widths, 1)
        self._space[self._tie][self._space.fine] = self._ties * ratio[:, None] ** 1.5

    def at_nodes(self, values: NDArray) -> NDArray:
        """At each pair, the mean of its cells' values; 0 at tips and in the rock."""
        pairs = self.nodes[:, :2]
        return self._lumped(pairs, values) / np.maximum(self._lumped(pairs, np.ones(len(pairs))), 1)

    def nearest(self, point: NDArray) -> tuple[float, NDArray, NDArray]:
        """The distance to the layers; and on one rank, a cell and its nodes' weights there."""
        space = self._space
        share = np.clip(dot(point - self.places, self.edges) / self.lengths**2, 0, 1)
        distances = np.linalg.norm(self.places + share[:, None] * self.edges - point, axis=1)
        least = space.comm.allgather(distances.min(initial=np.inf))
        rows = np.argsort(distances)[: int(np.argmin(least) == space.comm.rank)]
        third = space.cell_nodes[space.fine[rows]] == self.nodes[rows, 2:]
        weights = np.where(third, share[rows, None], (1 - share[rows, None]) / 2)
        return float(min(least)), space.fine[rows], weights
