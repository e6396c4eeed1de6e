"""The cracks, coloured by their opening."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from mpl_toolkits.mplot3d.art3d import Poly3DCollection
from numpy.typing import NDArray

from phasefield_hf.report import geometry, maps
from phasefield_hf.report.geometry import Cloud
from phasefield_hf.report.scene import Scene
from phasefield_hf.report.style import (
    INK,
    OPENING_COLOURS,
    Picture,
    chart,
    figure,
    picture,
    quantity,
    unit_for,
)


def cracks(scene: Scene) -> Iterator[Picture]:
    if not len(scene.cloud):
        return
    if scene.dimension == 2:
        yield _plan(scene)
        yield from _profile(scene)
    else:
        yield _perspective(scene)
        yield _front(scene)
    if scene.slips:
        yield _slip(scene)


def face_on(scene: Scene) -> tuple[Axes, NDArray, list[Cloud]]:
    """Empty axes that face the largest crack in 3D, their directions, and that crack by frame."""
    crack = scene.cloud[scene.pieces[0]]
    directions = geometry.frame_of(crack.points)
    window = scene.around(crack.points @ directions[:2].T, 0.05, maps.ASPECT)
    frames = [
        cloud[geometry.near(cloud.points, crack.points, scene.length)] for cloud in scene.clouds
    ]
    return maps.map_axes(window, directions, across="Up"), directions, frames


def _plan(scene: Scene) -> Picture:
    cloud = scene.cloud
    axes = maps.map_axes(scene.around(cloud.points, 0.06, maps.ASPECT), np.eye(2))
    axes.grid(True)
    scale = maps.colour_scale(np.append(cloud.opening, 0), OPENING_COLOURS)
    width = 6.0 if len(scene.case["cracks"]) < 8 else 2.5
    maps.draw_lines(axes, cloud.points, cloud.opening, scene.cell, scale, width)
    maps.draw_wells(axes, scene.wells)
    maps.colour_bar(axes, scale, "Opening", "m")
    caption = "The lines' width is not to scale." + " Circles mark wells." * bool(len(scene.wells))
    return picture("crack", "Crack opening", caption, axes)


def _slip(scene: Scene) -> Picture:
    cloud, caption = scene.cloud, "How far the faces have slid past each other."
    scale = maps.colour_scale(np.append(cloud.slip, 0), "viridis")
    if scene.dimension == 2:
        axes = maps.map_axes(scene.around(cloud.points, 0.06, maps.ASPECT), np.eye(2))
        maps.draw_lines(axes, cloud.points, cloud.slip, scene.cell, scale, 4.0)
    elif len(scene.pieces) > 1:
        axes = in_space(scene, cloud.slip, scale)
    else:
        (axes, directions, _), crack = face_on(scene), cloud[scene.pieces[0]]
        maps.draw_surface(axes, replace(crack, opening=crack.slip), directions, scene.cell, scale)
    maps.colour_bar(axes, scale, "Slip", "m")
    return picture("slip", "Slip", caption, axes)


def _profile(scene: Scene) -> Iterator[Picture]:
    """Only for cracks that lie along one line."""
    along, normal = geometry.frame_of(scene.cloud.points)
    if np.ptp(scene.cloud.points @ normal) > 2 * scene.length:
        return
    times = scene.results.times
    shown = {times[i]: scene.clouds[i] for i in scene.frames(5) if len(scene.clouds[i])}
    if not shown:
        return
    size, unit = unit_for(np.concatenate([cloud.opening for cloud in shown.values()]), "m")
    axes = chart(geometry.axis_name(along, "Along the crack") + " (m)", f"Opening ({unit})")
    shades = maps.colour_scale([0, 1], "Blues").to_rgba(np.linspace(1, 0.4, len(shown))[::-1])
    for (time, cloud), shade in zip(shown.items(), shades, strict=True):
        position = cloud.points @ along
        order = np.argsort(position)
        position, opening = position[order], cloud.opening[order] / size
        gaps = 1 + np.flatnonzero(np.diff(position) > geometry.reach(cloud.points, scene.cell))
        line = (np.insert(values, gaps, np.nan) for values in (position, opening))
        axes.plot(*line, color=shade, label=quantity(time, "s"))
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, 0) * (low < -0.1 * high), high * (1.12 if len(shown) > 1 else 1))
    if len(shown) > 1:
        axes.legend(ncols=len(shown), loc="upper center", handlelength=1.2, columnspacing=1.2)
    yield picture("profile", "Opening along the crack", "", axes)


def _perspective(scene: Scene) -> Picture:
    scale = maps.colour_scale(np.append(scene.cloud.opening, 0), OPENING_COLOURS)
    axes = in_space(scene, scene.cloud.opening, scale)
    maps.colour_bar(axes, scale, "Opening", "m")
    return picture("crack", "Crack surface", "Coloured by its opening.", axes)


def in_space(scene: Scene, values: NDArray, scale: ScalarMappable) -> Axes:
    """All cracks in perspective, with a value at each point of their cloud."""
    cloud = scene.cloud
    faces = []
    for rows in scene.pieces:
        points = cloud.points[rows]
        faces.append(rows[geometry.triangles(points, geometry.frame_of(points), scene.cell)])
    surface = np.concatenate(faces)
    axes: Any = figure().add_axes((0.0, 0.04, 0.82, 1.0), projection="3d")
    if len(surface):
        colours = scale.to_rgba(values[surface].mean(axis=1))
        drawn = Poly3DCollection(cloud.points[surface], facecolors=colours, lw=0, antialiased=False)
        axes.add_collection3d(drawn)
    low, high = cloud.points.min(axis=0), cloud.points.max(axis=0)
    sides = np.maximum(high - low, 0.5 * (high - low).max()) + 2 * scene.length
    for name, centre, side in zip("xyz", (low + high) / 2, sides, strict=True):
        limits = (centre - side / 2, centre + side / 2)
        axes.set(**{f"{name}lim": limits, f"{name}label": f"{name} (m)"})
        getattr(axes, f"{name}axis").set_pane_color("#f8fafb")
    axes.set_box_aspect(sides, zoom=0.9)
    axes.locator_params(nbins=4)
    # Look from 30 degrees beside the normal, so that the largest crack is never edge on.
    x, y, z = geometry.frame_of(cloud.points[scene.pieces[0]])[2]
    upright = abs(z) < 0.9
    azimuth = np.degrees(np.arctan2(y, x)) + (180 if z < 0 or (z == 0 and y > 0) else 0)
    axes.view_init(elev=22 if upright else 38, azim=azimuth + 30 if upright else -60)
    return axes


def _front(scene: Scene) -> Picture:
    axes, directions, frames = face_on(scene)
    axes.grid(True)
    crack = scene.cloud[scene.pieces[0]]
    flat = directions[:2].T
    times = scene.results.times
    scale = maps.colour_scale(np.append(times, 0), "viridis")
    for index in scene.frames(8):
        points = frames[index].points
        rim = geometry.front(points @ flat, geometry.triangles(points, directions, scene.cell))
        colour = scale.to_rgba(times[index]) if len(times) > 1 else INK
        axes.add_collection(LineCollection(list(rim), colors=colour, lw=2, capstyle="round"), False)
    maps.draw_wells(
        axes, scene.wells[geometry.near(scene.wells, crack.points, scene.length)] @ flat
    )
    if len(times) > 1:
        maps.colour_bar(axes, scale, "Time", "s")
    caption = "Seen face on." if len(scene.pieces) == 1 else "Of the largest crack, seen face on."
    return picture("front", "Crack front", caption, axes)
