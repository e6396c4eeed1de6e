"""Takes values from one plane mesh to another, whose cracks are sharp in other places."""

from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import KDTree

from phasefield_hf.mesh.data import WAKE, MeshData
from phasefield_hf.mesh.refinement import inverses
from phasefield_hf.mesh.sharp.cutting import areas
from phasefield_hf.mesh.sharp.midlines import Wakes
from phasefield_hf.mesh.sharp.slits import facets_of, joined_by
from phasefield_hf.mesh.sharp.wake import Sharpened
from phasefield_hf.mesh.zone import Zone

#: Faces are seen from so many cells off a crack, where its broken cells have ended.
CLEAR = 1.5
#: A thin cell's side across its row is shorter than this part of its longest.
SHORT = 0.05


class _Finder:
    """Finds the cells of a mesh that hold some points."""

    def __init__(self, mesh: MeshData) -> None:
        self._mesh, self._corners = mesh, mesh.points[mesh.cells]
        corners = self._corners
        self._tree = shapely.STRtree(shapely.box(*corners.min(axis=1).T, *corners.max(axis=1).T))
        self._inverses = inverses(corners[:, 1:] - corners[:, :1])
        self.volumes = np.abs(areas(corners))

    def __call__(self, points: NDArray) -> tuple[NDArray, sparse.csr_array]:
        """Those, and the interpolation in them. A point outside takes a cell that is near."""
        spots = shapely.points(points)
        point, cell = self._tree.query(spots)
        outside = np.setdiff1d(np.arange(len(points)), point)
        point, cell = np.r_[point, outside], np.r_[cell, self._tree.nearest(spots[outside])]
        local = np.einsum(
            "pi,pij->pj", points[point] - self._corners[cell, 0], self._inverses[cell]
        )
        weights = np.c_[1 - local.sum(axis=1), local]
        order = np.lexsort((-weights.min(axis=1), point))
        best = order[np.unique(point[order], return_index=True)[1]]
        weights = np.maximum(weights[best].round(9), 0)
        weights /= weights.sum(axis=1, keepdims=True)
        arrays = weights.ravel(), self._mesh.cells[cell[best]].ravel(), 3 * np.arange(len(best) + 1)
        return cell[best], sparse.csr_array(arrays, (len(points), len(self._mesh.points)))


