"""The look of the pictures, and the units that they are drawn in."""

import io
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from numpy.typing import ArrayLike
from PIL import Image

INK = "#1c2733"
COLOURS = ["#1f6fb2", "#e07b28", "#2e9a7b", "#8e5ea8", "#c8444b", "#8a7b4f", "#5ab4d6", "#6b7785"]
OPENING_COLOURS = "plasma"

STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # Probes and boundaries carry the user's names.
    "font.size": 10.5,
    "figure.dpi": 150,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": "#9aa5b1",
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 8),
    "xtick.color": "#56626f",
    "ytick.color": "#56626f",
    "grid.color": "#e6eaee",
    "lines.linewidth": 2.0,
    "legend.frameon": False,
    "legend.fontsize": 9.5,
}

#: SI unit -> (size, name) of the units to show it in, rising.
_UNITS = {
    "Pa": [(1, "Pa"), (1e3, "kPa"), (1e6, "MPa"), (1e9, "GPa")],
    "N": [(1, "N"), (1e3, "kN"), (1e6, "MN"), (1e9, "GN")],
    "J": [(1e-3, "mJ"), (1, "J"), (1e3, "kJ"), (1e6, "MJ"), (1e9, "GJ"), (1e12, "TJ")],
    "m": [(1e-9, "nm"), (1e-6, "µm"), (1e-3, "mm"), (1, "m")],
    "s": [(1e-6, "µs"), (1e-3, "ms"), (1, "s"), (60, "min"), (3600, "h"), (86400, "days")],
    "m2": [(1e-6, "mm²"), (1e-4, "cm²"), (1, "m²")],
    "m3": [(1e-9, "µL"), (1e-6, "mL"), (1e-3, "L"), (1, "m³")],
}


@dataclass(frozen=True)
class Picture:
    #: Of its file under plots/.
    name: str
    title: str
    caption: str
    png: bytes


def unit_for(values: ArrayLike, unit: str) -> tuple[float, str]:
    """The size and name of a handy unit for `values`. What follows a slash in `unit` is kept."""
    base, slash, per = unit.partition("/")
    if base not in _UNITS:
        return 1.0, unit
    sizes = np.abs(np.asarray(values, dtype=float))
    top = sizes[np.isfinite(sizes)].max(initial=0.0) or 1.0
    least = 3.0 if base == "s" and top > 1 else 0.1 if top < 1 and base != "Pa" else 1.0
    fitting = [entry for entry in _UNITS[base] if top >= least * entry[0] or entry[0] == 1 <= top]
    size, name = (fitting or _UNITS[base][:1])[-1]
    return size, name + slash + per


def title_of(name: str) -> str:
    return name.replace("_", " ").capitalize()


def quantity(value: float, unit: str) -> str:
    if not math.isfinite(value):
        return "none"
    size, name = unit_for(value, unit)
    return f"{value / size + 0.0:.4g} {name}"


def figure(width: float = 6.4, height: float = 4.2) -> Figure:
    made = Figure(figsize=(width, height))
    FigureCanvasAgg(made)
    return made


def chart(xlabel: str, ylabel: str) -> Axes:
    axes = figure(height=3.9).add_axes((0.125, 0.135, 0.85, 0.8), xlabel=xlabel, ylabel=ylabel)
    axes.grid(True)
    return axes


def pixels(drawn: Any) -> Image.Image:
    """What is on a figure's canvas."""
    return Image.fromarray(np.asarray(drawn.canvas.buffer_rgba())).convert("RGB")


def picture(name: str, title: str, caption: str, axes: Axes) -> Picture:
    axes.figure.canvas.draw()
    png = io.BytesIO()
    pixels(axes.figure).save(png, "png", compress_level=3)
    return Picture(name, title, caption, png.getvalue())
