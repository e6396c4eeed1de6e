"""Least squares within bounds, where every value takes a run, and what it leaves open."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

#: Slopes are taken over this part of a range, since a crack grows in jumps on a smaller scale.
STRIDE = 0.02
#: It ends when a step lowers the squares by less than the first part, or moves by the second.
SETTLED, STILL = 0.01, 1e-3
#: The record cannot tell two values apart if their errors are so closely correlated.
ALIKE = 0.95


class Range(NamedTuple):
    """Of a key. One that spans over a factor of ten is searched in its logarithm."""

    key: str
    low: float
    high: float

    @property
    def _logarithmic(self) -> bool:
        return self.high > 10 * self.low > 0

    def value(self, share: float) -> float:
        low, high = self.low, self.high
        found = low * (high / low) ** share if self._logarithmic else low + share * (high - low)
        return min(max(float(f"{found:.6g}"), low), high)

    def share(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        if self._logarithmic:
            return float(np.log(value / self.low) / np.log(self.high / self.low))
        return (value - self.low) / (self.high - self.low)

    def slope(self, share: float) -> float:
        """Of the value, for each unit of share."""
        if self._logarithmic:
            return self.value(share) * float(np.log(self.high / self.low))
        return self.high - self.low


class Fitted(NamedTuple):
    shares: NDArray
    #: Of the shares.
    covariance: NDArray
    settled: bool

    def alike(self) -> list[tuple[int, int, float]]:
        """The pairs that the record cannot tell apart, with the correlation of their errors."""
        sizes = np.sqrt(np.diag(self.covariance))
        correlation = self.covariance / np.outer(sizes, sizes)
        pairs = np.argwhere(np.triu(np.abs(correlation) > ALIKE, 1))
        return [(i, j, float(correlation[i, j])) for i, j in pairs.tolist()]


def fitted(
    residuals: Callable[[list[NDArray]], list[NDArray]], start: NDArray, most: int
) -> Fitted:
    """From a `start` in the unit cube, in at `most` so many runs.

    `residuals` is given several points where it can solve them side by side. It keeps what it has.
    """
    count = len(start)

    def slopes(shifted: NDArray) -> NDArray:
        x = shifted - 1
        strides = np.where(x + STRIDE <= 1, STRIDE, -STRIDE)
        here, *others = residuals([x, *(x + np.diag(strides))])
        return np.nan_to_num((np.array(others) - here).T / strides)

    # Its first step is as long as the start is far from 0, so the cube is moved off that.
    found = least_squares(
        lambda shifted: residuals([shifted - 1])[0],
        1 + np.clip(start, 1e-3, 1 - 1e-3),
        slopes,
        (1, 2),
        x_scale=1.0,
        ftol=SETTLED,
        xtol=STILL,
        gtol=None,
        max_nfev=max(most // (count + 1), 2),
    )
    left, freedom = found.fun, max(len(found.fun) - count, 1)
    # Neighbouring samples of a misfit that is no noise do not each tell something new.
    lag = np.clip(left[1:] @ left[:-1] / (left @ left + 1e-300), 0, 1 - 2 / (len(left) + 1))
    variance = (left @ left / freedom + 1e-300) * (1 + lag) / (1 - lag)
    # What the record does not feel at all is known to its range.
    covariance = np.linalg.inv(found.jac.T @ found.jac / variance + np.eye(count))
    return Fitted(found.x - 1, covariance, found.status > 0)