class Carrier:
    """`density` is the cracks' area in a unit volume, at the old nodes. `zones` are the old and the
    new. Where they differ, the tips are left whole, to be broken again."""

    def __init__(
        self,
        old: MeshData,
        new: Sharpened,
        wakes: Wakes,
        density: NDArray,
        zones: tuple[Zone, Zone],
    ) -> None:
        self._old, self._new, self._sharpened, self._wakes = old, new.mesh, new, wakes
        self._stations, self._anew = wakes.stations, zones[0] != zones[1]
        self._radius, self._size = zones[1].radius, zones[0].size
        self._bin, self._length = zones[0].length, zones[1].length
        self._in_old, self._fine = _Finder(old), old.cell_data["fine"]
        self._interpolation = self._in_old(new.mesh.points)[1]
        self._areas = density * _lumped(old, self._in_old.volumes * self._fine)
        self._was_thin = old.cell_data.get(WAKE, np.zeros(len(old.cells), dtype=bool))
        #: Of the stations: those that were sharp, and those whose cells change.
        self._was_sharp = self._sharp_before()
        self._changed = wakes.sharp | self._was_sharp | self._anew

    def _sharp_before(self) -> NDArray:
        old, stations = self._old, self._stations
        along = stations.feet(old.points[old.cells[self._was_thin].ravel()])[1].reshape(-1, 3)
        starts, ends = (np.sort(pick(along, axis=1)) for pick in (np.min, np.max))
        return np.searchsorted(starts, stations.along) > np.searchsorted(ends, stations.along)

    def _on_changed(self, points: NDArray) -> NDArray:
        rows, _, across = self._stations.feet(points)
        return self._changed[rows] & (np.abs(across) < 2 * self._radius)

    def nodal(self, values: NDArray, kind: str) -> NDArray:
        """The `kind` says what they belong to, and names one of the methods below."""
        rows = values.reshape(len(values), -1)
        return getattr(self, f"_{kind}")(rows).reshape(-1, *values.shape[1:])

    def cellwise(self, values: NDArray, kind: str) -> NDArray:
        """Of the "crack", a cell has the value of a broken one; of the "band", a thin one has 0."""
        holders, broken = self._cells
        new = values[broken if kind == "crack" else holders]
        new[self._new.cell_data[WAKE] & (kind == "band")] = 0
        return new

    @cached_property
    def _cells(self) -> tuple[NDArray, NDArray]:
        old, new, stations = self._old, self._new, self._stations
        centres = new.points[new.cells].mean(axis=1)
        holders = self._in_old(centres)[0]
        near = np.flatnonzero(new.cell_data["fine"])
        near = near[self._on_changed(centres[near])]
        # The cells that the lines run through, or the thin ones of a wake that was beside them.
        on_line, thin = self._in_old(stations.points)[0], np.flatnonzero(self._was_thin)
        if len(thin := thin[(self._areas[old.cells[thin]] > 0).all(axis=1)]):
            tree = KDTree(old.points[old.cells[thin]].mean(axis=1))
            on_line[self._was_sharp] = thin[tree.query(stations.points[self._was_sharp])[1]]
        broken = holders.copy()
        broken[near] = on_line[stations.feet(centres[near])[0]]
        return holders, broken

    def _place(self, values: NDArray) -> NDArray:
        return self._interpolation @ values

    def _content(self, values: NDArray) -> NDArray:
        """Interpolated, and then given what that has changed of its integral over finer cells.

        That goes to the nodes that stand out from the old value, as a face does above a thin skin.
        """
        (cells, onto, volumes), column = self._grown, self._sharpened.column
        former, held = self._old_columns, _lumped(self._old, self._in_old.volumes)
        old = (np.bincount(former, held * values[:, 0]) / np.bincount(former, held))[former]
        new, before = self._place(old), old[self._old.cells[cells]].mean(axis=1)
        nodes, shapes = onto.indices.reshape(-1, 3), onto.data.reshape(-1, 3)
        shares = shapes * (
            np.abs(new[nodes] - before[:, None]) + 1e-12 * np.abs(old).max() + 1e-300
        )
        lost = (before - onto @ new) * self._in_old.volumes[cells] / shares.sum(axis=1)
        # The nodes of a wake's column go together.
        gains = np.bincount(
            column[nodes].ravel(), (shares * lost[:, None]).ravel(), column.max() + 1
        )
        return np.clip(
            new + gains[column] / np.bincount(column, volumes)[column], old.min(), old.max()
        )

    @cached_property
    def _old_columns(self) -> NDArray:
        """A number for each old node, which those share that a thin cell's short side joins."""
        old = self._old
        edges = facets_of(old.cells[self._was_thin])
        lengths = np.linalg.norm(np.diff(old.points[edges], axis=2)[:, :, 0], axis=2)
        return joined_by(
            edges[lengths < SHORT * lengths.max(axis=1, keepdims=True)], len(old.points)
        )

    @cached_property
    def _grown(self) -> tuple[NDArray, sparse.csr_array, NDArray]:
        """The old cells whose centres lie in larger new ones, the interpolation there, and the new
        nodes' volumes."""
        old, in_new = self._old, _Finder(self._new)
        holders, onto = in_new(old.points[old.cells].mean(axis=1))
        cells = np.flatnonzero(self._in_old.volumes < 0.9 * in_new.volumes[holders])
        return cells, onto[cells], _lumped(self._new, in_new.volumes)

    def _displacement(self, values: NDArray) -> NDArray:
        """Near a crack that was wide, each side is continued from the whole rock beside it."""
        new, points, clear = self._place(values), self._new.points, CLEAR * self._size
        rows, _, across = self._stations.feet(points)
        near = np.flatnonzero(self._changed[rows] & (np.abs(across) < clear))
        normals = self._stations.tangents[rows[near], ::-1] * (-1, 1)
        own = (self._sharpened.sides[near] * normals).sum(axis=1)
        sides = np.sign(np.where(own, own, across[near] - 1e-6 * clear))[:, None]
        depth = (across[near, None] * sides) / clear
        first, second = (
            self._in_old(points[near] + (k - depth) * clear * sides * normals)[1] @ values
            for k in (1, 2)
        )
        new[near] = first + (1 - depth) * (first - second)
        return new

    def _crack(self, values: NDArray) -> NDArray:
        """The mean across the crack where its cells change, and else the nearest fine node's."""
        return self._along @ values

    @cached_property
    def _along(self) -> sparse.csr_array:
        old, new, stations = self._old, self._new, self._stations
        fine, wet = np.unique(old.cells[self._fine]), np.flatnonzero(self._areas > 0)
        _, along, across = stations.feet(old.points[wet])
        wet, along = (part[np.abs(across) < self._radius] for part in (wet, along))
        bins = np.unique(np.floor(along / self._bin), return_inverse=True)[1]
        weights = self._areas[wet] / np.bincount(bins, self._areas[wet])[bins]
        means = sparse.csr_array((weights, (bins, wet)), (bins.max() + 1, len(old.points)))
        places = np.bincount(bins, weights * along)
        where = np.interp(stations.feet(new.points)[1], places, np.arange(len(places)))
        changed = self._on_changed(new.points)
        first = np.minimum(where.astype(int), len(places) - 2)
        share, rows = where - first, np.arange(len(where))
        entries = np.r_[1 - share, share] * np.tile(changed, 2)
        between = entries, (np.tile(rows, 2), np.r_[first, first + 1])
        nearest = 1.0 * ~changed, (rows, fine[KDTree(old.points[fine]).query(new.points)[1]])
        along = sparse.csr_array(between, (len(rows), len(places))) @ means
        return along + sparse.csr_array(nearest, along.shape)

    @cached_property
    def _left(self) -> NDArray:
        """The part of a wide band's damage that each node keeps."""
        new = self._new
        fine, coarse = (
            np.bincount(new.cells[mask].ravel(), minlength=len(new.points)) > 0
            for mask in (new.cell_data["fine"], ~new.cell_data["fine"])
        )
        near = self._on_changed(new.points)
        return (np.where(near, self._wakes.band(new.points), 1.0) * (fine & ~coarse))[:, None]

    def _band(self, values: NDArray) -> NDArray:
        """It goes with the wide band."""
        return self._place(values) * self._left * (not self._anew)

    def _damage(self, values: NDArray) -> NDArray:
        """The same, and the profile of a band wherever the cells on a crack change."""
        new, stations, sharp = self._new, self._stations, self._wakes.sharp
        damage = self._place(values)[:, 0] * (not self._anew)
        # Cells are broken whole where a wake ends, and where one has become wide again.
        ends = np.reshape([line[[0, -1]] for line in self._wakes.lines], (-1, 2))
        wide = self._was_sharp & ~sharp
        if self._anew:  # as far as the damage that a wake settles
            wide = ~sharp & (stations.distance(stations.points, sharp) < 1.2 * self._radius)
        pairs = np.stack([stations.points[:-1], stations.points[1:]], axis=1)
        pieces = shapely.linestrings(pairs[(wide[1:] | wide[:-1]) & (np.diff(stations.line) == 0)])
        core = new.points[np.unique(new.cells[self._cut(np.r_[shapely.points(ends), pieces])])]
        near = np.flatnonzero(self._left[:, 0])
        rows, _, across = stations.feet(new.points[near])
        distance = KDTree(core).query(new.points[near])[0]
        distance = np.minimum(distance, np.where(sharp[rows], np.abs(across), np.inf))
        profile = np.maximum(1 - distance / (2 * self._length), 0) ** 2
        damage[near] = np.maximum(damage[near], profile)
        return np.maximum(damage * self._left[:, 0], self._sharpened.core)[:, None]

    def _cut(self, shapes: NDArray) -> NDArray:
        """The fine cells that these touch."""
        new = self._new
        cells = np.flatnonzero(new.cell_data["fine"])
        tree = shapely.STRtree(shapely.polygons(new.points[new.cells[cells]]))
        return cells[tree.query(shapes, "dwithin", 1e-6 * self._size)[1]]


def _lumped(mesh: MeshData, volumes: NDArray) -> NDArray:
    return np.bincount(mesh.cells.ravel(), np.repeat(volumes / 3, 3), len(mesh.points))
