"""The toughness that a tracked tip meets, where that differs from place to place.

The tip is sharp, so it has the Gc of its own place however wide the band is. Within one rock it
leans to where Gc falls. At another rock it goes on, or turns as He and Hutchinson's crack does.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import make_interp_spline
from scipy.ndimage import maximum_filter1d

from phasefield_hf.mesh.zone import Zone
from phasefield_hf.models.paths.crack_path import CrackPath
from phasefield_hf.models.paths.criteria import TURNS
from phasefield_hf.models.rock.rock import Rock

#: The turns that may follow an interface.
DEFLECTIONS = np.radians(np.arange(-200, 201) / 2)[:, None]
#: Gc has jumped where it differs by this factor within half a cell.
JUMP = 1.05


class Toughness:
    def __init__(self, rock: Rock, zone: Zone) -> None:
        self._ground, self._step = rock.ground, zone.size / 2
        self._reach = rock.constants.kink_window * zone.length
        self._smooth = any(key.startswith("fracture_") for key, _ in rock.case.variations)

    def _at(self, points: NDArray, as_at: NDArray | None = None) -> NDArray:
        return self._ground.anywhere("fracture_energy", points, as_at)

    def met(self, path: CrackPath) -> NDArray:
        """By each point of a path, as it went on."""
        return self._at(path.points + self._step * path.onward)

    def steps_to_tougher(self, front: CrackPath, rays: NDArray) -> NDArray:
        """How many points of its ray each tip passes before it has to look again."""
        onward = self._step * front.onward[:, None]
        met = self._at(np.concatenate([front.points[:, None], rays], axis=1) + onward)
        rises = met[:, 1:] > JUMP * met[:, :-1]
        return np.where(rises.any(axis=1), rises.argmax(axis=1) + 1, rays.shape[1])

    def ahead(self, front: CrackPath) -> NDArray | float:
        """At each of the TURNS, the mean Gc over the way onward, in each tip's own rock."""
        if not self._smooth:
            return 1.0
        turns = np.linspace(TURNS[0], TURNS[-1], 17)
        rays = _rays(front, turns, self._reach * np.arange(1, 6, 2) / 6)
        means = self._at(rays, front.points[:, None]).mean(axis=-1)
        return np.exp(make_interp_spline(turns[:, 0], np.log(means))(TURNS[:, 0]))

    def deflected(
        self, front: CrackPath, turn: NDArray, release: Callable[[NDArray], NDArray]
    ) -> NDArray:
        """The `turn` of each tip, or another if G / Gc is greater all along that way.

        `release` gives G at some turns, but for a factor.
        """
        first = np.array([self._step])
        own = self._at(_rays(front, turn[None], first))[0, :, 0]
        if (JUMP * self._at(_rays(front, DEFLECTIONS[::10], first)).min(axis=(0, 2)) > own).all():
            return turn
        distances = np.arange(self._step, self._reach, self._step)
        barriers = self._at(_rays(front, DEFLECTIONS, distances)).max(axis=-1)
        ratios = release(DEFLECTIONS) / maximum_filter1d(barriers, 3, axis=0)
        better = ratios.max(axis=0) > JUMP * release(turn[None])[0] / own
        return np.where(better, DEFLECTIONS[ratios.argmax(axis=0), 0], turn)


def _rays(front: CrackPath, turns: NDArray, distances: NDArray) -> NDArray:
    """(turns, tips, distances, dimension). A turn is towards the normal."""
    ways = np.cos(turns)[..., None] * front.onward + np.sin(turns)[..., None] * front.normals
    return front.points[:, None] + ways[:, :, None] * distances[:, None]
