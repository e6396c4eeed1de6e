"""The regions, and the properties that differ from place to place, with the cracks on them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from phasefield_hf.case.export import UNITS
from phasefield_hf.case.materials import ROCK
from phasefield_hf.report import maps
from phasefield_hf.report.fields import view
from phasefield_hf.report.rasters import Raster, View
from phasefield_hf.report.scene import Scene
from phasefield_hf.report.style import INK, Picture, picture, title_of

#: The most properties that are drawn.
SHOWN = 6


def rock_views(scene: Scene) -> list[View]:
    keys = [key for key in scene.results.summary.get("uneven", ()) if key in UNITS][:SHOWN]
    if not (keys and len(scene.results.times)):
        return []
    names = ["region"] * bool(scene.case["regions"])
    names += [key if key in ROCK else f"in_situ_{key}" for key in keys]
    whole = not len(scene.cloud)
    return [replace(view(scene, -1, name, whole=whole), in_cells=True) for name in names]


def rock(scene: Scene, views: list[View], rasters: list[Raster]) -> Iterator[Picture]:
    directions, _ = scene.section
    for shown, raster in zip(views, rasters, strict=True):
        label, values = title_of(shown.field), raster.values
        if numbered := shown.field == "region":
            values = np.round(values)
        scale = maps.colour_scale(values, "Spectral_r" if numbered else "Wistia")
        axes = maps.map_axes(raster.extent, directions)
        axes.imshow(scale.to_rgba(values, bytes=True), extent=raster.extent)
        if scene.dimension == 2:
            points = scene.cloud.points @ directions.T
            axes.plot(*points.T, ".", color=INK, ms=2, scalex=False, scaley=False)
        maps.colour_bar(axes, scale, label, UNITS.get(shown.field.removeprefix("in_situ_"), ""))
        caption = "As the cells have it" + ", with the cracks" * (len(scene.cloud) > 0)
        caption = "A section. " * (scene.dimension == 3) + caption
        yield picture(f"rock_{shown.field}_field", label, caption + ".", axes)
