"""The grids and elements of Nastran's bulk data. Each property's number is a group.

meshio's reader passes over coordinate systems and the cards that it does not know.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.case.text import LARGEST_MESH, read_text
from phasefield_hf.errors import CaseError
from phasefield_hf.mesh.blocks import CORNERS, Elements, cartesian, labelled

_CARDS = {
    "line": "CBAR CBEAM CROD CTUBE",
    "triangle": "CTRIA3 CTRIA6 CTRIAR CTRIAX CPLSTN3 CPLSTN6 CPLSTS3 CPLSTS6",
    "quadrilateral": "CQUAD CQUAD4 CQUAD8 CQUAD9 CQUADR CQUADX CSHEAR CPLSTN4 CPLSTN8 CPLSTS4 "
    "CPLSTS8",
    "tetrahedron": "CTETRA",
    "pyramid": "CPYRAM CPYRA",
    "prism": "CPENTA",
    "hexahedron": "CHEXA",
}
SHAPES = {card: shape for shape, cards in _CARDS.items() for card in cards.split()}
#: Springs, masses and links, which are no rock.
_NO_ROCK = re.compile(r"C(ELAS|DAMP|MASS|ONM|BUSH|GAP|VISC|ONROD|WELD|FAST)\w*|RB(E|AR)\d?|PLOTEL")
#: Sets of freedoms and loads, whose names also start with a C.
_NO_ELEMENT = re.compile(r"CSET1?|CSUP\w*|CLOAD|CONV\w*|CREEP")
_FLAT = "Export the bulk data as one flat file"


def _cards(path: Path) -> Iterator[list[str]]:
    """Each card's name and fields, in the small, large and free formats."""
    text = re.sub(r"\$.*", "", read_text(path, LARGEST_MESH).upper())
    text = re.split(r"(?m)^ *BEGIN +BULK.*", text, maxsplit=1)[-1].partition("ENDDATA")[0]
    card: list[str] = []
    for line in filter(str.strip, text.split("\n")):
        if found := re.match(r"\s*(INCLUDE|BEGIN\s+\w+|=)", line):
            raise CaseError(f"{path}: has {found[1]}, which is not followed. {_FLAT}.")
        free, line = "," in line, line.expandtabs(8)
        head = (line.partition(",")[0] if free else line[:8]).strip()
        width = 16 if "*" in head else 8
        cells = line.split(",")[1:] if free else [line[k : k + width] for k in range(8, 72, width)]
        count = 64 // width
        if not free or len(cells) <= count + 1:  # The last of them only marks a continuation.
            cells = (cells + [""] * count)[:count]
        if head and head[0] not in "+*":
            yield from [card] * bool(card)
            card = [head.rstrip("*")]
        card += map(str.strip, cells)
    yield from [card] * bool(card)


def _reals(fields: list[str]) -> list[float]:
    """1.5-3 is 1.5e-3, and a blank is 0."""
    return [float(re.sub(r"(?<=[\d.])(?:D|(?=[-+]))", "E", field) or 0) for field in fields]


def read_nastran(path: Path) -> Elements:
    grids, systems, default = {}, {}, ""
    elements, passed = defaultdict(list), Counter[str]()
    for name, *fields in _cards(path):
        if name == "GRID":
            if int(fields[0]) in grids:
                raise CaseError(f"{path}: has GRID {fields[0]} twice. Export it again.")
            grids[int(fields[0])] = fields[1], _reals(fields[2:5])
        elif name == "GRDSET":
            default = fields[1]
        elif re.fullmatch("CORD[12][RCS]", name):
            systems[int(fields[0])] = [name, *fields]
        elif shape := SHAPES.get(name):
            numbers = [fields[1] or fields[0], *fields[2 : 2 + CORNERS[shape][1]]]
            elements[shape].append([*map(int, numbers)])
        elif _NO_ROCK.fullmatch(name):
            passed[name] += 1
        elif re.fullmatch(r"C\w+|GRID\w+|SEBULK|EGRID", name) and not _NO_ELEMENT.fullmatch(name):
            raise CaseError(f"{path}: has {name} cards, which are not read. Export it without.")
    labels = sorted(grids)
    frames = np.array([int(grids[label][0] or default or 0) for label in labels])
    points = np.reshape([grids[label][1] for label in labels], (-1, 3))
    for frame in np.unique(frames):
        points[frames == frame] = _basic(path, systems, int(frame), points[frames == frame])
    tables = {shape: np.array(rows) for shape, rows in elements.items()}
    properties = {int(number) for table in tables.values() for number in table[:, 0]}
    blocks = [(shape, labelled(path, labels, table[:, 1:])) for shape, table in tables.items()]
    sets = {str(n): [table[:, 0] == n for table in tables.values()] for n in sorted(properties)}
    return Elements(points, blocks, sets, {}, passed=passed)


def _basic(path: Path, systems: dict[int, list[str]], frame: int, points: NDArray) -> NDArray:
    """Points of a coordinate system, in the basic one."""
    if not frame:
        return points
    name, *fields = systems.get(frame, ["no card, or itself"])
    if not name.startswith("CORD2"):
        raise CaseError(
            f"{path}: the coordinate system {frame} is given by {name}, and only CORD2R, CORD2C "
            "and CORD2S are read. Export the grids in the basic system."
        )
    others = {number: card for number, card in systems.items() if number != frame}
    given = np.reshape(_reals((fields + [""] * 3)[2:11]), (3, 3))
    origin, on_z, in_xz = _basic(path, others, int(fields[1] or 0), given)
    y = np.cross(z := on_z - origin, in_xz - origin)
    axes = np.array([np.cross(y, z), y, z])
    if name == "CORD2S":  # Its angles are from z, and then around z.
        points = np.c_[points[:, 0], points[:, 2], 90 - points[:, 1]]
    return origin + cartesian(points, name[-1]) @ (axes / np.linalg.norm(axes, axis=1)[:, None])
