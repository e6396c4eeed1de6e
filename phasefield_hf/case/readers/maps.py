"""Traces and polygons as GIS, drawing programs and generators of networks save them."""

import json
import math
import re
import sqlite3
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from phasefield_hf.case.readers import dfn
from phasefield_hf.case.readers.dfn import Trace
from phasefield_hf.case.readers.drawings import Shape, dxf_shapes, svg_shapes
from phasefield_hf.case.table import Table, suggestion
from phasefield_hf.case.text import read_text
from phasefield_hf.errors import CaseError

#: GDAL goes by the content, and some of its formats point to other files or to the network.
_MAGIC = {".shp": b"\0\0'\n", ".gpkg": b"SQLite format 3\0"}
_WKT = re.compile(r"\b(?:MULTI)?(?:LINESTRING|POLYGON) ?Z?M? ?\([-+\d\s.,()eE]*\)", re.I)
_PROJECT = "Export it in a projected system such as UTM. If its unit is the metre, set scale = 1."


def read_map(table: Table, path: Path, dimension: int) -> list[Trace] | None:
    """None if the file is a plain table. In 2D heights are dropped; in 3D each is a polygon.

    They are in metres if the map states its unit, unless the table has a scale of its own.
    """
    try:
        shapes = _shapes(path, dimension, "scale" in table)
    except CaseError:
        raise
    except Exception as error:  # Each library has errors of its own.
        raise CaseError(f"{path}: cannot be read ({error!s:.200}). Export it again.") from None
    layer = table.text("layer", None)
    if layer is not None:
        shapes = _of_layer(path, shapes or [], layer)
    if shapes is None:
        return None
    lines = any(shape.kind == "line" for shape in shapes)
    kinds = ("line",) if lines and dimension == 2 else ("line", "polygon")
    passed = Counter(shape.kind for shape in shapes if shape.kind not in kinds)
    if not (shapes := [shape for shape in shapes if shape.kind in kinds]):
        raise CaseError(f"{path}: shows no lines or polygons. Export the layer of the fractures.")
    if not all(np.isfinite(shape.points[:, :dimension]).all() for shape in shapes):
        raise CaseError(f"{path}: has points without {'z' if dimension == 3 else 'x and y'}.")
    _tell(table, path, shapes, passed)
    scaled = "scale" in table
    placed = ((s.name, s.points[:, :dimension] * (1 if scaled else s.unit or 1)) for s in shapes)
    return [(name, list(map(tuple, points.tolist()))) for name, points in placed]


def _tell(table: Table, path: Path, shapes: list[Shape], passed: Counter[str]) -> None:
    facts = [f"{count:,} {kind} passed over" for kind, count in passed.items()]
    if passed["polygon"]:
        table.warn(
            "file",
            f"{path.name}: {passed['polygon']} polygon(s) among its lines are taken for outlines, "
            "and passed over. To have them as cracks, give them a layer, and name that.",
        )
    if len(layers := dict.fromkeys(shape.layer for shape in shapes)) > 1:
        facts.append(f"the layers {', '.join(map(repr, layers))} taken")
    for unit in {s.unit for s in shapes if s.unit and not math.isclose(s.unit, 1)}:
        if "scale" in table:
            table.warn("scale", f"takes the place of the unit of {path.name}, {unit:.7g} m.")
        else:
            facts.append(f"its unit of {unit:.7g} m turned into metres")
    table.log.notes += [f"{table.path('file')}: {path.name}: {'; '.join(facts)}"] * bool(facts)


def _of_layer(path: Path, shapes: list[Shape], layer: str) -> list[Shape]:
    names = [name for name in dict.fromkeys(shape.layer for shape in shapes) if name]
    alike = [layer] if layer in names else [n for n in names if n.casefold() == layer.casefold()]
    if not alike:
        hints = suggestion(layer, names, "layers"), f"The layers are: {', '.join(names)}."
        cure = " ".join(dict.fromkeys(hints)) if names else "It has no layers: remove layer."
        raise CaseError(f"{path}: has no layer {layer!r}. {cure}")
    return [s if s.layer in alike else s._replace(kind="of other layers") for s in shapes]


