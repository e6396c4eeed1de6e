"""[[network]]: traces or polygons from a map, or from a table in PorePy's or FracPaQ's layouts."""

import math
import re
from itertools import batched
from pathlib import Path

import numpy as np

from phasefield_hf.case import geometry
from phasefield_hf.case.features import box_words, polygon_fault, read_faces
from phasefield_hf.case.readers import dfn
from phasefield_hf.case.readers.dfn import Trace
from phasefield_hf.case.readers.maps import read_map
from phasefield_hf.case.readers.sheet import BLANKS, Column, Row, Sheet
from phasefield_hf.case.schema import Crack, Domain, Point
from phasefield_hf.case.table import COORDINATE, Table
from phasefield_hf.case.units import UnitError, factor
from phasefield_hf.errors import CaseError

MOST_TRACES = 100_000
SEGMENT = ("START_X", "START_Y", "END_X", "END_Y")
POLYLINE = ("PT_X", "PT_Y")
HEADINGS = {
    "FID": r"f?id|(?:frac(?:ture)?|trace)[ _-]?id",
    "START_X": r"start[ _-]?x|x[ _-]?start|x1",
    "START_Y": r"start[ _-]?y|y[ _-]?start|y1",
    "END_X": r"end[ _-]?x|x[ _-]?end|x2",
    "END_Y": r"end[ _-]?y|y[ _-]?end|y2",
    "PT_X": r"pt[ _-]?x|x(?![ _-]?(?:start|end))",
    "PT_Y": r"pt[ _-]?y|y(?![ _-]?(?:start|end))",
}
LAYOUTS = (
    "Head the columns FID,START_X,START_Y,END_X,END_Y or FID,PT_X,PT_Y; "
    "or give no header, and x1 y1 x2 y2 ... on each row."
)


def read_network(table: Table, domain: Domain, earlier: list[Crack]) -> list[Crack]:
    """The traces, scaled and then offset, less those that repeat and what is outside the box."""
    faults, n = len(table.log.problems), domain.dimension
    path = table.file("file")
    faces = read_faces(table)
    offset = table.vector("offset", COORDINATE, (n,), None) or (0.0,) * n
    if "scale" in table and isinstance(table.values["scale"], list):
        scale = table.vector("scale", COORDINATE, (n,)) or (1.0,) * n
    else:
        scale = (table.number("scale", COORDINATE, 1.0),) * n
    if 0 in scale:
        table.error("scale", "must not be zero.")
    layout = table.choice("layout", ("auto", "polygons", "ellipses"), "auto")
    table.text("layer", None)
    if path is None:
        return []
    try:
        mapped = read_map(table, path, n)
        traces = mapped or (read_traces(path) if n == 2 else _in_space(table, path, layout))
        if len(traces) > MOST_TRACES:
            raise CaseError(f"{path}: has over {MOST_TRACES:,} traces. Cut it down to the site.")
    except CaseError as error:
        table.error("file", str(error))
    if len(table.log.problems) > faults:
        return []
    placed: list[Trace] = [
        (name, list(map(tuple, (np.multiply(points, scale) + offset).tolist())))
        for name, points in traces
    ]
    pieces = _sift(table, placed, domain, earlier) if n == 2 else _flat(table, placed, domain)
    kind = "traces" if n == 2 else "polygons"
    table.log.notes.append(f"{table.path('file')}: {len(pieces):,} {kind} of {path.name}")
    return [Crack(points=piece, **faces) for piece in pieces]


def _flat(table: Table, polygons: list[Trace], domain: Domain) -> list[tuple[Point, ...]]:
    """Those that reach into the box."""
    kept, outside = [], []
    for name, given in polygons:
        points = geometry.without_repeats(given)
        points = points[: -1 if len(points) > 1 and points[0] == points[-1] else None]
        if fault := polygon_fault(points):
            table.error("file", f"{name}: the points: {fault}")
            return []
        if geometry.measure(Crack(points=points), domain):
            kept.append(points)
        else:
            outside.append(name)
    if not kept:
        table.error("", f"the polygons are outside {box_words(domain.size or ())}. Set offset.")
    elif outside:
        listed = ", ".join(outside[:20])
        table.warn("", f"{len(outside)} polygons dropped, being outside the box: {listed}.")
    return list(dict.fromkeys(kept))


