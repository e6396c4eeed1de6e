"""The cells of the layers on one mesh: the pair of nodes that each holds, and its share of area."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf.fem.discretisation import Discretisation
from phasefield_hf.mesh.cracks import InitialCracks
from phasefield_hf.mesh.data import LAYER
from phasefield_hf.models.equations.layers import LayerSymbols
from phasefield_hf.models.vectors import applied, dot
from phasefield_hf.parallel import joined

#: The nodes of a pair conduct as if they were this part of their facet's size apart.
TIED = 0.01
#: Normals point to the side of this, which no crack is likely to lie along.
SIDE = np.array([0.37, 0.81, 0.453])


class LayerCells:
    """Its arrays have a row for each of this rank's thin cells."""

    def __init__(
        self, space: Discretisation, s: LayerSymbols, shapes: InitialCracks, rings: NDArray
    ) -> None:
        """`rings` has what a unit of each cell's size stands for."""
        self._space, cells, n = space, space.layers, space.s.dimension
        self.crack = space.grid.cell_data[LAYER][cells] - 1
        #: The pair, and then the other nodes.
        self.nodes = space.cell_nodes[cells]
        corners = space.points[self.nodes]
        #: Where the pair is, and the ways from there to the other corners of the cell's facet.
        self.places = corners[:, :2].mean(axis=1)
        edges = corners[:, 2:] - self.places[:, None]
        middles = self.places + edges.sum(axis=1) / n
        # A facet that is off by the layer's thickness would turn some of the load into shear.
        normals = shapes.normals_near(middles, self.crack, np.linalg.svd(edges)[2][:, -1])
        self.normals = normals = normals * np.sign(normals @ SIDE[:n])[:, None]
        self.edges = edges - applied(edges, normals)[..., None] * normals[:, None]
        extents = np.linalg.svd(self.edges, compute_uv=False)
        #: The area of the facet, and the part of it that the pair stands for.
        self.facets = extents.prod(axis=1) / math.factorial(n - 1)
        self.paired = self.facets / n

        # A facet has a cell for each of its corners, but for those on a tip or a front.
        sought = np.concatenate([corners[:, 2:], np.repeat(middles[:, None], n - 1, 1)], axis=2)
        distance, near = KDTree(joined(space.comm, np.c_[self.places, middles])).query(sought)
        self.at_tip = distance > 0.05 * extents[:, -1:]
        #: For each other corner, the row of its cell among those of all ranks, if it has one.
        self.partners = near
        self.covered = self.facets / (n - self.at_tip.sum(axis=1))

        spans = corners[:, 1] - corners[:, 0]
        spans *= np.sign(dot(spans, normals))[:, None]
        space[s.thin], volumes = ~space.grid.is_rock, space.volumes[cells]
        space[s.paired][cells], space[s.area][cells] = self.paired / volumes, self.covered / volumes
        space[s.normal] = np.eye(n)[-1]
        space[s.normal][cells], space[s.span][cells] = normals, spans
        space[s.arm][cells] = self.places - space.grid.centres[cells]
        self._tie, self._ties = s.tie, spans / (TIED * extents[:, :1])
        self._inverses = np.linalg.pinv(self.edges)
        self._lengths, self._rings = self.covered, rings[cells]
        self.covered, self.paired, volumes = (
            v * self._rings for v in (self.covered, self.paired, volumes)
        )
        #: For each node: the area that it stands for, and its part of the layers' volume.
        self.areas, self.volumes = (
            self._lumped(self.nodes, v / (n + 1)) for v in (self.covered, volumes)
        )

    def _lumped(self, nodes: NDArray, values: NDArray) -> NDArray:
        each = np.repeat(values, nodes.shape[1])
        sums = np.bincount(nodes.ravel(), each, len(self._space.points)).astype(float)
        return self._space.summed(sums)

    def at_corners(self, values: NDArray, at_tip: float | None = None) -> NDArray:
        """At each corner of a cell's facet, its own first, the value of the cell there."""
        others = joined(self._space.comm, values)[self.partners]
        return np.c_[
            values, np.where(self.at_tip, values[:, None] if at_tip is None else at_tip, others)
        ]

    def tie(self, widths: NDArray) -> None:
        """The widest cell of a facet feeds just one node of another's pair. So that pair must
        conduct across as well as the widest does along."""
        ratio = self.at_corners(widths).max(axis=1) / widths
        self._space[self._tie][self._space.layers] = self._ties * ratio[:, None] ** 1.5

    def at_nodes(self, values: NDArray) -> NDArray:
        """At each pair, the mean of its cells' values; 0 at tips and in the rock."""
        pairs = self.nodes[:, :2]
        return self._lumped(pairs, values) / np.maximum(self._lumped(pairs, np.ones(len(pairs))), 1)

    def nearest(self, point: NDArray) -> tuple[float, NDArray, NDArray]:
        """The distance to the layers; and on one rank, a cell and its nodes' weights there."""
        space = self._space
        shares = np.einsum("ci,cik->ck", point - self.places, self._inverses)
        shares = np.maximum(np.c_[1 - shares.sum(axis=1), shares], 0)
        shares /= shares.sum(axis=1, keepdims=True)
        feet = self.places + np.einsum("ck,cki->ci", shares[:, 1:], self.edges)
        distances = np.linalg.norm(feet - point, axis=1)
        least = space.comm.allgather(distances.min(initial=np.inf))
        rows = np.argsort(distances)[: int(np.argmin(least) == space.comm.rank)]
        weights = np.c_[shares[rows, :1] / 2, shares[rows, :1] / 2, shares[rows, 1:]]
        return float(min(least)), space.layers[rows], weights

    def listed(self, spacing: float) -> tuple[NDArray, NDArray, NDArray]:
        """Points on the facets: the cell of each, its weights on the corners, and its area.

        In 2D they are the middles of pieces that are at most `spacing` long.
        """
        if self.places.shape[1] == 3:  # the middle of the part of a triangle nearest to a corner
            rows = np.arange(len(self.crack))
            return rows, np.tile([22 / 36, 7 / 36, 7 / 36], (len(rows), 1)), self.covered
        counts = np.ceil(self._lengths / spacing).astype(int)
        rows = np.repeat(np.arange(len(counts)), counts)
        areas, place = (self._lengths / counts)[rows], np.arange(len(rows))
        share = (place - (counts.cumsum() - counts)[rows] + 0.5) * areas / self.facets[rows]
        return rows, np.c_[1 - share, share], areas * self._rings[rows]
