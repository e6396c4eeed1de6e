"""The picture of a convergence study: each run's result, and the interval that they give."""

import io
import math

import matplotlib

from phasefield_hf.report.style import COLOURS, STYLE, figure, unit_for
from phasefield_hf.results.reader import Results
from phasefield_hf.studies.extrapolation import Extrapolated

MOST_PANELS = 12
ROLES = ("longer L", "given", "shorter steps", "finer cells", "shorter L")


def draw(runs: dict[str, Results], quantities: dict[str, Extrapolated], dimension: int) -> bytes:
    panels, roles = list(quantities.items())[:MOST_PANELS], [k for k in ROLES if k in runs]
    units = {"crack_area": "m2", "crack_volume": f"m{dimension}"}
    rows = math.ceil(len(panels) / 2)
    with matplotlib.rc_context(STYLE):
        drawn = figure(10, 2.3 * rows + 0.4)
        drawn.set_layout_engine("constrained")
        for number, (name, found) in enumerate(panels, 1):
            unit = "Pa" if name.endswith(".pressure") else units.get(name, "m")
            size, shown = unit_for(found.finest, unit)
            note = ": not converging" * (not found.converging)
            axes = drawn.add_subplot(rows, 2, number, xlabel=f"{name} ({shown}){note}")
            low, high = (found.estimate + sign * found.uncertainty for sign in (-1, 1))
            axes.axvspan(low / size, high / size, color=COLOURS[0], alpha=0.15, label="uncertainty")
            axes.axvline(found.estimate / size, color=COLOURS[0], label="estimate")
            values = [runs[role].history[name][-1] / size for role in roles]
            axes.plot(values, roles, "o", color=COLOURS[1], label="a run's result at the end")
            axes.locator_params(axis="x", nbins=4)
            axes.margins(y=0.15)
            axes.invert_yaxis()
        legend = drawn.axes[0].get_legend_handles_labels()
        drawn.legend(*legend, loc="outside lower center", ncols=3)
        png = io.BytesIO()
        drawn.savefig(png, format="png")
    return png.getvalue()
