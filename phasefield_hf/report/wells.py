"""The plots that a well's test is read from."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.ticker import LogFormatter, LogLocator
from scipy import constants

from phasefield_hf.report.curves import lines
from phasefield_hf.report.cycles import Cycle, cycles, decline, picks
from phasefield_hf.report.scene import Scene
from phasefield_hf.report.style import COLOURS, Picture, chart, picture, quantity, unit_for
from phasefield_hf.results.records import Match, matches, misfit, pressures

#: The most wells, and cycles of each, that get plots of their own.
_MOST = 3


def wells(scene: Scene) -> Iterator[Picture]:
    found: dict[str, dict[str, Any]] = scene.results.summary.get("wells", {})
    if not found or len(scene.history["time"]) < 2:
        return
    yield _pressures(scene, list(found), "bottom")
    history = scene.results.history
    rates = {
        f"{name}{part}": history[f"{name}{part}.rate"]
        for name, well in found.items()
        for part in ("", *(f".cluster_{i}" for i in range(len(well["points"]))))
        if f"{name}{part}.rate" in history
    }
    time, (height, unit) = np.r_[0, history["time"]], scene.whole(1.0, "m3/s")
    steps = {name: height * np.r_[rate[0], rate] for name, rate in rates.items()}
    yield lines("well_rate", "Rate", "At the end of each step.", time, steps, unit, "steps-pre")
    if piped := [name for name in found if f"{name}.wellhead_pressure" in history]:
        yield _pressures(scene, piped, "wellhead")
    for match in matches(scene.results):
        yield _measured(scene, list(found).index(match.well), match)
    for k, name in enumerate(list(found)[: _MOST * bool(len(scene.cloud))]):
        own = cycles(scene.case["injections"][k], history["time"][-1])
        yield from _net_pressure(scene, k, name, found[name]["least_stress"], own[0]) if own else ()
        for number, cycle in enumerate(own[:_MOST], 1):
            label = f"{name}, cycle {number}" if own[1:] else name
            yield from _decline(
                scene, f"{k}_{number}" if number > 1 else str(k), name, label, cycle
            )


def picked(scene: Scene) -> list[tuple[str, ...]]:
    """(cycle, shut-in pressure, closure pressure, efficiency), computed and measured."""
    results, rows = scene.results, []
    if not (len(scene.cloud) and len(results.history["time"]) and results.summary.get("wells")):
        return []
    records = {match.well: match for match in matches(results)}
    for name, well in zip(results.summary["wells"], scene.case["injections"], strict=True):
        curves = {"computed": pressures(results, name, "bottom")}
        if match := records.get(name):
            # After shut-in the pipe has only its head.
            head = (
                scene.case["fluid"]["density"] * constants.g * well["pipe"]["depth"]
                if match.at == "wellhead"
                else 0
            )
            curves["measured"] = match.times, match.measured + head
        for number, cycle in enumerate(cycles(well, results.history["time"][-1]), 1):
            for kind, curve in curves.items():
                if falling := decline(cycle, *curve):
                    shut_in, closure, efficiency = picks(*falling)
                    closed = (
                        (quantity(closure, "Pa"), f"{efficiency:.0%}")
                        if closure
                        else ("not seen", "")
                    )
                    rows.append((f"{name} {number}, {kind}", quantity(shut_in, "Pa"), *closed))
    return [*rows]


def _pressures(scene: Scene, names: list[str], at: str) -> Picture:
    started, found = (
        scene.results.summary["new_cracks"],
        [pressures(scene.results, name, at) for name in names],
    )
    time, curves = found[0][0], {name: curve for name, (_, curve) in zip(names, found, strict=True)}
    if at == "wellhead":
        caption = "At the top of the pipe: with its friction, and less its head."
        return lines("wellhead", "Wellhead pressure", caption, time, curves, "Pa")
    caption = "In the well, before any loss in perforations."
    if started:
        when, pressure = started[0]["time"], started[0]["wells"][names[0]]
        caption += f" A crack starts at {quantity(when, 's')} and {quantity(pressure, 'Pa')}."
    return lines("wells", "Well pressure", caption, time, curves, "Pa")


def _measured(scene: Scene, number: int, match: Match) -> Picture:
    time, pressure = pressures(scene.results, match.well, match.at)
    seconds, across = unit_for(time, "s")
    pascals, up = unit_for(np.r_[pressure, match.measured], "Pa")
    axes = chart(f"Time ({across})", f"Pressure ({up})")
    axes.plot(match.times / seconds, match.measured / pascals, c=COLOURS[7], lw=1, label="Measured")
    axes.plot(time / seconds, pressure / pascals, label="Computed")
    axes.set_xlim(0, None)
    axes.legend()
    rms = quantity(misfit([match]), "Pa")
    caption = f"Of {match.well}, at the {match.at}. The misfit is {rms} rms."
    return picture(f"measured_{number}", "Against the record", caption, axes)


def _net_pressure(
    scene: Scene, number: int, name: str, stress: float, span: Cycle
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


def _decline(scene: Scene, key: str, name: str, label: str, cycle: Cycle) -> Iterator[Picture]:
    history = scene.results.history
    if not (falling := decline(cycle, history["time"], history[f"{name}.pressure"])):
        return
    pascals, unit = unit_for(falling[1], "Pa")
    g, pressure = falling[0], falling[1] / pascals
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
        f"Of {label}, after shut-in. While an open crack leaks by Carter's law, -G dp/dG is a "
        "straight line through the origin. It leaves that line as the crack closes."
    )
    yield picture(f"g_function_{key}", "G-function", caption, axes)