def _sift(
    table: Table, traces: list[Trace], domain: Domain, earlier: list[Crack]
) -> list[tuple[Point, ...]]:
    seen = {crack.points for crack in earlier}
    kept = []
    notes: dict[str, list[str]] = {}
    outside = 0
    for name, given in traces:
        points = geometry.without_repeats(given)
        pieces = geometry.clip_polyline(points, domain.size) if domain.size else [points]
        new = [piece for piece in pieces if piece not in seen and piece[::-1] not in seen]
        if len(points) < 2:
            notes.setdefault("dropped, having no length", []).append(name)
            continue
        if not pieces:
            notes.setdefault("dropped, being outside the box", []).append(name)
            outside += 1
        elif not new:
            notes.setdefault("dropped, repeating an earlier one", []).append(name)
        elif domain.size and not all(geometry.inside(point, domain.size) for point in points):
            notes.setdefault("clipped to the box", []).append(name)
        kept += new
        seen.update(new)
    if not kept and outside and domain.size:
        xs, ys = zip(*(point for _, points in traces for point in points), strict=True)
        table.error(
            "",
            f"the traces span x = {min(xs):g} to {max(xs):g} and y = {min(ys):g} to {max(ys):g}, "
            f"all outside {box_words(domain.size)}. Set scale and offset.",
        )
    elif all(len(set(points)) < 2 for _, points in traces):
        table.error("file", f"holds no trace of any length. {LAYOUTS}")
    for what, names in notes.items():
        listed = ", ".join(names[:20]) + (f" and {len(names) - 20} more" if names[20:] else "")
        table.warn("", f"{len(names)} of {len(traces)} traces {what}: {listed}.")
    return kept


def read_traces(path: Path) -> list[Trace]:
    """In the file's own unit, or in metres if its header names one."""
    sheet = Sheet(path, HEADINGS)
    # A header such as "x1 y1 x2 y2 ..." only describes FracPaQ's layout.
    if sheet.header and re.fullmatch(
        r"x1 y1 (x\d+ y\d+ |\.\.\. |xn yn ){2,}", _words(sheet.header)
    ):
        sheet.header = None
    elif sheet.header is not None:
        for cell in sheet.header.cells:
            if re.match(r"(?:(?:start|end|pt)[ _-]?z|z[12]?|x[3n])(?![a-z\d])", cell, re.I):
                raise sheet.error(sheet.header, f"the column {cell!r} cannot be used. {LAYOUTS}")
        return _by_columns(sheet, sheet.columns, sheet.header)
    first = sheet.rows[0]
    if _holds_polygons(sheet):
        raise CaseError(
            f"{path}: holds flat polygons, as x, y, z of each corner, but the case is 2D. Give "
            "domain.size three lengths, or a file of traces."
        )
    if sheet.titles and _heads(sheet.titles[-1], sheet):
        raise sheet.error(
            sheet.titles[-1], f"these headings are not known (start a title with #). {LAYOUTS}"
        )
    for names in (SEGMENT, POLYLINE):
        if all(len(row.cells) == len(names) + 1 and row.cells[0].isdigit() for row in sheet.rows):
            columns = {name: Column(index) for index, name in enumerate(("FID", *names))}
            return _by_columns(sheet, columns, first)
    traces: list[Trace] = []
    for row, values in zip(sheet.rows, sheet.numbers(), strict=True):
        if len(values) % 2:
            raise sheet.error(row, f"has {len(values)} numbers, which are not pairs. {LAYOUTS}")
        traces.append((f"line {row.line}", list(zip(values[::2], values[1::2], strict=True))))
    return traces


