"""The measures of the fine zone."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.case.schema import BOX_FACES, Case


@dataclass(frozen=True)
class Zone:
    """The fine cells around the cracks. All but the grading are lengths."""

    #: L, and the side of a fine cell.
    length: float
    size: float
    #: How far from a crack the cells must be fine, and how much further they are made so.
    radius: float
    margin: float
    #: Cell size gained for each unit of distance from the zone.
    grading: float
    #: The distance beyond which that slows down.
    slowing: float
    #: The half width of an initial crack, and more radius for each later extension.
    first: float
    later: float

    def reach(self, extra: float) -> float:
        """How far from a crack the cells are made fine."""
        return self.radius + self.margin + self.size + extra

    @property
    def listed_spacing(self) -> float:
        """How far apart the points are that results list on a crack."""
        return max(self.size, self.length / 4)


def span(case: Case, targets: NDArray) -> float:
    """Half the extent of the targets, with their mirror images in the faces of a box."""
    extent = np.ptp(targets, axis=0)
    for axis, end in (BOX_FACES[name] for name in case.domain.planes if case.domain.size):
        extent[axis] = 2 * np.abs(targets[:, axis] - end * (case.domain.size or ())[axis]).max()
    return float(extent.max() / 2)
