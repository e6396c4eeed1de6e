"""The shapes of regions: ranges, polygons, discs or balls, and inclined layers."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from phasefield_hf.case.schema import Case, Point, Region, Rock
from phasefield_hf.case.table import COORDINATE, LENGTH, REQUIRED, Quantity, Table

#: The keys that act only where a crack is, or may start.
OF_CRACKS: tuple[str, ...] = (
    "fracture_energy",
    "fracture_toughness",
    "friction_coefficient",
    "tensile_strength",
)
OF_CRACKS += ("leak_off_coefficient",)


def read_shape(table: Table, dimension: int) -> dict[str, Any]:
    shape: dict[str, Any] = {"name": table.text("name", None)}
    for key in (*"xyz"[:dimension], "between"):
        needed = key == "between" and "normal" in table
        shape[key] = span = table.vector(key, COORDINATE, (2,), REQUIRED if needed else None)
        if span and span[0] >= span[1]:
            table.error(key, "must be [from, to], with the smaller number first.")
    if "normal" in table or "between" in table:
        if (normal := table.vector("normal", Quantity(), (dimension,))) and not any(normal):
            table.error("normal", "must not be zero.")
        elif normal:
            shape["normal"] = tuple(x / math.hypot(*normal) for x in normal)
    if "centre" in table or "radius" in table:
        shape["centre"] = table.vector("centre", COORDINATE, (dimension,))
        shape["radius"] = table.number("radius", LENGTH)
    if "points" in table:
        shape["points"] = _polygon(table, dimension)
    if not any(key in table for key in shape):
        cure = "ranges such as y = [0, 5]; points; centre and radius; normal and between; or a name"
        table.error("", f"covers nothing. Give {cure}.")
    return shape


def _polygon(table: Table, dimension: int) -> tuple[Point, ...]:
    given = table.values["points"]
    if dimension == 3:
        table.error("points", "makes a polygon, in 2D only. In 3D give ranges, a ball or a layer.")
    elif not isinstance(given, list) or len(given) < 3:
        table.error("points", "must be a list of three points or more, [[x, y], ...].")
    elif all(points := [table.convert_vector("points", p, COORDINATE, (2,)) for p in given]):
        if shapely.Polygon(points).is_valid:
            return tuple(point for point in points if point)
        table.error("points", "cross each other or enclose nothing. List the corners in order.")
    return ()


def slabs(region: Region, dimension: int) -> list[tuple[NDArray, tuple[float, float]]]:
    """Its ranges and its layer, each as a normal and the span along that."""
    spans = zip(np.eye(dimension), (region.x, region.y, region.z), strict=False)
    found = [(normal, span) for normal, span in spans if span]
    return found + ([(np.array(region.normal), region.between)] if region.between else [])


def depth_in(region: Region, points: NDArray) -> NDArray:
    """How far inside its shape each point is. Outside, minus the distance to it, or less far."""
    depth = np.full(points.shape[:-1], np.inf)
    for normal, (low, high) in slabs(region, points.shape[-1]):
        along = points @ normal
        depth = np.minimum(depth, np.minimum(along - low, high - along))
    if region.centre and region.radius:
        depth = np.minimum(depth, region.radius - np.linalg.norm(points - region.centre, axis=-1))
    if region.points:
        polygon = shapely.Polygon(region.points)
        inside = shapely.intersects_xy(polygon, points[..., 0], points[..., 1])
        edge = shapely.distance(polygon.exterior, shapely.points(points))
        depth = np.minimum(depth, np.where(inside, edge, -edge))
    return depth


def thickness(region: Region, dimension: int) -> float:
    """Its least width, about."""
    widths = [high - low for _, (low, high) in slabs(region, dimension)]
    widths += [2 * region.radius] if region.radius else []
    if region.points:
        polygon = shapely.Polygon(region.points)
        widths.append(2 * polygon.area / polygon.length)
    return min(widths, default=math.inf)


def is_aligned(region: Region) -> bool:
    """Whether all its edges are along the axes."""
    return not (region.points or region.radius) and sum(map(bool, region.normal or ())) <= 1


def in_bulk(case: Case) -> dict[int, Region]:
    """By number, the regions that can change more than how a crack meets the rock."""

    def bulk(rock: Rock) -> Rock:
        varying = {key: how for key, how in rock.varying.items() if key not in OF_CRACKS}
        alike: dict[str, Any] = {key: 0.0 for key in OF_CRACKS if hasattr(rock, key)}
        return replace(rock, **alike, varying=varying)

    differs = [
        bool(r.source) or (bulk(r.rock), r.in_situ) != (bulk(case.rock), case.in_situ)
        for r in case.regions
    ]
    return {k: region for k, region in enumerate(case.regions) if differs[k]}
