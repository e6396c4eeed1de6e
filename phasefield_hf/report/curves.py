"""Quantities against time."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from phasefield_hf.report.scene import Scene
from phasefield_hf.report.style import COLOURS, Picture, chart, figure, picture, unit_for

_MOST_CURVES = 8
ENERGIES = {"Elastic": "elastic", "Released": "released", "New faces": "surface"}


def histories(scene: Scene) -> Iterator[Picture]:
    history = scene.history
    time = history["time"]
    if len(time) < 2:
        return
    frames = scene.results.times
    if pressures := scene.at_probes("pressure"):
        yield lines("well_pressure", "Pressure", "At the probes.", time, pressures, "Pa")
    elif "wells" not in scene.results.summary and (wells := scene.well_pressures()):
        caption = "In the crack, at its nearest point to each injection."
        yield lines("well_pressure", "Pressure", caption, frames, wells, "Pa")
    name, title, unit = scene.size_column
    if np.any(history.get(name, 0)) and scene.case["phase_field"]["propagate"]:
        caption = "Tip to tip, summed over the cracks." if unit == "m" else "Of all cracks."
        yield lines("crack_size", title, caption, time, {"": history[name]}, unit)
        yield from _growth(scene)
    if len(scene.cloud):
        openings = {k: v for k, v in scene.at_probes("opening").items() if np.any(v)}
        if openings:
            yield lines("opening", "Opening", "At the probes.", time, openings, "m")
        else:
            widest = np.array([cloud.opening.max(initial=0.0) for cloud in scene.clouds])
            yield lines("opening", "Opening", "The largest.", frames, {"": widest}, "m")
    if scene.slips and (slips := {k: v for k, v in scene.at_probes("slip").items() if np.any(v)}):
        yield lines("probe_slip", "Slip", "At the probes.", time, slips, "m")
    moved = {
        f"{probe}, {axis}": values
        for axis in "xyz"
        for probe, values in scene.at_probes(f"displacement_{axis}").items()
        if not np.any(history.get(f"{probe}.opening", 0))  # In a crack it has two values.
    }
    if any(map(np.any, moved.values())):
        yield lines("displacement", "Displacement", "At the probes in rock.", time, moved, "m")
    flows = {
        name.removeprefix("outflow."): values
        for name, values in history.items()
        if name.startswith("outflow.") and np.any(values)
    }
    if flows:
        height, unit = scene.whole(1.0, "m3/s")
        flows = {name: height * values for name, values in flows.items()}
        yield lines("outflow", "Outflow", "Through each boundary.", time, flows, unit)


def _growth(scene: Scene) -> Iterator[Picture]:
    """Older results lack these columns, in all rows or in the first ones."""
    history, time = scene.history, scene.history["time"]
    parts = {label: history.get(f"{name}_energy", 0 * time) for label, name in ENERGIES.items()}
    if parts["New faces"][-1] > 0.01 * parts["Elastic"][-1]:
        caption = "Growth has to release what its faces cost. Viscosity takes any more."
        yield lines("energy", "Energy", caption, time, parts, "J" + "/m" * scene.per_metre)
    if (lengths := history.get("regularisation_length", 0 * time))[-1] > lengths[0] > 0:
        caption = "It doubles as the crack grows."
        yield lines("regularisation", "L", caption, time, {"": lengths}, "m", "steps-pre")


def forces(scene: Scene) -> Iterator[Picture]:
    """On the boundaries that are moved or loaded, and on the supports."""
    history, per = scene.history, "/m" * scene.per_metre
    if len(time := history["time"]) < 2:
        return
    curves, moved = {}, {}
    supports = {part["name"]: part for part in scene.case.get("supports", ())}
    for name, side in (scene.case["boundaries"] | supports).items():
        given = side["displacement"] if isinstance(side["displacement"], list) else []
        loaded = any(
            [*given, *(side.get("traction") or []), side.get("normal_load"), name in supports]
        )
        factor = np.interp(time, *np.transpose(side.get("ramp") or [(0, 1)])) * (time > 0)
        for k, axis in enumerate("xyz"):
            if loaded and (force := history.get(f"force.{name}_{axis}")) is not None:
                curves[f"{name}, {axis}"] = force
                if given and given[k] and side["ramp"]:
                    moved[f"{name}, {axis}"] = given[k] * factor
    largest = max((np.abs(force).max() for force in curves.values()), default=0.0)
    if curves := {k: v for k, v in curves.items() if k in moved or abs(v).max() > 1e-6 * largest}:
        yield lines("force", "Force", "On the body, beyond the in-situ.", time, curves, "N" + per)
    if moved:
        metres, across = unit_for(list(moved.values()), "m")
        newtons, up = unit_for([curves[label] for label in moved], "N" + per)
        axes = chart(f"Displacement ({across})", f"Force ({up})")
        drawn = [axes.plot(moved[k] / metres, curves[k] / newtons)[0] for k in moved]
        axes.legend(drawn, list(moved))
        yield picture("force_displacement", "Force and displacement", "Of each moved face.", axes)


def mass_balance(scene: Scene) -> Iterator[Picture]:
    history, parts = scene.history, scene.mass_balance()
    if len(history["time"]) < 2 or not parts:
        return
    height, base = scene.whole(1.0, "m3")
    injected = height * history["injected_volume"]
    parts = {label: height * values for label, values in parts.items()}
    size, unit = unit_for([injected, *parts.values()], base)
    axes, time = _against_time(history["time"], f"Volume ({unit})")
    # Gains stack upwards and losses downwards.
    above, below = np.zeros_like(time), np.zeros_like(time)
    for (label, values), colour in zip(parts.items(), COLOURS, strict=False):
        if abs(values).max() < 1e-4 * size:
            continue
        gain, loss = np.maximum(values, 0) / size, np.minimum(values, 0) / size
        axes.fill_between(time, above, above + gain, color=colour, lw=0, alpha=0.8, label=label)
        axes.fill_between(time, below, below + loss, color=colour, lw=0, alpha=0.8)
        above, below = above + gain, below + loss
    axes.plot(time, injected / size, color="#1c2733", lw=1.5, ls="--", label="Injected")
    axes.legend(loc="best", frameon=True, edgecolor="none", framealpha=0.85)
    caption = "With no fluid lost or gained, the parts add up to the injected volume."
    yield picture("ledger", "Where the fluid is", caption, axes)


def health(scene: Scene) -> Iterator[Picture]:
    history = scene.results.history
    if len(history["time"]) < 2:
        return
    size, unit = unit_for(history["time"], "s")
    time = history["time"] / size
    grid = {"left": 0.125, "right": 0.975, "bottom": 0.125, "top": 0.96, "hspace": 0.14}
    top, bottom = figure().subplots(2, sharex=True, gridspec_kw=grid)
    for label, name in (("Staggered", "staggered_iterations"), ("Newton", "newton_iterations")):
        if name in history:
            top.plot(time, history[name], lw=1.5, label=label)
    cut = history.get("step_cuts", np.zeros_like(time)) > 0
    if cut.any():
        counts = history["staggered_iterations"][cut]
        top.plot(time[cut], counts, "v", color=COLOURS[4], ms=5, label="Step was cut")
    top.set(ylabel="Iterations", ylim=(0, 1.3 * top.get_ylim()[1]))
    top.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    top.legend(ncols=3, loc="upper right", borderaxespad=0)
    exponent = np.log10(np.maximum(abs(history["mass_balance_error"]), 1e-16))
    bottom.plot(time, exponent, lw=1.5, color=COLOURS[2])
    low, high = bottom.get_ylim()
    bottom.set(xlabel=f"Time ({unit})", ylabel="Mass balance error", xlim=(0, None))
    bottom.set_ylim(np.floor(low), np.ceil(high))
    bottom.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    bottom.yaxis.set_major_formatter("1e{x:.0f}")
    top.grid(True)
    bottom.grid(True)
    caption = "Iterations in each step, and the relative error of the mass balance."
    yield picture("solver", "Convergence", caption, top)


def _against_time(time: NDArray, label: str) -> tuple[Axes, NDArray]:
    size, unit = unit_for(time, "s")
    axes = chart(f"Time ({unit})", label)
    axes.set_xlim(0, 1.02 * time[-1] / size or None)
    return axes, time / size


def lines(
    name: str,
    title: str,
    caption: str,
    time: NDArray,
    curves: dict[str, NDArray],
    unit: str,
    joins: str = "default",
) -> Picture:
    labels = list(curves)[:_MOST_CURVES]
    if len(curves) > _MOST_CURVES:
        caption += f" The first {_MOST_CURVES} of {len(curves)} curves; history.csv has them all."
    size, unit = unit_for([curves[label] for label in labels], unit)
    axes, time = _against_time(time, f"{title} ({unit})" if unit else title)
    marker = "o" * (len(time) <= 26 and joins == "default")
    drawn = [axes.plot(time, curves[k] / size, marker=marker, ms=3.5, ds=joins)[0] for k in labels]
    low, high = axes.get_ylim()
    if 0 < low < 0.6 * high or high - low < 1e-4 * high:  # Not so for a small rise on a large base.
        axes.set_ylim(0, 1.05 * high)
    if any(labels):
        axes.legend(drawn, labels, ncols=1 + (len(labels) > 4))
    return picture(name, title, caption, axes)