def _shapes(path: Path, dimension: int, scaled: bool) -> list[Shape] | None:
    suffix = path.suffix.lower()
    if suffix in (".dxf", ".svg"):
        return list((dxf_shapes if suffix == ".dxf" else svg_shapes)(path))
    if suffix in (".geojson", ".json", *_MAGIC):
        layers = _layers(path) if suffix in _MAGIC else [_geojson(path, scaled)]
        return [shape for layer in layers for shape in _features(path, *layer, scaled)]
    text = read_text(path)
    if (fab := dfn.is_fracman(text)) or dfn.is_dfnworks(text):
        if dimension == 2:
            raise CaseError(f"{path}: holds flat polygons, but the case is 2D. Give it 3 lengths.")
        found, unit = dfn.fracman(path, text) if fab else (dfn.dfnworks(path, text), None)
        return [Shape(name, "", np.array(points), "polygon", unit) for name, points in found]
    return list(_well_known(text)) or None


def _parts(name: str, layer: str, geometry: Any, unit: float | None) -> Iterator[Shape]:
    """The lines of a shapely geometry, and the outlines of its polygons."""
    import shapely

    if hasattr(geometry, "geoms"):
        for part in geometry.geoms:
            yield from _parts(name, layer, part, unit)
    elif geometry is not None and not geometry.is_empty:
        kind = {"Point": "points", "Polygon": "polygon"}.get(geometry.geom_type, "line")
        points = shapely.get_coordinates(getattr(geometry, "exterior", geometry), include_z=True)
        yield Shape(name, layer, points, kind, unit)


def _features(
    path: Path, layer: str, geometries: list[Any], system: str, scaled: bool
) -> Iterator[Shape]:
    import pyproj
    import shapely

    unit, stated = None, pyproj.CRS.from_user_input(system) if system else None
    if stated and stated.is_geographic and geometries and not scaled:
        # Many a file in local metres claims to be in degrees, as GeoJSON does unless it says not.
        low, high = np.reshape(shapely.total_bounds(geometries), (2, 2))
        if 0 < (high - low).max() < 1 and (np.abs([low, high]) <= (180, 90)).all():
            raise CaseError(f"{path}: seems to be in degrees of longitude and latitude. {_PROJECT}")
    elif stated and "Pseudo-Mercator" in stated.name and not scaled:
        raise CaseError(f"{path}: is in Web Mercator, which stretches lengths. {_PROJECT}")
    elif stated and not stated.is_geographic and stated.axis_info:
        unit = stated.axis_info[0].unit_conversion_factor
    for number, geometry in enumerate(geometries, 1):
        yield from _parts(f"feature {number}", layer, geometry, unit)


def _geojson(path: Path, scaled: bool) -> tuple[str, list[Any], str]:
    """GDAL would follow a link to its coordinate system."""
    import shapely

    found = json.loads(read_text(path))
    parts = [part.get("geometry", part) for part in found.get("features", [found])]
    system = json.dumps(found.get("crs") or "CRS84")
    code = re.search(r"(?i)EPSG\D+(?:[\d.]{1,3}\D+)*(\d{4,})|CRS:?84", system)
    if not (code or scaled):
        raise CaseError(f"{path}: its crs is no EPSG code, and is not followed. Give a scale.")
    geometries = [shapely.geometry.shape(part) for part in parts if part]
    return str(found.get("name", "")), geometries, f"EPSG:{(code and code[1]) or 4326}"


def _layers(path: Path) -> list[tuple[str, list[Any], str]]:
    """Each one's name, geometries and coordinate system."""
    import pyogrio
    import shapely

    with path.open("rb") as file:
        if not file.read(100).startswith(_MAGIC[path.suffix.lower()]):
            raise ValueError("it is not of that format")
    if path.suffix.lower() == ".gpkg":
        with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro&immutable=1", uri=True)) as base:
            rows = base.execute("SELECT name, sql FROM sqlite_master WHERE type != 'trigger'")
            for name, sql in rows:
                if re.search(r"(?is)^\s*CREATE\s+(VIEW|VIRTUAL(?!.*USING\s+rtree\W))", sql or ""):
                    raise CaseError(
                        f"{path}: {name!r} is a view or a virtual table, which could open other "
                        "files. Export the layer of the fractures alone."
                    )
    found = []
    with warnings.catch_warnings(action="ignore"):
        for layer, kind in pyogrio.list_layers(path):
            if kind is not None:
                about, _, stored, _ = pyogrio.raw.read(path, layer=layer, columns=[])
                found.append((str(layer), list(shapely.from_wkb(stored)), about["crs"] or ""))
    return found


def _well_known(text: str) -> Iterator[Shape]:
    """WKT, alone on its lines or in a column."""
    if _WKT.search(text):
        import shapely

        for number, line in enumerate(text.split("\n"), 1):
            for found in _WKT.findall(line):
                yield from _parts(f"line {number}", "", shapely.from_wkt(found), None)
