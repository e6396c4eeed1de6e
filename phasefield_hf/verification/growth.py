"""A growing crack against its reference, over all of the run in which the two can be compared."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phasefield_hf import Case
from phasefield_hf.results.reader import Results
from phasefield_hf.verification.bench import REFERENCE, Bench
from phasefield_hf.verification.exact import Growth

GROWTH_AXES = [
    ("time (s)", up) for up in ("half length (m)", "centre opening (mm)", "net pressure (MPa)")
]
QUANTITIES = ("half length", "centre opening", "pressure")
Errors = dict[str, NDArray]


def compare(panels: list[Any], label: str, case: Case, results: Results, truth: Growth) -> Errors:
    """Draw a run against a reference, and return its errors at each step."""
    history, plane = results.history, case.domain.body_dimension == 2
    size = history["crack_length"] / 2 if plane else np.sqrt(history["crack_area"] / np.pi)
    computed = (size, history["well.opening"], history["well.pressure"] - case.in_situ.sigma_yy)
    expected, time = (truth.length, truth.opening, truth.pressure), history["time"]
    for panel, ours, theirs, unit in zip(panels, computed, expected, (1, 1e3, 1e-6), strict=False):
        name = None if panel.lines else "reference"
        panel.plot(time, unit * ours, label=label)
        panel.plot(time, unit * theirs, label=name, **REFERENCE)
    return {name: a / b - 1 for name, a, b in zip(QUANTITIES, computed, expected, strict=True)}


def judge(
    bench: Bench,
    label: str,
    errors: Errors,
    growth: NDArray,
    after: float,
    limits: Sequence[float],
    known: Sequence[float] = (0, 0, 0),
) -> None:
    """Check the errors once the exact crack is `after` times the initial one; report all others.

    The reference starts with no crack, so it says nothing until its `growth` has passed 1.
    """
    for name, limit, miss in zip(QUANTITIES, limits, known, strict=False):
        checked = errors[name][growth >= after]
        bench.within(f"{label}, from {after:g} a0 on: {name}", checked, limit, miss)
    for name in QUANTITIES[: len(limits)]:
        bench.within(f"{label}, from a0 on: {name}", errors[name][growth >= 1])
