"""A well's cycles of pumping and shut-in, and what an engineer picks from the decline of each."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.signal import savgol_filter

#: A well pumps while its rate is above this part of its largest.
PUMPING = 0.02
#: A spell that pumps under this part of the largest one's volume is no cycle.
SLIGHT = 0.002
#: A shut-in that is shorter than this part of the pumping before it ends no cycle.
PAUSE = 0.1
#: A decline is read on so many points, even in G, and its slope over so many of them.
POINTS, WINDOW = 101, 9
#: The crack has closed if -G dp/dG falls to this part of its peak.
FALLEN = 0.9


class Cycle(NamedTuple):
    start: float
    stop: float
    #: When the next starts, or the run ends.
    end: float


class Picks(NamedTuple):
    shut_in: float
    #: None if the crack is not seen to close.
    closure: float | None
    efficiency: float | None


def cycles(well: dict[str, Any], end: float) -> list[Cycle]:
    """Of a well as summary.json has it. What comes after the `end` has no say."""
    if well["pressure"]:
        return [Cycle(max(well["pressure"][0][0], 0.0), end, end)]
    rows = np.reshape(well["schedule"], (-1, 2))
    times, rates = rows[rows[:, 0] < end].T
    pumping = np.r_[False, rates > PUMPING * rates.max(initial=0.0), False]
    spans: list[list[float]] = []
    for start, stop in np.r_[times, end][np.flatnonzero(np.diff(pumping))].reshape(-1, 2).tolist():
        if spans and start - spans[-1][1] < PAUSE * (spans[-1][1] - spans[-1][0]):
            spans[-1][1] = stop
        else:
            spans.append([start, stop])
    pumped = np.r_[0, np.cumsum(rates * np.diff(np.r_[times, end]))]
    volumes = [np.ptp(np.interp(span, np.r_[times, end], pumped)) for span in spans]
    spans = [span for span, own in zip(spans, volumes, strict=True) if own > SLIGHT * max(volumes)]
    following = [*(start for start, _ in spans[1:]), end]
    return [Cycle(start, stop, then) for (start, stop), then in zip(spans, following, strict=False)]


def g_function(since: NDArray) -> NDArray:
    """Nolte's G for low leak-off, from the time since shut-in over that of pumping."""
    return 16 / (3 * np.pi) * ((1 + since) ** 1.5 - since**1.5 - 1)


def decline(cycle: Cycle, times: NDArray, pressures: NDArray) -> tuple[NDArray, NDArray] | None:
    """G and the pressure, if there are four samples or more."""
    shown = (times >= cycle.stop * (1 - 1e-9)) & (times <= cycle.end * (1 + 1e-9))
    if shown.sum() < 4:
        return None
    since = np.maximum(times[shown] - cycle.stop, 0) / (cycle.stop - cycle.start)
    return g_function(since), pressures[shown]


def picks(g: NDArray, pressures: NDArray) -> Picks:
    """Closure is the last place before its peak where -G dp/dG is on its line through the origin.

    The pressure at shut-in is where the straight part of the decline leads back to, at G = 0, so
    it is free of friction. The efficiency is Nolte's G / (2 + G) at closure.
    """
    even = np.linspace(0, g[-1], POINTS)
    # Each point has the mean of the samples around it.
    summed = np.r_[0, np.cumsum(np.diff(g) * (pressures[1:] + pressures[:-1]) / 2)]
    edges = np.clip(np.r_[even - even[1] / 2, g[-1]], g[0], None)
    means = np.diff(np.interp(edges, g, summed)) / np.maximum(np.diff(edges), 1e-300)
    values = np.where(np.diff(edges) > 0, means, pressures[0])
    values = values if len(g) > 2 * POINTS else np.interp(even, g, pressures)
    slopes = -savgol_filter(values, WINDOW, 1, 1, even[1])
    peak = int((even * slopes).argmax())
    first = max(peak // 5, 1)
    straight = slice(first, max(3 * peak // 5, first + 2))
    slope, shut_in = np.polyfit(even[straight], values[straight], 1)
    # The steps of a coarse gauge would pass for a closure.
    coarse = len(np.unique(pressures)) < min(2 * WINDOW, len(g) / 2)
    if (even * slopes)[peak:].min() > FALLEN * (even * slopes)[peak] or slope >= 0 or coarse:
        return Picks(float(shut_in), None, None)
    on_line = np.flatnonzero(np.abs(slopes[: peak + 1] / slope + 1) < 2 * (1 - FALLEN))
    closed = on_line[-1] if len(on_line) else peak
    return Picks(float(shut_in), float(values[closed]), float(even[closed] / (2 + even[closed])))
