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


class LeakMemory:
    def __init__(self, time_scale: float) -> None:
        self._rates = SLOWEST / time_scale * np.exp(SPACING * np.arange(MODES))
        self._weights = SPACING / np.pi * np.sqrt(self._rates)
        # The modes left out form geometric series: slower ones never decay, faster ones at once.
        tail = 1 / np.expm1(SPACING / 2)
        self._instant = tail * self._weights[-1] / self._rates[-1]
        self._weights[0] *= 1 + tail

    def _gain(self, step: float) -> NDArray:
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

    def integral(self, memory: NDArray) -> NDArray:
        return memory @ np.r_[self._weights, self._instant]

    def advanced(self, memory: NDArray, value: NDArray, late: NDArray, step: float) -> NDArray:
        """The memory, one column a mode and one for the last value, after `value` has acted.

        Its part `late` set in at times spread evenly over the step.
        """
        gain, x = self._gain(step), self._rates * step
        mean = np.where(x < 1e-4, step / 2, (1 - gain / step) / self._rates)
        modes = memory[:, :-1] * np.exp(-x) + np.outer(value - late, gain) + np.outer(late, mean)
        return np.c_[modes, value]
