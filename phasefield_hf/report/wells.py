"""The plots that a well's test is read from."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.ticker import LogFormatter, LogLocator
from numpy.typing import NDArray

from phasefield_hf.report.curves import lines
from phasefield_hf.report.scene import Scene
from phasefield_hf.report.style import COLOURS, Picture, chart, picture, quantity, unit_for

#: The most wells that get plots of their own.
_MOST = 3


def wells(scene: Scene) -> Iterator[Picture]:
    found: dict[str, dict[str, Any]] = scene.results.summary.get("wells", {})
    if not found or len(scene.history["time"]) < 2:
        return
    yield _pressures(scene, list(found))
    history = scene.results.history
    rates = {
        f"{name}{part}": history[f"{name}{part}.rate"]
        for name, well in found.items()
        for part in ("", *(f".cluster_{i}" for i in range(len(well["points"]))))
        if f"{name}{part}.rate" in history
    }
    time, unit = np.r_[0, history["time"]], scene.volume_unit + "/s"
    steps = {name: np.r_[rate[0], rate] for name, rate in rates.items()}
    yield lines("well_rate", "Rate", "At the end of each step.", time, steps, unit, "steps-pre")
    for k, (name, well) in enumerate(zip(found, scene.case["injections"], strict=True)):
        if well.get("measured_pressure"):
            yield _measured(scene, k, name, np.array(well["measured_pressure"]))
    if len(scene.cloud):
        for k, name in enumerate(list(found)[:_MOST]):
            span = _pumping(scene.case["injections"][k])
            yield from _net_pressure(scene, k, name, found[name]["least_stress"], span)
            yield from _decline(scene, k, name, span)


def _pressures(scene: Scene, names: list[str]) -> Picture:
    """A crack starts between two rows, so the moment is added to them."""
    started, history = scene.results.summary["new_cracks"], scene.history
    time = np.r_[history["time"], [crack["time"] for crack in started]]
    order, curves = np.argsort(time, kind="stable"), {}
    for name in names:
        pressure = np.r_[history[f"{name}.pressure"], [crack["wells"][name] for crack in started]]
        curves[name] = pressure[order]
    caption = "In the well, before any loss in perforations."
    if started:
        when, pressure = started[0]["time"], started[0]["wells"][names[0]]
        caption += f" A crack starts at {quantity(when, 's')} and {quantity(pressure, 'Pa')}."
    return lines("wells", "Well pressure", caption, time[order], curves, "Pa")


def _measured(scene: Scene, number: int, name: str, record: NDArray) -> Picture:
    time, pressure = scene.history["time"], scene.history[f"{name}.pressure"]
    record = record[record[:, 0] <= scene.case["time"]["end"]]
    seconds, across = unit_for(time, "s")
    pascals, up = unit_for(np.r_[pressure, record[:, 1]], "Pa")
    axes = chart(f"Time ({across})", f"Pressure ({up})")
    axes.plot(*(record / (seconds, pascals)).T, color=COLOURS[7], lw=1, label="Measured")
    axes.plot(time / seconds, pressure / pascals, label="Computed")
    axes.set_xlim(0, None)
    axes.legend()
    caption = f"Of {name}. A record from the surface needs the fluid's head as its offset."
    return picture(f"measured_{number}", "Against the record", caption, axes)


def _pumping(well: dict[str, Any]) -> tuple[float, float]:
    """When a well is first driven, and when it is shut in for good."""
    if well["pressure"]:
        return max(well["pressure"][0][0], 0.0), np.inf
    times, rates = np.transpose(well["schedule"])
    driven = np.flatnonzero(rates)
    if not len(driven):
        return np.inf, np.inf
    return max(times[driven[0]], 0.0), np.r_[times, np.inf][driven[-1] + 1]


def _net_pressure(
    scene: Scene, number: int, name: str, stress: float, span: tuple[float, float]
) -> Iterator[Picture]:
    time, pressure = (scene.results.history[key] for key in ("time", f"{name}.pressure"))
    shown = (time > span[0]) & (time <= span[1] * (1 + 1e-9)) & (pressure > stress)
    if shown.sum() < 3:
        return
    time, net = time[shown] - span[0], pressure[shown] - stress
    (seconds, across), (pascals, up) = unit_for(time, "s"), unit_for(net, "Pa")
    axes = chart(f"Time of pumping ({across})", f"Net pressure ({up})")
    axes.loglog(time / seconds, net / pascals, marker="o" * (len(time) <= 25), ms=3.5)
    axes.set_ylim(0.6 * net.min() / pascals, 1.6 * net.max() / pascals)
    for axis, values in ((axes.xaxis, time), (axes.yaxis, net)):
        marks = (1, 2, 5) if values.max() < 300 * values.min() else (1,)
        axis.set_major_locator(LogLocator(subs=marks))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(LogFormatter(labelOnlyBase=True))
    caption = f"Of {name}, above the least in-situ stress there, {quantity(stress, 'Pa')}."
    if (late := time >= time[-1] / 2).sum() > 1:
        slope = np.polyfit(np.log(time[late]), np.log(net[late]), 1)[0]
        caption += f" The slope over the second half is {slope:z.2f}."
    yield picture(f"net_pressure_{number}", "Net pressure", caption, axes)


def g_function(since: NDArray) -> NDArray:
    """Nolte's G for low leak-off, from the time since shut-in over that of pumping."""
    return 16 / (3 * np.pi) * ((1 + since) ** 1.5 - since**1.5 - 1)


def _decline(scene: Scene, number: int, name: str, span: tuple[float, float]) -> Iterator[Picture]:
    time, pressure = (scene.results.history[key] for key in ("time", f"{name}.pressure"))
    start, stop = span
    if (shown := time >= stop * (1 - 1e-9)).sum() < 4 or stop <= start:
        return
    g = g_function(np.maximum(time[shown] - stop, 0) / (stop - start))
    pascals, unit = unit_for(pressure[shown], "Pa")
    pressure = pressure[shown] / pascals
    axes = chart("G", f"Pressure ({unit})")
    axes.set_position((0.125, 0.135, 0.76, 0.8))
    axes.plot(g, pressure, label="Pressure")
    middle, slope = (g[1:] + g[:-1]) / 2, -np.diff(pressure) / np.diff(g)
    twin = axes.twinx()
    twin.plot(middle, middle * slope, color=COLOURS[1], label="-G dp/dG")
    twin.plot(middle, slope, color=COLOURS[2], lw=1.2, label="-dp/dG")
    top = 1.3 * max((middle * slope).max(), np.median(slope), 1e-12)
    twin.set(ylabel=f"Derivatives ({unit})", xlim=(0, None), ylim=(min(0, slope.min()), top))
    twin.spines["right"].set_visible(True)
    twin.legend(handles=[*axes.lines, *twin.lines], ncols=3, loc="upper center", borderaxespad=-1)
    caption = (
        f"Of {name}, after shut-in. While an open crack leaks by Carter's law, -G dp/dG is a "
        "straight line through the origin. It leaves that line as the crack closes."
    )
    yield picture(f"g_function_{number}", "G-function", caption, axes)
