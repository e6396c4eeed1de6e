"""A result and its uncertainty, from how it changes with L, the cells and the step.

The errors of L and the step are taken to be of first order, and extrapolated as Richardson did.
The uncertainty is Roache's (1994) grid convergence index, summed over the three.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.case.regime import toughened_by_cells
from phasefield_hf.case.schema import Case
from phasefield_hf.studies.resolutions import FINER, LONGER, SHORTER

LENGTH, CELLS, STEP = "L", "cells", "step"
#: Roache's factors of safety: for runs that converge, and for those that give no order.
SAFE, UNSURE = 1.25, 3.0
#: A change below this part of a result says nothing of its order: a tip's rests are as large.
SLIGHT = 0.01
#: The orders that three values of L may show.
ORDERS = np.linspace(0.5, 1, 51)


@dataclass(frozen=True)
class Extrapolated:
    finest: float
    estimate: float
    uncertainty: float
    #: The size of the result; for a pressure, its distance from the in-situ stress or pressure.
    scale: float
    #: What each of the three adds to the uncertainty.
    shares: dict[str, float] = field(default_factory=dict)
    converging: bool = True

    @property
    def relative(self) -> float:
        return self.uncertainty / self.scale if self.scale else 0.0


def extrapolate(
    case: Case, runs: Mapping[str, NDArray], scale: float, alike: bool = True, least: float = 0.0
) -> Extrapolated:
    """`runs` has a result at the last few times, by the run's role. Unless their cracks are
    `alike`, nothing is extrapolated. L adds at `least` this part of `scale` to the uncertainty.

    A tip rests and moves on from cell to cell, so two runs are compared by their mean difference.
    """
    stepped = "shorter steps" if "shorter steps" in runs else "given"
    order = ("shorter L", "finer cells", stepped)
    finest = next(role for role in order if role in runs)
    shorter, finer = SHORTER[case.domain.dimension], FINER[case.domain.dimension]
    pairs = {LENGTH: ("shorter L", stepped), CELLS: ("finer cells", "given")}
    pairs[STEP] = ("shorter steps", "given")
    differences = {key: runs[a] - runs[b] for key, (a, b) in pairs.items() if a in runs}
    changes = {key: float(values.mean()) for key, values in differences.items()}
    scatter = max((np.abs(v - v.mean()).max() for v in differences.values()), default=0.0)

    # What the finest run has yet to gain from each.
    factors = {LENGTH: 1 / (shorter - 1), STEP: 2.0 if finest == "finer cells" else 1.0}
    # An uncorrected toughness has an error of first order in h / L. The others are of second.
    uncorrected = toughened_by_cells(case)
    gain = finer if uncorrected else finer**2
    factors[CELLS] = (1 if finest == "finer cells" else gain) / (gain - 1)
    rest = {key: factors[key] * change for key, change in changes.items()}
    shares, converging = {key: SAFE * abs(value) for key, value in rest.items()}, True
    if case.cracks and not uncorrected:  # It swings with the way that the cells meet a tip.
        rest.pop(CELLS, None)
    if "longer L" in runs and LENGTH in changes:
        first, second = float((runs["given"] - runs["longer L"]).mean()), changes[LENGTH]
        # One change may be small by chance.
        shares[LENGTH] = max(shares[LENGTH], SAFE * abs(first) / ((LONGER - 1) * shorter))
        if abs(second) > max(SLIGHT * scale, scatter):
            ratios = (1 - shorter**-ORDERS) / (LONGER**ORDERS - 1)
            converging = abs(second) <= ratios[0] * abs(first)
            seen = ORDERS[np.abs(ratios * abs(first) - abs(second)).argmin()]
            shares[LENGTH] = max(shares[LENGTH], SAFE * abs(second) / (shorter**seen - 1))
    if LENGTH in shares:
        shares[LENGTH] = max(shares[LENGTH], least * scale)

    value, floor = float(runs[finest][-1]), float(scatter) + case.solver.tolerance * scale
    if converging and alike:
        estimate, uncertainty = value + sum(rest.values()), sum(shares.values())
    else:
        spread = np.ptp([values[-1] for values in runs.values()])
        estimate, uncertainty = value, max(UNSURE * float(spread), sum(shares.values()))
    return Extrapolated(value, estimate, uncertainty + floor, scale, shares, converging)
