"""The phase field of the given cracks: a row of broken cells that tapers as a running tip does."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf.fem.discretisation import Discretisation
from phasefield_hf.mesh.cracks import InitialCracks
from phasefield_hf.models.constants import Constants
from phasefield_hf.parallel import joined


def least_damage(
    space: Discretisation, given: InitialCracks, length: float, k: Constants
) -> NDArray:
    """AT1's profile (1 - r / 2 L)^2 around the cells that the cracks cut, with tapered tips.

    A blunt tip would first grow by about L to take a running one's shape, below Griffith's load.
    """
    corners = space.grid.points[space.grid.cells[space.fine]]
    trim, taper = k.tip_allowance * length, k.tip_taper * length
    cut = space.marked(space.cell_nodes[space.fine[given.cut_cells(corners, taper - trim)]])
    # The node at a layer's tip belongs to both faces, and would pin them together.
    thin = space.cell_nodes[space.layers]
    pins = cut & space.marked(thin[:, 2:]) & ~space.marked(thin[:, :2])
    cut |= space.marked(space.cell_nodes[pins[space.cell_nodes].any(axis=1)])
    nodes = np.flatnonzero(space.marked(space.cell_nodes[space.fine]))
    across = KDTree(joined(space.comm, space.points[cut])).query(space.points[nodes])[0]
    along = (given.past_core(space.points[nodes], trim) / taper) ** 2
    least = np.zeros(len(space.points))
    least[nodes] = np.maximum(1 - np.hypot(across / (2 * length), along), 0) ** 2
    least[nodes[(across > 0) & (along == 0)]] = 0.0  # the phase field's own equation gives these
    return least * ~space.edge
