"""The computed pressures over the measured ones, and what is left between them."""

import io

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure

from phasefield_hf.report.style import COLOURS, INK, STYLE, unit_for
from phasefield_hf.results.records import Match


def match_and_residual(found: list[Match]) -> bytes:
    """As a PNG, with a column for each well."""
    with matplotlib.style.context(["default", STYLE]):
        figure = Figure(figsize=(6.4 * len(found), 6), layout="constrained")
        panels = figure.subplots(2, len(found), sharex="col", squeeze=False, height_ratios=(2, 1))
        for (top, bottom), match in zip(panels.T, found, strict=True):
            seconds, across = unit_for(match.times, "s")
            pascals, up = unit_for(np.r_[match.measured, match.computed], "Pa")
            times = match.times / seconds
            top.plot(times, match.measured / pascals, color=COLOURS[7], lw=1, label="Measured")
            top.plot(times, match.computed / pascals, label="Fitted")
            top.set(title=f"{match.well}, at the {match.at}", ylabel=f"Pressure ({up})")
            top.legend()
            bottom.axhline(0, color=INK, lw=0.5)
            bottom.plot(times, (match.computed - match.measured) / pascals, lw=1)
            bottom.set(xlabel=f"Time ({across})", ylabel=f"Residual ({up})")
        figure.savefig(image := io.BytesIO(), format="png", dpi=110)
    return image.getvalue()
