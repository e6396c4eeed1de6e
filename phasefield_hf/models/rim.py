"""The outline of a growing crack in 3D. Its broken cells end about L inside that."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf.fem.sampling import thinned
from phasefield_hf.models.surface import AHEAD, Surface
from phasefield_hf.models.trace import Trace
from phasefield_hf.parallel import joined

#: The rock is broken this many L behind a point of the trace's front.
BEHIND = 1.5
#: The values that vanish at a front.
JUMPS = ("opening", "opening_integral", "slip")


def with_rim(cracks: dict[str, NDArray], surface: Surface, trace: Trace) -> dict[str, NDArray]:
    """The cracks' points, and those of their fronts. Collective."""
    if not (len(cracks["x"]) and len(trace.leading)):
        return cracks
    rim = _ends(surface, trace[trace.leading])
    nearest = KDTree(np.column_stack([cracks[axis] for axis in "xyz"])).query(rim)[1]
    rows = {name: column[nearest] * (name not in JUMPS) for name, column in cracks.items()}
    rows |= dict(zip("xyz", rim.T, strict=True))
    return {name: np.r_[column, rows[name]] for name, column in cracks.items()}


def _ends(surface: Surface, front: Trace) -> NDArray:
    """Where the crack ends by its area: the indicator's integral along the way onward."""
    space, zone, k = surface.space, surface.zone, surface.s.constants
    start, step = front.points - BEHIND * zone.length * front.onward, zone.size / 4
    damage = surface.damage_at(replace(front, points=start).rays(AHEAD * zone.length, step))
    indicator = np.interp(damage, (k.indicator_margin, k.indicator_full), (0, 1))
    indicator *= np.logical_and.accumulate(indicator > 0, axis=1)
    ends = start + step * (0.5 + indicator.sum(axis=1, keepdims=True)) * front.onward
    ends = ends[(indicator[:, 0] > 0.5) & (indicator[:, -1] == 0)]
    corners = np.min([space.points, -space.points], axis=1, initial=np.inf)
    low, high = joined(space.comm, corners[None]).min(axis=0)
    ends = np.clip(ends, low, -high)
    return ends[thinned(ends, max(zone.size, zone.length / 4))]
