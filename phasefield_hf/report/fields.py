"""The fields at the last frame, near the cracks and over the whole domain."""

from collections.abc import Iterator

import numpy as np

from phasefield_hf.report import maps
from phasefield_hf.report.rasters import Raster, View
from phasefield_hf.report.scene import Scene
from phasefield_hf.report.style import Picture, picture, title_of

#: Field -> label, unit, colours and caption.
_FIELDS = {
    "pressure": ("Pressure", "Pa", "viridis", "In the rock's pores"),
    "displacement": ("Displacement", "m", "YlGnBu", "Its magnitude"),
    "least_stress": ("Least stress", "Pa", "cividis", "Total, with compression positive"),
}


def view(scene: Scene, index: int, field: str, *, whole: bool = False) -> View:
    directions, origin = scene.section
    box = None if whole else scene.around(scene.near @ directions.T, 0.2, maps.ASPECT)
    return View(
        frame=str(scene.results._frame(index)),
        field=field,
        axes=np.pad(directions, ((0, 0), (0, 3 - scene.dimension))).tolist(),
        origin=None if origin is None else origin.tolist(),
        mirrors=scene.mirrors,
        box=box,
    )


def field_views(scene: Scene) -> list[View]:
    if not len(scene.results.times):
        return []
    zooms = (False, True) if len(scene.near) else (True,)
    views = [view(scene, -1, field, whole=whole) for whole in zooms for field in list(_FIELDS)[:2]]
    has_stress = "wells" in scene.results.summary  # which older results lack
    more = ["least_stress"] * has_stress + list(scene.added_fields)
    return views + [view(scene, -1, field, whole=zooms[0]) for field in more]


def fields(scene: Scene, views: list[View], rasters: list[Raster]) -> Iterator[Picture]:
    directions, origin = scene.section
    cloud = scene.cloud
    if origin is not None:
        cloud = cloud[abs((cloud.points - origin) @ np.cross(*directions)) <= scene.cell]
    where = (
        "" if scene.dimension == 2 else " A section" + " across the crack" * bool(len(cloud)) + "."
    )
    for shown, raster in zip(views, rasters, strict=True):
        whole = shown.box is None
        if whole and len(scene.near) and _area(raster) < 1.5 * _area(rasters[0]):
            continue  # The close view shows most of the domain already.
        added = (
            title_of(shown.field),
            scene.added_fields.get(shown.field),
            "coolwarm",
            "At the nodes",
        )
        label, unit, colours, what = _FIELDS.get(shown.field, added)
        in_cracks = cloud.pressure if shown.field == "pressure" else np.empty(0)
        scale = maps.colour_scale(np.append(raster.values, in_cracks), colours)
        axes = maps.map_axes(raster.extent, directions)
        axes.imshow(scale.to_rgba(raster.values, bytes=True), extent=raster.extent)
        if len(in_cracks) and _area(raster) > (100 * scene.length) ** 2:  # Too thin to see.
            width = 1.2 if whole or len(scene.case["cracks"]) >= 8 else 2.5
            maps.draw_lines(axes, cloud.points @ directions.T, in_cracks, scene.cell, scale, width)
        maps.colour_bar(axes, scale, label, unit or "")
        what += " and in the cracks" * bool(len(in_cracks))
        close = "near the cracks" if len(scene.cloud) else "near the well"
        yield picture(
            f"{'added_' * (shown.field not in _FIELDS)}{shown.field}_field{'_whole' * whole}",
            f"{label}, {'whole domain' if whole else close}",
            f"{what}.{where}",
            axes,
        )


def _area(raster: Raster) -> float:
    left, right, bottom, top = raster.extent
    return (right - left) * (top - bottom)
