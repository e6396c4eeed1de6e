"""The half integral in time that leak-off needs, from a fixed number of values a node.

1 / sqrt(pi t) is the integral of exp(-r t) / (pi sqrt(r)) over the rate r. The trapezoidal rule
in log r turns that into a sum of decaying modes, each of which is stepped exactly.
"""

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.models.equations.exchange import MODES

SPACING = 1.5
#: The slowest rate, over the reciprocal of the time scale.
SLOWEST = 1e-7


def admittance(q: NDArray, width: NDArray, sharp: NDArray) -> NDArray:
    """Of an exchange, for q = sqrt(s / c): see `change` and `beside_coarse_cells`."""
    own = np.sqrt(2) / (width**2 * q) * sharp - 0.378 * q / (q * width + 1.61) * (1 - sharp)
    return q + 1 / width + own


class LeakMemory:
    def __init__(self, time_scale: float) -> None:
        self._rates = SLOWEST / time_scale * np.exp(SPACING * np.arange(MODES))
        self._weights = SPACING / np.pi * np.sqrt(self._rates)
        # The modes left out form geometric series: slower ones never decay, faster ones at once.
        tail = 1 / np.expm1(SPACING / 2)
        self._instant = tail * self._weights[-1] / self._rates[-1]
        self._weights[0] *= 1 + tail

    def _gain(self, step: float | NDArray) -> NDArray:
        return -np.expm1(-self._rates * step) / self._rates

    def change(self, memory: NDArray, step: float, crossing: NDArray) -> tuple[NDArray, NDArray]:
        """The rise of the half integral over a step: for each unit that acts during it, and from
        all that acted before. `crossing` is l^2 / c, the time of diffusion across the band.

        The mesh resolves part of the slow modes. With q = sqrt(s / c) in Laplace's variable, a
        source that is spread like the band's area needs the admittance 1 / l + 0.765 q for small
        q and 0.622 / l + q for large q, if the two together are to give Carter's q. These weights
        give 1 / l + q - 0.378 q / (q l + 1.61), which has both limits.
        """
        shares = 1 - 0.378 * 1.61 / (np.outer(crossing, self._rates) + 1.61**2)
        weights, instant = shares * self._weights, shares[:, -1] * self._instant
        decayed = (weights * memory[:, :-1]) @ np.expm1(-self._rates * step)
        return weights @ self._gain(step) + instant, decayed - instant * memory[:, -1]

    def beside_coarse_cells(
        self, memory: NDArray, step: float, crossing: NDArray
    ) -> tuple[NDArray, NDArray]:
        """`change` for a sharp crack, whose nodes stand for the depth z with `crossing` z^2 / c.

        Lumped cells have the admittance q sqrt(1 + (q z)^2). In series with q + (1 + sqrt(1 +
        (q z)^2)) / (z^2 q), that is Carter's q. The exchange has q + 1 / z + sqrt(2) / (z^2 q),
        which gives it within 1.5 % for every q z.
        """
        uptake, recall = self.change(memory, step, np.full(len(memory), np.inf))
        resolved = np.sqrt(2) * step / crossing
        return (1 + resolved) * uptake, recall + resolved * (recall + self._integral(memory))

    def shifted(self, memory: NDArray, value: NDArray, age: NDArray) -> NDArray:
        """As if all that has acted for an `age` had been off by as much as the last `value` is."""
        gains = np.c_[self._gain(age[:, None]), np.ones(len(age))]
        return memory + (value - memory[:, -1])[:, None] * gains

    def _integral(self, memory: NDArray) -> NDArray:
        return memory @ np.r_[self._weights, self._instant]

    def advanced(self, memory: NDArray, value: NDArray, late: NDArray, step: float) -> NDArray:
        """The memory, one column a mode and one for the last value, after `value` has acted.

        Its part `late` set in at times spread evenly over the step.
        """
        gain, x = self._gain(step), self._rates * step
        mean = np.where(x < 1e-4, step / 2, (1 - gain / step) / self._rates)
        modes = memory[:, :-1] * np.exp(-x) + np.outer(value - late, gain) + np.outer(late, mean)
        return np.c_[modes, value]
