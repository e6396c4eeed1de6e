"""The cracks that a case gives, on one mesh."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from ufl.core.expr import Expr

from phasefield_hf.case.schema import Crack
from phasefield_hf.mesh.cracks import InitialCracks
from phasefield_hf.mesh.zone import Zone
from phasefield_hf.models.fracture.wake import Wake
from phasefield_hf.models.rock.rock import Rock


class Given(NamedTuple):
    """Their rock, their shapes, and the fine zone around them."""

    rock: Rock
    shapes: InitialCracks
    zone: Zone
    #: For each crack its own number; but for a patch, that of the layer whose tip it is on.
    parents: NDArray
    wake: Wake
    #: L, before it ever doubled.
    first_length: float

    def set_by_crack(self, symbol: Expr, value: Callable[[Crack], float | None]) -> None:
        """In the band of each crack that has a value, replace the rock's or the fluid's."""
        values = [value(crack) for crack in self.rock.case.cracks]
        if any(each is not None for each in values):
            space, known = self.rock.space, np.array(values, dtype=float)
            distance, crack, _ = self.shapes.nearest(space.grid.centres[space.fine])
            own = (distance < self.zone.radius) & ~np.isnan(known[crack])
            space[symbol][space.fine[own]] = known[crack[own]]
