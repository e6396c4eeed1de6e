"""The gridpoints, zones, faces and groups of a FLAC3D grid saved as text."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from phasefield_hf.case.text import LARGEST_MESH, read_text
from phasefield_hf.errors import CaseError
from phasefield_hf.mesh.blocks import Elements, labelled

#: Each type's shape, and its gridpoints in VTK's order.
_TYPES = {
    "T3": ("triangle", [0, 1, 2]),
    "Q4": ("quadrilateral", [0, 1, 2, 3]),
    "T4": ("tetrahedron", [0, 1, 2, 3]),
    "P5": ("pyramid", [0, 1, 4, 2, 3]),
    "W6": ("prism", [0, 1, 3, 2, 4, 5]),
    "B8": ("hexahedron", [0, 1, 4, 2, 3, 6, 7, 5]),
}
_GROUP = re.compile(r"""(?i)([ZF])GROUP\s+("[^"]*"|'[^']*'|\S+)(?:\s+SLOT\s+(.+))?""")


def group_names(kind: str, name: str, slot: str) -> list[str]:
    """A group goes by its own name, and by one that has its kind and slot too."""
    return [name, f"{kind}:{name}:{slot}"]


def read_flac3d(path: Path) -> Elements:
    points, cells = {}, defaultdict(list)
    groups: dict[str, list[tuple[str, list[int]]]] = defaultdict(list)
    members: list[int] | None = None
    for number, line in enumerate(read_text(path, LARGEST_MESH).split("\n"), 1):
        word, *rest = line.upper().replace(",", " ").split() or ["*"]
        if word[0] in "*;":
            continue
        if word in ("G", "GP", "GRIDPOINT"):
            points[int(rest[0])] = [*map(float, rest[1:4])]
        elif word in ("Z", "ZONE", "F", "FACE") and rest[0] in _TYPES:
            cells[word[0], rest[0]].append([*map(int, rest[1:])])
        elif found := _GROUP.fullmatch(line.strip()):
            kind, members = found[1].upper(), []
            name, slot = (text.strip("\"'") for text in (found[2], found[3] or "Default"))
            for each in group_names("zone" if kind == "Z" else "face", name, slot):
                groups[each].append((kind, members))
        elif word.isdigit() and members is not None:
            members += map(int, [word, *rest])
        else:
            raise CaseError(
                f"{path}: line {number}: {' '.join([word, *rest[:1]])!r} is not read. Export only "
                f"gridpoints, groups, and zones or faces of the types {', '.join(_TYPES)}."
            )
    labels, tables = sorted(points), {key: np.array(rows) for key, rows in cells.items()}
    blocks = [
        (_TYPES[code][0], labelled(path, labels, table[:, 1:][:, _TYPES[code][1]]))
        for (_, code), table in tables.items()
    ]
    sets = {
        name: [
            np.isin(table[:, 0], [k for own, part in parts if own == kind for k in part])
            for (kind, _), table in tables.items()
        ]
        for name, parts in groups.items()
    }
    return Elements(np.reshape([points[label] for label in labels], (-1, 3)), blocks, sets, {})
