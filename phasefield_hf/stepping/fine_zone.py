"""Whether the fine zone still holds the cracks, and where it has to grow."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf.fem.discretisation import Discretisation
from phasefield_hf.mesh.build import rays
from phasefield_hf.models.interface import Damage, Tips
from phasefield_hf.parallel import anywhere, joined

#: Damage below this may touch the edge of the fine zone.
FAINT = 0.05


def extension(space: Discretisation) -> Callable[[NDArray], NDArray]:
    """Gives a field of the cracks' cells, outside them, the value of the nearest node on them."""
    inside = space.marked(space.cell_nodes[space.cracked])
    rim = inside & space.marked(np.delete(space.cell_nodes, space.cracked, axis=0))
    rim[space.owned :] = False
    nearest = KDTree(joined(space.comm, space.points[rim])).query(space.points[~inside])[1]

    def extended(nodal: NDArray) -> NDArray:
        nodal = nodal.copy()
        nodal[~inside] = joined(space.comm, nodal[rim])[nearest]
        return nodal

    return extended


class FineZone:
    def __init__(self, space: Discretisation, damage: Damage) -> None:
        self._space, self._damage, self._zone = space, damage, damage.zone
        self._length, radius = damage.zone.length, damage.zone.radius
        tree = KDTree(self._gather(space.edge))
        #: A sharp wake needs no fine cells around it.
        self._wide = ~space.marked(space.cell_nodes[space.grid.in_wake])
        wakes = KDTree(self._gather(~self._wide))
        self._growing = wakes.query(space.points, distance_upper_bound=radius)[0] >= radius
        self._outer = tree.query(space.points, distance_upper_bound=radius)[0] < radius
        fine = space.cell_nodes[space.fine]
        self._beside_edge = space.marked(fine[space.edge[fine].any(axis=1)])
        self._overlooked = np.zeros_like(self._wide)

    def _too_near(self) -> NDArray:
        """The nodes whose damage is too near the edge of the fine zone."""
        damaged = self._space[self._damage.unknown.symbol] > FAINT
        return self._growing & ((self._broken() & self._outer) | (damaged & self._beside_edge))

    def _broken(self) -> NDArray:
        return self._wide & (self._space[self._damage.unknown.symbol] > self._damage.broken)

    def near_edge(self) -> bool:
        return anywhere(self._space.comm, self._too_near())

    def review(self) -> None:
        """Note the nodes that a new mesh has left too near its edge.

        Of the targets in one cell only the first counts, so these lead those of the next mesh.
        """
        self._overlooked = self._too_near()

    def _gather(self, mask: NDArray) -> NDArray:
        owned = slice(self._space.owned)
        return joined(self._space.comm, self._space.points[owned][mask[owned]])

    def targets(self, tips: Tips, lookahead: float) -> NDArray:
        """The cracks, and straight paths onward from the tips that are short of fine cells."""
        near = self._too_near()
        short = KDTree(self._gather(near)).query(tips.points)[0] < 8 * self._length
        paths = rays(tips.points[short], tips.onward[short], lookahead, self._zone.size)
        return np.vstack([*map(self._gather, (self._overlooked, self._broken(), near)), paths])
