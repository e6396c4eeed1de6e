"""A run's pressures beside those that its wells have measured."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.results.reader import Results


class Match(NamedTuple):
    """At the times of a well's record, as far as the run has got."""

    well: str
    #: "bottom" or "wellhead".
    at: str
    times: NDArray
    measured: NDArray
    computed: NDArray


def residual(found: list[Match]) -> NDArray:
    return np.concatenate([match.computed - match.measured for match in found])


def misfit(found: list[Match]) -> float:
    """The root mean square."""
    return float(np.sqrt(np.mean(residual(found) ** 2)))


def pressures(results: Results, well: str, at: str) -> tuple[NDArray, NDArray]:
    """The times and the pressures of a well, from time 0.

    A crack starts between two rows, so that moment is added to them.
    """
    history, start = results.history, results.summary.get("start") or {}
    key = f"{well}.pressure"
    times, bottom = history["time"], history[key]
    gauge = f"{well}.wellhead_pressure" if at == "wellhead" else key
    added = history[gauge] - bottom
    more = [(0.0, start[gauge])] if start.get(gauge) is not None else []
    for crack in results.summary.get("new_cracks", ()) if len(times) else ():
        row = min(np.searchsorted(times, crack["time"]), len(times) - 1)
        more.append((crack["time"], crack["wells"][well] + added[row]))
    rows = np.r_[np.reshape(more, (-1, 2)), np.c_[times, bottom + added]]
    return tuple(rows[np.argsort(rows[:, 0], kind="stable")].T)


def matches(results: Results) -> list[Match]:
    found = []
    wells = zip(results.summary["wells"], results.summary["case"]["injections"], strict=True)
    for name, well in wells:
        at, record = well.get("measured_at", "bottom"), well.get("measured_pressure") or ()
        times, computed = pressures(results, name, at)
        record = np.reshape(record, (-1, 2))
        if len(record := record[record[:, 0] <= times.max(initial=0.0) * (1 + 1e-9)]):
            when, measured = record.T
            found.append(Match(name, at, when, measured, np.interp(when, times, computed)))
    return found
