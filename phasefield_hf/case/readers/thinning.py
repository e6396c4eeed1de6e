"""Fewer rows for a long record: with the same integral for a rate, and its peaks for a pressure."""

import heapq

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.case.schema import Schedule

#: The integral of merged stages is off by at most this part.
MERGED = 1e-5


def merged(times: NDArray, values: NDArray, most: int) -> Schedule:
    """Means over stages, of which the one that strays most from the record's integral is split."""
    total = np.r_[0, np.cumsum(values[:-1] * np.diff(times))]
    allowed = MERGED * np.abs(np.diff(total)).sum()

    def stage(first: int, last: int) -> tuple[float, int, int, int]:
        ends = [first, last]
        off = np.abs(total[first:last] - np.interp(times[first:last], times[ends], total[ends]))
        return -off.max(), first, first + int(off.argmax()), last

    stages = [stage(0, len(times) - 1)]
    while -stages[0][0] > allowed and len(stages) < most:
        _, first, split, last = heapq.heappop(stages)
        heapq.heappush(stages, stage(first, split))
        heapq.heappush(stages, stage(split, last))
    rows = [*sorted(first for _, first, _, _ in stages), len(times) - 1]
    means = np.r_[np.diff(total[rows]) / np.diff(times[rows]), values[-1]]
    return tuple(zip(times[rows].tolist(), means.tolist(), strict=True))


def with_peaks(times: NDArray, values: NDArray, most: int) -> Schedule:
    """The first, last, lowest and highest row of each stretch. The widest in value is halved."""

    def stretch(first: int, end: int) -> tuple[float, int, int]:
        return -float(np.ptp(values[first:end])), first, end

    stretches = [stretch(0, len(times))]
    while stretches[0][0] and len(stretches) < most // 2:
        _, first, end = heapq.heappop(stretches)
        heapq.heappush(stretches, stretch(first, (first + end) // 2))
        heapq.heappush(stretches, stretch((first + end) // 2, end))
    rows = np.unique(
        [
            (first, end - 1, first + values[first:end].argmin(), first + values[first:end].argmax())
            for _, first, end in stretches
        ]
    )
    return tuple(zip(times[rows].tolist(), values[rows].tolist(), strict=True))
