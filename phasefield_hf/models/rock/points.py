"""The nodes that a case's point supports hold and load."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.case.schema import Case, Point
from phasefield_hf.fem.discretisation import Discretisation

#: A support is off its node if that is further than this part of the body away.
OFF = 1e-3


def nearest_node(space: Discretisation, point: Point) -> tuple[NDArray, float]:
    """A mask with one node on each rank that has it, and its distance. Collective."""
    distances = np.linalg.norm(space.points[: space.owned] - point, axis=1)
    least = space.comm.allgather(distances.min(initial=np.inf))
    own = [distances.argmin()] if np.argmin(least) == space.comm.rank else []
    return space.marked(np.array(own, dtype=int)), min(least)


def point_loads(space: Discretisation, case: Case, factors: list[float]) -> NDArray:
    """The force on each node. That of a support is shared among the nodes of its cell."""
    loads = np.zeros(space.points.shape)
    for support, factor in zip(case.supports, factors, strict=True):
        cells, weights = space.grid.interpolation(np.array(support.point))
        force = factor * np.array(support.force) / space.comm.allreduce(len(cells))
        np.add.at(loads, space.cell_nodes[cells], weights[..., None] * force)
    return space.summed(loads)


def warnings(space: Discretisation, case: Case) -> Iterator[str]:
    for k, support in enumerate(case.supports):
        off = nearest_node(space, support.point)[1]
        if off > OFF * space.grid.extent and any(x is not None for x in support.displacement):
            yield (
                f"support.{k}.point: holds the nearest node, {off:.3g} m away. Give the mesh a "
                "node there, or smaller cells."
            )
