"""The lines that a drawing shows, in DXF or SVG."""

import io
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.case.text import read_text

#: A curve becomes so many segments.
CURVE = 8
HIDDEN = "hidden"
_LINES = ("LINE", "LWPOLYLINE", "POLYLINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "3DFACE")
#: The metres in each of DXF's $INSUNITS, from 1 on.
_UNITS = (0.0254, 0.3048, 1609.344, 1e-3, 1e-2, 1.0, 1e3, 2.54e-8, 2.54e-5, 0.9144, 1e-10, 1e-9)
_METRES = dict(enumerate((*_UNITS, 1e-6, 0.1, 10.0, 100.0), 1)) | {21: 1200 / 3937}


class Shape(NamedTuple):
    name: str
    layer: str
    #: (points, 3), with NaN for a height that it lacks.
    points: NDArray
    #: "line", "polygon", or why it is passed over.
    kind: str = "line"
    #: The metres in its unit, if the file states one.
    unit: float | None = None


def dxf_shapes(path: Path) -> Iterator[Shape]:
    """Those of the model, with its blocks. References to other drawings are not followed."""
    import ezdxf.path
    from ezdxf import recover

    with path.open("rb") as file:
        binary = file.read(18) == b"AutoCAD Binary DXF"
    drawing = ezdxf.readfile(path) if binary else recover.readfile(path)[0]
    unit = _METRES.get(drawing.header.get("$INSUNITS", 0))
    if unit == _METRES[1] and _is_from_gdal(path):
        unit = None
    unseen = {k.dxf.name.upper() for k in drawing.layers if k.is_off() or k.is_frozen()}

    def entities(group: Iterable[Any], layer: str, hidden: bool) -> Iterator[tuple[Any, str, bool]]:
        for entity in group:
            own = entity.dxf.layer if entity.dxf.layer != "0" else layer
            gone = hidden or own.upper() in unseen or bool(entity.dxf.get("invisible", 0))
            if entity.dxftype() != "INSERT":
                yield entity, own, gone
                continue
            for part in entity.multi_insert() if entity.mcount > 1 else [entity]:
                yield from entities(part.virtual_entities(), own, gone)

    for number, (entity, layer, hidden) in enumerate(entities(drawing.modelspace(), "0", False), 1):
        name, kind = f"feature {number}", entity.dxftype()
        if hidden or kind not in (*_LINES, "HATCH"):
            yield Shape(name, layer, np.zeros((0, 3)), HIDDEN if hidden else kind.lower())
        elif kind == "3DFACE":
            yield Shape(name, layer, np.array(entity.wcs_vertices(close=True)), "polygon", unit)
        else:
            outline = kind == "HATCH"
            way = next(ezdxf.path.from_hatch(entity)) if outline else ezdxf.path.make_path(entity)
            points = np.reshape(list(way.flattening(np.inf, CURVE)), (-1, 3))
            yield Shape(name, layer, points, "polygon" if outline else "line", unit)


def _is_from_gdal(path: Path) -> bool:
    """It states inches whatever the unit is. Unlike a drawing program's, its header has no date."""
    with path.open("rb") as file:
        header = file.read(50_000)
    return b"$SKETCHINC" in header and b"$TDCREATE" not in header


def svg_shapes(path: Path) -> Iterator[Shape]:
    """In the pixels of the page, with y downwards. Rectangles and ellipses are taken for frames."""
    import svgelements as svg

    root = ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", read_text(path)))
    for parent in list(root.iter()):
        for k, child in enumerate(parent):
            space, _, tag = child.tag.rpartition("}")
            if tag in ("marker", "symbol", "clipPath", "mask", "pattern"):  # drawn only where used
                child.tag = f"{space}}}g" if space else "g"
                parent[k] = ElementTree.Element(f"{space}}}defs" if space else "defs")
                parent[k].append(child)
            elif tag == "g" and parent is root:
                labels = [value for key, value in child.items() if key.endswith("}label")]
                child.set("layer", (labels or [child.get("id", "")])[0])
    drawing = svg.SVG.parse(io.StringIO(ElementTree.tostring(root, encoding="unicode")))
    kinds, seen = svg.Path | svg.SimpleLine | svg.Polyline | svg.Polygon, 0
    for seen, shape in enumerate((e for e in drawing.elements() if isinstance(e, kinds)), 1):
        name, style = shape.id or f"shape {seen}", shape.values
        hidden = style.get("visibility") in ("hidden", "collapse")
        hidden |= bool(re.fullmatch(r"[0.]+%?", str(style.get("opacity", 1))))
        hidden |= style.get("stroke") == style.get("fill") == "none"
        for part in abs(svg.Path(shape)).as_subpaths():
            points = []
            for segment in part:
                count = 1 if isinstance(segment, svg.Linear | svg.Move) else CURVE
                points += [[*segment.point((k + 1) / count), np.nan] for k in range(count)]
            kind = HIDDEN if hidden else "line"
            yield Shape(name, style.get("layer", ""), np.reshape(points, (-1, 3)), kind)
    listed = sum(e.tag.rpartition("}")[2] in ("path", "line", "polyline") for e in root.iter())
    yield from [Shape("", "", np.zeros((0, 3)), HIDDEN)] * (listed - seen)
