"""Doubles L as a crack grows, so that its cost does not grow with it.

The crack is laid again on a new mesh, as if the case had given it, and takes over the old one's
fluid. What varies along the crack passes as a mean across the band, which is twice as wide now.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf.case.schema import Crack
from phasefield_hf.fem.sampling import interpolated
from phasefield_hf.mesh import outline
from phasefield_hf.parallel import joined, total

if TYPE_CHECKING:
    from phasefield_hf.models.two_pressure import TwoPressure

#: The faces' history of friction would be lost. So L waits while more than this part is shut.
SHUT = 0.02
#: To hold what it held, the pore pressure in the fine zone may change by this part.
ADJUSTED = 0.5


def outgrown(model: TwoPressure) -> Crack | None:
    """The crack, if it is open and would still have the case's resolution with twice the L."""
    space, s, case, trace, length = model.space, model.s, model.case, model.trace, model.length
    assert case.phase_field and case.phase_field.resolution
    front, grown = trace[trace.leading], trace[trace.grown > 0]
    points = np.r_[model.initial.points, grown.points]
    if not (len(grown) and len(front)):
        return None
    # A given crack may overhang a mirror plane, beyond which it has no front.
    inside = ((points > -length / 2) & (points < np.add(case.domain.size or (), length / 2))).all(
        axis=1
    )
    if front.tree.query(points[inside])[0].max() < 2 * case.phase_field.resolution * length:
        return None
    area = (space[s.area_density] * model.volumes)[: space.owned]
    size, shut = total(space.comm, [area.sum(), area[space[s.gap][: space.owned] <= 0].sum()])
    if shut > SHUT * size:
        return None
    shape: outline.Outline | None
    if s.dimension == 2:
        shape = outline.line(np.array(case.cracks[0].points), grown.points, grown.onward, length)
    else:
        points = points[np.unique((4 * points / length).round(), return_index=True, axis=0)[1]]
        points = np.r_[model.initial.points[:1], points]
        shape = outline.polygon(
            points, model.initial.nearest(points[:1])[2][0], case.domain, length
        )
    return None if shape is None else outline.with_size(shape, size, case.domain, length)


def inherit(new: TwoPressure, old: TwoPressure) -> None:
    """Give a crack that has just been laid the state of its former self."""
    space, s = new.space, new.s
    for field in (s.displacement, s.pore_pressure):
        space[field] = interpolated(old.space.function(field), space.function(field))
    thinning = old.space.nodal_mean(old.space.fine, old.space[s.thinning][old.space.fine])
    pressure = old.space[s.crack_pressure] + old.ground.pressure
    area = old.space[s.area_density][:, None]
    memory = old.space[s.leak.memory] / np.where(area > 0, area, np.inf)
    values = np.c_[old.space[s.gap], pressure, old.space[s.viscous_speed], thinning, memory]
    means = _along(new, old, values)
    space[s.gap], pressure, space[s.viscous_speed], thinning = means.T[:4]
    space[s.crack_pressure] = pressure - new.ground.pressure
    space[s.thinning][space.fine] = space.at_corners(thinning, space.fine).mean(axis=0)
    space[s.leak.memory] = means[:, 4:] * space[s.area_density][:, None]
    space[s.stuck] = 0.0
    _conserve(new, old)
    new.remember()


def _along(new: TwoPressure, old: TwoPressure, values: NDArray) -> NDArray:
    """At each new node, a mean of old nodal values around the nearest point of the crack."""
    area = (old.space[old.s.area_density] * old.volumes)[: old.space.owned]
    nodes = np.flatnonzero(area > 0)
    points, area, values = (
        joined(old.space.comm, v[nodes]) for v in (old.space.points, area, values)
    )
    # Seen along the normal, so that the whole width of the band counts.
    given, count = (
        new.initial,
        min(len(points), int(5 * old.case.mesh.refinement**old.s.dimension) + 8),
    )
    tree = KDTree(given.points[given.tree.query(points)[1]])
    feet, foot = np.unique(given.tree.query(new.space.points)[1], return_inverse=True)
    distance, near = tree.query(given.points[feet], count)
    weights = area[near] * np.exp((distance[:, :1] ** 2 - distance**2) / (old.length / 2) ** 2)
    means = np.column_stack([(weights * column[near]).sum(axis=1) for column in values.T])
    return (means / weights.sum(axis=1, keepdims=True))[foot]


def _conserve(new: TwoPressure, old: TwoPressure) -> None:
    """The pores get what they held if a modest change does it, and the crack all the rest."""
    space, s, lost = new.space, new.s, 0.0
    if "pore_pressure" in new.solved:
        pores, content = space[s.pore_pressure], new.measure("pore_content")
        lost = old.measure("pore_content") - content
        change = (
            np.abs(pores) * space.marked(space.cell_nodes[space.fine]) * (space[s.drained] == 0)
        )
        pores += change
        room = new.measure("pore_content") - content
        pores += change * (np.clip(lost / (room or np.inf), -ADJUSTED, ADJUSTED) - 1)
        lost = old.measure("pore_content") - new.measure("pore_content")
    liquid = old.measure("crack") - old.measure("void") + lost
    space[s.gap][space[s.gap] > 0] *= (liquid + new.measure("void")) / new.measure("crack")
