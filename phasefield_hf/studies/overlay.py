"""The histories of several runs, drawn over each other."""

import io
import math

import matplotlib
import numpy as np

from phasefield_hf.report.style import COLOURS, STYLE, figure, unit_for
from phasefield_hf.results.reader import Results

MOST_PANELS = 6
_DASHES = ("-", "--", ":", "-.")


def overlay(runs: dict[str, Results]) -> bytes:
    """A PNG with a panel for each quantity, and in it a curve for each labelled run."""
    histories = [results.history for results in runs.values()]
    panels = list(_units(list(runs.values())).items())[:MOST_PANELS]
    columns = 2 if len(panels) == 4 else min(len(panels), 3) or 1
    rows = math.ceil(len(panels) / columns)
    with matplotlib.rc_context(STYLE):
        drawn = figure(max(4.2 * columns, 7), 3.1 * rows + 0.24 * len(runs) + 0.3)
        drawn.set_layout_engine("constrained")
        for number, (name, unit) in enumerate(panels, 1):
            second, time_unit = unit_for([history["time"][-1] for history in histories], "s")
            values = [history.get(name, history["time"] * np.nan) for history in histories]
            size, shown = unit_for(np.concatenate(values), unit)
            axes = drawn.add_subplot(
                rows, columns, number, xlabel=f"time ({time_unit})", ylabel=f"{name} ({shown})"
            )
            axes.grid(True)
            for index, (history, curve) in enumerate(zip(histories, values, strict=True)):
                axes.plot(
                    history["time"] / second,
                    curve / size,
                    linestyle=_DASHES[index // len(COLOURS) % len(_DASHES)],
                    marker="o" if len(curve) < 3 else "",
                )
        if panels:
            drawn.legend(drawn.axes[0].lines, list(runs), loc="outside lower center")
        else:
            drawn.text(0.5, 0.5, "No run has a history to draw.", ha="center", va="center")
        png = io.BytesIO()
        drawn.savefig(png, format="png")
    return png.getvalue()


def _units(runs: list[Results]) -> dict[str, str]:
    """The columns worth drawing, most telling first, with their SI units."""
    units: dict[str, str] = {}
    for results in runs:
        axial = results.summary["case"]["domain"].get("axisymmetric")
        history, volume = results.history, f"m{3 if axial else results.summary['dimension']}"
        wanted = {"crack_length": "m", "crack_area": "m2", "crack_volume": volume}
        for name in history:
            if name.startswith("outflow."):
                wanted[name] = f"{volume}/s"
            elif name.endswith((".pressure", ".opening")):
                wanted[name] = "Pa" if name.endswith(".pressure") else "m"
        units |= {name: unit for name, unit in wanted.items() if np.any(history.get(name, 0))}
    return units
