"""Flat cracks in space, as the generators of fracture networks save them."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from phasefield_hf.case.schema import Point
from phasefield_hf.case.units import factor
from phasefield_hf.errors import CaseError

#: A name for messages, and the points.
Trace = tuple[str, list[Point]]
MOST_CORNERS = 1000


def is_fracman(text: str) -> bool:
    return bool(re.search(r"(?im)^\s*BEGIN\s+FORMAT", text))


def is_dfnworks(text: str) -> bool:
    return bool(re.match(r"\s*nPolygons", text))


def fracman(path: Path, text: str) -> tuple[list[Trace], float]:
    """Those of a .fab file, and the metres in its unit. Its Scale is only that of the display."""

    def section(name: str) -> list[str]:
        found = re.search(rf"(?ims)^\s*BEGIN\s+{name}\s*$(.*?)^\s*END\s+{name}\b", text)
        return [line for line in (found[1] if found else "").split("\n") if line.strip()]

    pairs = (line.partition("=") for line in section("FORMAT"))
    header = {key.strip().lower(): value.strip() for key, _, value in pairs}
    if section("TESSFRACTURE"):
        raise CaseError(f"{path}: has a TESSFRACTURE, which is not flat. Export polygons alone.")
    rows, polygons, first = [line.split() for line in section("FRACTURE")], [], 0
    while first < len(rows):
        number, count = rows[first][0], int(rows[first][1])
        corners = rows[first + 1 : first + 1 + count]
        if len(corners) < count or any(len(row) < 4 or row[0] == "0" for row in corners):
            raise CaseError(f"{path}: fracture {number} lacks corners. Export it again, as text.")
        polygons.append((f"fracture {number}", [tuple(map(float, row[1:4])) for row in corners]))
        first += count + 1
        first += first < len(rows) and rows[first][0] == "0" and len(rows[first]) == 4  # its normal
    _count(path, polygons, int(header.get("no_fractures", len(polygons))))
    return polygons, factor(header.get("length_unit", "m").lower(), "m")


def dfnworks(path: Path, text: str) -> list[Trace]:
    """Those of polygons.dat."""
    head, *lines = text.strip().split("\n")
    polygons = []
    for number, line in enumerate(lines, 2):
        corners = [tuple(map(float, part.split(","))) for part in re.findall(r"\{(.*?)\}", line)]
        if [3] * int(line.partition("{")[0] or 0) != list(map(len, corners)):
            raise CaseError(f"{path}: line {number}: lacks corners. Export it again.")
        polygons += [(f"line {number}", corners)] * bool(corners)
    _count(path, polygons, int(head.partition(":")[2]))
    return polygons


def _count(path: Path, polygons: list[Trace], stated: int) -> None:
    if len(polygons) != stated:
        raise CaseError(f"{path}: has {len(polygons)} of its {stated} fractures. Export it again.")


def may_be_ellipse(row: Sequence[float]) -> bool:
    return len(row) == 9 and min(row[3:5]) > 0 and row[8] % 1 == 0 and 3 <= row[8] <= MOST_CORNERS


def looks_like_ellipse(row: Sequence[float]) -> bool:
    return may_be_ellipse(row) and row[3] >= row[4] and max(map(abs, row[5:8])) <= 2 * math.pi


def ellipse(row: Sequence[float]) -> list[Point]:
    """From PorePy's row: the centre, two half axes, three angles and the number of corners.

    The major axis is turned from x about z. Then the plane dips about the line of its strike.
    """
    *centre, major, minor, turn, strike, dip, count = row
    around = np.linspace(0, 2 * np.pi, int(count), endpoint=False)
    flat = np.c_[major * np.cos(around), minor * np.sin(around), 0 * around]
    dipping = Rotation.from_rotvec(dip * np.array([np.cos(strike), np.sin(strike), 0]))
    points = (dipping * Rotation.from_rotvec([0, 0, turn])).apply(flat) + centre
    return list(map(tuple, points.tolist()))
