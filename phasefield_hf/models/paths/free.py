"""Cracks that go wherever the phase field takes them, or that stay as they are."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf.case.paths import is_free
from phasefield_hf.models.interface import Tables, Tips
from phasefield_hf.models.paths import tips
from phasefield_hf.models.paths.interface import Orientation
from phasefield_hf.models.paths.origins import Origins
from phasefield_hf.models.rock.rock import Rock
from phasefield_hf.parallel import joined

#: A band along an interface costs the least Gc of so many of its broken cells.
NEIGHBOURS = 6


class FreePaths:
    """The `given` cells have the normal of the nearest given crack, and the others that of the
    phase field. With no `orientation`, no junctions are looked for either."""

    def __init__(
        self, rock: Rock, origins: Origins, orientation: Orientation | None, given: NDArray | None
    ) -> None:
        self._case, self._space, self._margin = rock.case, rock.space, rock.constants.broken_margin
        self._constants = rock.constants
        self._origins, self._orientation, self._given = origins, orientation, given
        self._s, self._field = origins.cracks.paths, origins.cracks.phase_field

    @property
    def tables(self) -> Tables:
        return {}

    def restore(self, tables: Tables) -> None:
        """All that they remember is in the phase field, and so these four have nothing to do."""

    def add(self, first: int) -> None: ...

    def remeshed(self) -> None: ...

    def begin_step(self) -> None: ...

    def update(self) -> float:
        """Gc divides the driving force, which acts in a band's middle. So that is what it costs."""
        space, field = self._space, self._field
        if "fracture_energy" in self._case.uneven:
            core = space.cells_above(space[field.value], 1 - self._margin)
            rows = joined(space.comm, np.c_[space.grid.centres, space[field.fracture_energy]][core])
            nearest = KDTree(rows[:, :-1]).query(space.grid.centres[space.fine], NEIGHBOURS)[1]
            energies = np.append(rows[:, -1], np.inf)[nearest].min(axis=1)
            own = space[field.fracture_energy][space.fine]
            space[field.face_energy][space.fine] = np.where(np.isfinite(energies), energies, own)
        return 0.0

    def reorient(self, turnable: NDArray) -> None:
        space, s, given = self._space, self._s, self._given
        if given is not None:
            space[s.normal][given] = self._origins.given.nearest(space.grid.centres[given])[2]
        if self._orientation:
            normals, space[s.junction][turnable] = self._orientation(turnable)
            if given is None:
                space[s.normal][turnable] = normals

    def bounds(self) -> tuple[NDArray, NDArray]:
        """Damage cannot heal, and stays as it is around the tips that the case holds."""
        old = self._space[self._field.before]
        wet = self._case.solves_flow and self._case.model.coupling == "two_pressure"
        upper = self._joined_on() if wet and "fracture_energy" in self._case.uneven else 1.0
        return old, np.where(self._held_tips, old, upper)

    def _joined_on(self) -> NDArray:
        """The damage of a tip that heads for each node from the nearest broken one.

        The crack's pressure acts wherever there is damage. In weaker rock ahead it would otherwise
        open a second crack, which no fluid could have reached.
        """
        space, k, zone = self._space, self._constants, self._origins.zone
        broken = joined(space.comm, space.points[space[self._field.value] > k.tracked_damage])
        reach = k.tip_taper * zone.length
        apart = KDTree(broken).query(space.points, distance_upper_bound=reach)[0]
        taper = np.maximum(1 - (apart / reach) ** 2, 0) ** 2
        return np.where(apart < 1.5 * zone.size, 1.0, k.tracked_damage * taper)

    @cached_property
    def _held_tips(self) -> NDArray:
        given, zone = self._origins.given, self._origins.zone
        held = ~np.array([crack.propagate for crack in self._case.cracks])[given.tip_crack]
        reach = zone.radius + zone.length
        return KDTree(given.tips[held]).query(self._space.points, 1, 0, 2, reach)[0] < reach

    def tips(self) -> Tips:
        space, owned = self._space, slice(self._space.owned)
        broken = space[self._field.value][owned] > 1 - self._margin
        points = joined(space.comm, space.points[owned][broken])
        return tips.of_band(points, self._origins.zone.length)

    def slide(self, before: NDArray, free: NDArray, size_with: Callable[[NDArray], float]) -> bool:
        """Nothing says where to."""
        return False

    def find_origins(self) -> None:
        self._origins.spread()

    def outlined(self, points: dict[str, NDArray]) -> dict[str, NDArray]:
        return points

    def warnings(self) -> Iterator[str]:
        if self._origins.meets_another():
            yield (
                "A growing crack has come within about 4 L of another given crack. There the two "
                "share their fluid, and whether it crosses, stops or turns in is not resolved. Do "
                "not trust its path and pressure from then on."
            )
        if is_free(self._case) and self._case.domain.size and self._case.mesh.adaptive:
            if len(joined(self._space.comm, self._origins.grown_cells()[:1])):
                yield (
                    "A free crack has grown. The cells draw it aside, by up to 3 L in 40 L and "
                    "more in 3D. To see how much, run again with another mesh.refinement."
                )
        elif self._origins.at_a_slant(self._case):
            yield (
                "A crack has grown at a slant to the cells, which draw it towards their sides and "
                "diagonals by some degrees. To see how much, run again with another mesh.angle."
            )