def _in_space(table: Table, path: Path, layout: str) -> list[Trace]:
    """PorePy's layouts: a row is x, y, z of each corner, or an ellipse.

    A first row of six is the bounding box.
    """
    polygons = _polygons(Sheet(path, {}))
    rows = {name: [x for point in points for x in point] for name, points in polygons}
    if layout == "auto" and all(map(dfn.may_be_ellipse, rows.values())):
        layout = "ellipses" if all(map(dfn.looks_like_ellipse, rows.values())) else "polygons"
        table.warn(
            "layout",
            f"the nine numbers of each row of {path.name} may be an ellipse or a triangle, and are "
            f'read as {layout}. To choose, set it to "ellipses" or "polygons".',
        )
    if layout != "ellipses":
        return polygons
    for name in (name for name, row in rows.items() if not dfn.may_be_ellipse(row)):
        raise CaseError(
            f"{path}: {name}: is no ellipse. Give its centre, two half axes, three angles in "
            "radians, and its number of corners."
        )
    return [(name, dfn.ellipse(row)) for name, row in rows.items()]


def _polygons(sheet: Sheet) -> list[Trace]:
    rows = list(zip(sheet.rows, sheet.numbers(), strict=True))
    if not (rows := rows[len(rows[0][1]) == 6 :]):
        raise sheet.error(sheet.rows[0], "is a bounding box, and no polygon follows it.")
    for row, values in rows:
        if len(values) < 9 or len(values) % 3:
            raise sheet.error(
                row, "is no polygon. In 3D, a row is x, y, z of three corners or more."
            )
    return [(f"line {row.line}", list(batched(values, 3))) for row, values in rows]


def _holds_polygons(sheet: Sheet) -> bool:
    """The points of traces do not lie in a plane by chance, when they are taken in threes."""
    try:
        return not any(polygon_fault(tuple(points)) for _, points in _polygons(sheet))
    except CaseError:
        return False


def _by_columns(sheet: Sheet, columns: dict[str, Column], header: Row) -> list[Trace]:
    segments = any(name in columns for name in SEGMENT)
    names = SEGMENT if segments else POLYLINE
    missing = [name for name in (names if segments else ("FID", *names)) if name not in columns]
    if missing:
        raise sheet.error(header, f"the column {missing[0]} is missing. {LAYOUTS}")
    try:
        metres = [
            columns[name].factor(lambda unit: factor(unit, "m") if _is_length(unit) else 1.0)
            for name in names
        ]
    except UnitError as error:
        raise sheet.error(header, f"{error}.") from None
    given = {bool(columns[name].unit) for name in names}
    if len(given) > 1 and not all(math.isclose(size, 1) for size in metres):
        raise sheet.error(header, "only some coordinates have a unit. Give each its unit.")
    traces: dict[int | str, Trace] = {}
    rows = sheet.numbers([columns[name].index for name in names])
    for row, values in zip(sheet.rows, rows, strict=True):
        values = [value * size for value, size in zip(values, metres, strict=True)]
        label = "".join(row.cells[columns["FID"].index :][:1]) if "FID" in columns else ""
        if not (label or segments):
            raise sheet.error(row, "has no FID. Give each point that of its trace.")
        name = f"FID {label}" if label else f"line {row.line}"
        _, points = traces.setdefault(row.line if segments else label, (name, []))
        points += zip(values[::2], values[1::2], strict=True)
    return list(traces.values())


def _heads(text: Row, sheet: Sheet) -> bool:
    """Whether a line of text is a header, not a title. With blanks, any title has many cells."""
    if sheet.separator == BLANKS:
        return all(len(row.cells) == len(text.cells) for row in sheet.rows)
    return len(text.cells) > 2


def _words(row: Row) -> str:
    return "".join(cell.lower() + " " for cell in row.cells)


def _is_length(unit: str) -> bool:
    return unit.lower() not in ("", "px", "pixel", "pixels")
