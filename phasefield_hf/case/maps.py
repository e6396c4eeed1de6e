"""Traces and polygons as GIS and drawing programs save them."""

import io
import json
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from phasefield_hf.case.schema import Point
from phasefield_hf.case.text import read_text
from phasefield_hf.errors import CaseError

#: A name for messages, and the points.
Trace = tuple[str, list[Point]]

GIS = (".geojson", ".json", ".shp", ".gpkg", ".dxf")
_WKT = re.compile(r"\b(?:MULTI)?(?:LINESTRING|POLYGON) ?Z?M? ?\([-+\d\s.,()eE]*\)", re.I)
#: A curve of a drawing becomes so many segments.
CURVE = 8


def read_map(path: Path, dimension: int, scaled: bool) -> list[Trace] | None:
    """None if the file is a plain table. In 2D heights are dropped; in 3D each is a polygon."""
    suffix = path.suffix.lower()
    try:
        if suffix in GIS:
            shapes = list(_features(path, scaled))
        elif suffix == ".svg":
            shapes = list(_drawn(path))
        elif not (shapes := list(_well_known(path))):
            return None
    except CaseError:
        raise
    except Exception as error:  # Each library has errors of its own.
        raise CaseError(f"{path}: cannot be read ({error!s:.200}). Export it again.") from None
    if not shapes:
        raise CaseError(f"{path}: holds no lines or polygons. Export the layer of the fractures.")
    if not all(np.isfinite(points[:, :dimension]).all() for _, points in shapes):
        raise CaseError(f"{path}: has points without {'z' if dimension == 3 else 'x and y'}.")
    return [(name, list(map(tuple, points[:, :dimension].tolist()))) for name, points in shapes]


def _lines(name: str, geometry: Any) -> Iterator[tuple[str, np.ndarray]]:
    """The lines of a shapely geometry, and the outlines of its polygons."""
    import shapely

    if hasattr(geometry, "geoms"):
        for part in geometry.geoms:
            yield from _lines(name, part)
    elif geometry is not None and not geometry.is_empty and geometry.geom_type != "Point":
        yield name, shapely.get_coordinates(getattr(geometry, "exterior", geometry), include_z=True)


def _features(path: Path, scaled: bool) -> Iterator[tuple[str, np.ndarray]]:
    import shapely

    if "json" in path.suffix.lower():  # GDAL would follow a link to its coordinate system.
        found = json.loads(read_text(path))
        found = [part.get("geometry", part) for part in found.get("features", [found])]
        shapes, degrees = [shapely.geometry.shape(part) for part in found if part], True
    else:
        shapes, degrees = _layers(path)
    low, high = np.reshape(shapely.total_bounds(shapes), (2, 2)) if shapes else np.zeros((2, 2))
    small = 0 < (high - low).max() < 1 and (np.abs([low, high]) <= (180, 90)).all()
    if degrees and small and not scaled:
        raise CaseError(
            f"{path}: seems to be in degrees of longitude and latitude. Export it in a projected "
            "system such as UTM. If its unit is the metre, set scale = 1."
        )
    for number, shape in enumerate(shapes, 1):
        yield from _lines(f"feature {number}", shape)


def _layers(path: Path) -> tuple[list[Any], bool]:
    """The geometries of all layers, and whether they may be in degrees."""
    import pyogrio
    import shapely

    # GDAL goes by the content, and some of its formats point to other files or to the network.
    with path.open("rb") as file:
        if not re.match(rb"\0\0'\n|SQLite format 3|\s*(0|999)\s|AutoCAD Binary", file.read(100)):
            raise ValueError("it is not of that format")
    shapes, degrees = [], False
    with warnings.catch_warnings(action="ignore"):
        for layer, kind in pyogrio.list_layers(path):
            if kind is not None:
                about, _, stored, _ = pyogrio.raw.read(path, layer=layer, columns=[])
                shapes += list(shapely.from_wkb(stored))
                degrees |= bool(re.match(r"EPSG:4\d{3}$|GEOG|OGC:CRS", about["crs"] or ""))
    return shapes, degrees


def _well_known(path: Path) -> Iterator[tuple[str, np.ndarray]]:
    """WKT, alone on its lines or in a column."""
    text = read_text(path)
    if _WKT.search(text):
        import shapely

        for number, line in enumerate(text.split("\n"), 1):
            for found in _WKT.findall(line):
                yield from _lines(f"line {number}", shapely.from_wkt(found))


def _drawn(path: Path) -> Iterator[tuple[str, np.ndarray]]:
    """In the pixels of the page, with y downwards. Rectangles and ellipses are taken for frames."""
    import svgelements as svg

    drawing = svg.SVG.parse(io.StringIO(read_text(path)))
    kinds = svg.Path | svg.SimpleLine | svg.Polyline | svg.Polygon
    for number, shape in enumerate((e for e in drawing.elements() if isinstance(e, kinds)), 1):
        for part in abs(svg.Path(shape)).as_subpaths():
            points = []
            for segment in part:
                count = 1 if isinstance(segment, svg.Linear | svg.Move) else CURVE
                points += [[*segment.point((k + 1) / count), np.nan] for k in range(count)]
            yield shape.id or f"shape {number}", np.array(points)
