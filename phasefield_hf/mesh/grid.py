"""A DOLFINx mesh together with the arrays that live on it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import basix.ufl
import numpy as np
from dolfinx import geometry, graph
from dolfinx import mesh as dmesh
from mpi4py import MPI
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf.mesh.data import LAYER, THICKNESS, WAKE, MeshData
from phasefield_hf.mesh.partition import is_balanced, owners
from phasefield_hf.parallel import fetch

#: The hole where layers meet is at most this part of a thin cell's diameter across.
HOLE = 10 * THICKNESS


@dataclass
class Grid:
    """Point data follows the mesh's geometry nodes, ghosts included. No cell is a ghost."""

    comm: MPI.Comm
    mesh: dmesh.Mesh
    cell_data: dict[str, NDArray]
    point_data: dict[str, NDArray]
    boundaries: dict[str, list[int]]
    regions: dict[str, list[int]]

    @classmethod
    def distribute(cls, comm: MPI.Comm, data: MeshData, heavy: NDArray | None = None) -> Grid:
        """Deal a mesh out with its arrays. Each rank gets its share of the `heavy` cells too, by
        default the fine ones."""
        element = basix.ufl.element("Lagrange", data.cell_type, 1, shape=data.points.shape[1:])
        partitioner = None
        if comm.size > 1:
            if heavy is None:
                heavy = data.cell_data.get("fine", np.zeros(len(data.cells), dtype=bool))
            used, vertices = np.unique(data.cells, return_inverse=True)
            corners = fetch(comm, {"": data.points}, used)[""][vertices]
            ranks = graph.adjacencylist(owners(comm, corners, heavy)[:, None])
            partitioner = lambda *_: ranks._cpp_object  # noqa: E731
        mesh = dmesh.create_mesh(comm, data.cells, element, data.points, partitioner)
        return cls(
            comm,
            mesh,
            fetch(comm, data.cell_data, np.asarray(mesh.topology.original_cell_index)),
            fetch(comm, data.point_data, np.asarray(mesh.geometry.input_global_indices)),
            data.boundaries,
            data.regions,
        )

    def balanced(self, heavy: NDArray) -> Grid:
        """Itself, unless a rank has too many cells, or too many of these."""
        if is_balanced(self.comm, heavy):
            return self
        return Grid.distribute(self.comm, self.data(), heavy)

    def data(self) -> MeshData:
        """This rank's share, as `distribute` takes it."""
        nodes = self.mesh.geometry.index_map()
        number = nodes.local_to_global(np.arange(len(self.points), dtype=np.int32))
        owned = slice(nodes.size_local)
        return MeshData(
            self.cell_type,
            self.points[owned],
            number[self.cells],
            dict(self.cell_data),
            {name: values[owned] for name, values in self.point_data.items()},
            self.boundaries,
            self.regions,
        )

    @property
    def dimension(self) -> int:
        return self.mesh.geometry.dim

    @property
    def cell_type(self) -> str:
        return self.mesh.topology.cell_type.name

    @property
    def cell_count(self) -> int:
        return self.mesh.topology.index_map(self.dimension).size_global

    @cached_property
    def points(self) -> NDArray:
        return self.mesh.geometry.x[:, : self.dimension].copy()

    @cached_property
    def cells(self) -> NDArray:
        return np.array(self.mesh.geometry.dofmaps[0])

    @cached_property
    def centres(self) -> NDArray:
        return self.points[self.cells].mean(axis=1)

    @cached_property
    def diameters(self) -> NDArray:
        return self.mesh.h(self.dimension, np.arange(len(self.cells), dtype=np.int32))

    @cached_property
    def bounds(self) -> NDArray:
        """The lowest and highest corner of the box around the whole mesh."""
        low = np.min(self.comm.allgather(self.points.min(axis=0, initial=np.inf)), axis=0)
        high = np.max(self.comm.allgather(self.points.max(axis=0, initial=-np.inf)), axis=0)
        return np.array([low, high])

    @property
    def extent(self) -> float:
        return float(np.ptp(self.bounds, axis=0).max())

    def facets(self, *names: str) -> NDArray:
        """The (cell, local facet) pairs of some named boundaries."""
        tags = [tag for name in names for tag in self.boundaries[name]]
        return np.argwhere(np.isin(self.cell_data["facets"], tags)).astype(np.int32)

    def exterior_facets(self) -> NDArray:
        """The (cell, local facet) pairs of the rock's whole boundary."""
        topology = self.mesh.topology
        topology.create_connectivity(self.dimension - 1, self.dimension)
        of_cell = topology.connectivity(self.dimension, self.dimension - 1).array
        outer = np.isin(of_cell, dmesh.exterior_facet_indices(topology))
        return np.argwhere(outer.reshape(self.cell_data["facets"].shape) & self.is_rock[:, None])

    @property
    def has_layers(self) -> bool:
        return LAYER in self.cell_data

    @cached_property
    def is_rock(self) -> NDArray:
        """A mask of the cells that are no part of a thin layer."""
        return self.cell_data.get(LAYER, np.zeros(len(self.cells))) == 0

    @property
    def has_wakes(self) -> bool:
        return WAKE in self.cell_data

    @cached_property
    def in_wake(self) -> NDArray:
        """A mask of the thin cells of sharp wakes."""
        return self.cell_data.get(WAKE, np.zeros(len(self.cells), dtype=bool))

    def facet_nodes(self, facets: NDArray) -> NDArray:
        corners = np.array(basix.topology(self.mesh.basix_cell())[self.dimension - 1])
        return self.cells[facets[:, :1], corners[facets[:, 1]]]

    def facet_areas(self, facets: NDArray) -> NDArray:
        """The outward normals of facets, each times its area."""
        corners = self.points[self.facet_nodes(facets)]
        if self.dimension == 2:
            areas = (corners[:, 1] - corners[:, 0])[:, ::-1] * (1, -1)
        else:  # two sides of a triangle, or the diagonals of a quadrilateral
            areas = np.cross(corners[:, -1] - corners[:, 0], corners[:, 2] - corners[:, 1]) / 2
        outward = corners.mean(axis=1) - self.centres[facets[:, 0]]
        return areas * np.sign((areas * outward).sum(axis=1, keepdims=True))

    def _holders(self, points: NDArray) -> list[NDArray]:
        """For each point the cells of this rank that hold it."""
        padded = np.zeros((len(points), 3))
        padded[:, : self.dimension] = points
        # A tree of the cells that come near is far smaller than one of all cells.
        x, reach = self.centres[:, 0], self.diameters
        left, right = points[:, 0].min(initial=np.inf), points[:, 0].max(initial=-np.inf)
        close = np.flatnonzero((x + reach >= left) & (x - reach <= right))
        close = close[KDTree(points).query(self.centres[close])[0] <= reach[close]]
        margin = 1e-9 * self.diameters.max(initial=0.0)
        margin += HOLE * reach[close[~self.is_rock[close]]].max(initial=0.0)
        tree = geometry.bb_tree(
            self.mesh, self.dimension, padding=margin, entities=close.astype("i4")
        )
        near = geometry.compute_collisions_points(tree, padded)
        holding = geometry.compute_colliding_cells(self.mesh, near, padded)
        found = np.split(holding.array, holding.offsets[1:-1])[: len(points)]
        # Layers leave a hole where they meet, and a point in that belongs to a cell beside it.
        for k in np.flatnonzero(np.diff(holding.offsets) == 0) if self.has_layers else ():
            if len(cells := near.links(k)[~self.is_rock[near.links(k)]]):
                places = np.tile(padded[k], (len(cells), 1))
                squares = geometry.squared_distance(self.mesh, self.dimension, cells, places)
                if squares.min() < (HOLE * reach[cells[squares.argmin()]]) ** 2:
                    found[k] = cells[[squares.argmin()]]
        return found

    def contains(self, points: NDArray) -> NDArray:
        """Which of the points, the same on all ranks, lie in the domain."""
        return np.any(
            self.comm.allgather([len(cells) > 0 for cells in self._holders(points)]), axis=0
        )

    def interpolation(self, point: NDArray) -> tuple[NDArray, NDArray]:
        """The cells of this rank that hold a point, and the weights of their nodes at it."""
        cells = np.array(self._holders(point[None])[0], dtype=np.int32)
        mapping = self.mesh.geometry.cmaps[0]
        element = basix.ufl.element("Lagrange", self.cell_type, 1).basix_element
        weights = [
            element.tabulate(0, mapping.pull_back(point[None], self.points[nodes]))[0, 0, :, 0]
            for nodes in self.cells[cells]
        ]
        return cells, np.reshape(weights, (len(cells), self.cells.shape[1]))
