"""Cracks under shear: how open they are, how near to slipping, and the moment of their slip."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from phasefield_hf.report import maps
from phasefield_hf.report.cracks import in_space
from phasefield_hf.report.scene import Scene
from phasefield_hf.report.style import (
    INK,
    OPENING_COLOURS,
    Picture,
    chart,
    picture,
    quantity,
    unit_for,
)


def magnitude(moment: NDArray) -> NDArray:
    """Hanks and Kanamori's, of a moment in N m."""
    return (np.log10(moment) - 9.1) / 1.5


def stimulation(scene: Scene) -> Iterator[Picture]:
    table = scene.results.cracks
    if not len(scene.cloud) or "shear_stress" not in table:
        return
    shut = table["normal_stress"] > 0
    tendency = np.abs(table["shear_stress"]) / np.where(shut, table["normal_stress"], np.inf)
    # Where all is open, nothing is near to slipping, and a kink's slip is no earthquake.
    if not shut.any():
        return
    if scene.slips or tendency.max() > 0.05:
        if scene.case["fluid"]:
            aperture = table["hydraulic_aperture"]
            axes = on_cracks(scene, aperture, OPENING_COLOURS, "Hydraulic aperture", "m")
            yield picture("aperture", "Hydraulic aperture", "The width that conducts.", axes)
        frictions = [crack["friction_coefficient"] for crack in scene.case["cracks"]]
        most = max(f or scene.case["rock"]["friction_coefficient"] for f in frictions or [None])
        axes = on_cracks(
            scene,
            np.where(shut, tendency.clip(0, most), most),
            "YlOrRd",
            "Shear / normal stress",
            "",
        )
        caption = (
            f"Faces without cohesion slide at their friction, at most {most:g}. Open ones have "
            "that colour too." + _draw_stresses(axes, scene)
        )
        yield picture("slip_tendency", "Nearness to slipping", caption, axes)
    if scene.slips and len(scene.history["time"]) > 1 and scene.history["seismic_moment"].any():
        history = scene.history
        yield _moment(scene, "moment", "Time", history["time"], "s")
        if np.any(volume := history["injected_volume"]):
            yield _moment(scene, "moment_volume", "Injected volume", *scene.whole(volume, "m3"))


def on_cracks(scene: Scene, values: NDArray, colours: str, label: str, unit: str) -> Axes:
    scale = maps.colour_scale(np.append(values, 0), colours)
    points, values = scene.cloud.points, values[scene.cloud.rows]
    if scene.dimension == 3:
        axes = in_space(scene, values, scale)
    else:
        axes = maps.map_axes(scene.around(points, 0.06, maps.ASPECT), np.eye(2))
        axes.set_facecolor("#e6eaee")
        maps.draw_lines(axes, points, values, scene.cell, scale, 2.5)
        maps.draw_wells(axes, scene.wells)
    maps.colour_bar(axes, scale, label, unit)
    return axes


def _draw_stresses(axes: Axes, scene: Scene) -> str:
    """A cross in the corner, with arms as the principal stresses. Returns words for a caption."""
    state, names = scene.case["in_situ"], "xyz"[: scene.dimension]
    stress = [[state[f"sigma_{min(i, j)}{max(i, j)}"] or 0.0 for j in names] for i in names]
    sizes, directions = np.linalg.eigh(stress)
    if sizes[0] <= 0:
        return ""
    for arm in 0.08 * (sizes / sizes[-1] * directions).T:
        if scene.dimension == 3:
            low, high = scene.cloud.points.min(axis=0), scene.cloud.points.max(axis=0)
            ends = low + np.outer((-1, 1), arm) * (high - low).max()
            axes.plot(*ends.T, color=INK, zorder=10)
            continue
        arm, centre = arm / (maps.ASPECT, 1), np.array([0.07, 0.1])
        style = {"arrowstyle": "]-[,widthA=0.15,widthB=0.15,lengthA=0,lengthB=0", "color": INK}
        axes.annotate("", centre + arm, centre - arm, "axes fraction", arrowprops=style)
    listed = ", ".join(quantity(size, "Pa") for size in sizes[::-1])
    return f" The cross shows the principal in-situ stresses: {listed}."


def _moment(scene: Scene, name: str, label: str, along: NDArray, unit: str) -> Picture:
    moment, caption = scene.history["seismic_moment"], "Of all slip, seismic or not."
    if scene.per_metre:
        height = scene.case["domain"]["height"] or scene.history["slipped_length"][-1]
        moment = moment * height
        caption += (
            f" The slip is taken to be {quantity(height, 'm')} high: domain.height, or its length."
        )
    size, shown = unit_for(along, unit)
    axes = chart(f"{label} ({shown})", "Seismic moment (N m)")
    axes.set_position((0.14, 0.135, 0.75, 0.8))
    if moment.any():
        axes.semilogy(along[moment > 0] / size, moment[moment > 0], ".-")
        decades = np.log10(moment[moment > 0])
        axes.set_ylim(10 ** np.floor(decades.min()), 10 ** (np.floor(decades.max()) + 1))
        axes.yaxis.set_major_formatter("{x:.0e}")
        axes.yaxis.set_minor_formatter("")
        twin = axes.twinx()
        twin.set(ylim=magnitude(np.array(axes.get_ylim())), ylabel="Moment magnitude")
    return picture(name, f"Moment against {label.lower()}", caption, axes)
