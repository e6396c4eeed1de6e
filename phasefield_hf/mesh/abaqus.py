"""The nodes, elements and sets of an Abaqus input file.

meshio's reader lacks the elements of plane strain and of pore pressure, and puts the sets of
`*ELEMENT` lines on the wrong blocks.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from phasefield_hf.case.text import LARGEST_MESH, read_text
from phasefield_hf.errors import CaseError
from phasefield_hf.mesh.blocks import Elements

#: By the number of nodes. The corners come first.
_PLANE = {3: "triangle", 6: "triangle", 4: "quadrilateral", 8: "quadrilateral"}
_SOLID = {4: "tetrahedron", 10: "tetrahedron", 8: "hexahedron", 20: "hexahedron"}
_SOLID |= {6: "prism", 15: "prism", 5: "pyramid"}


def _sections(path: Path) -> Iterator[tuple[str, dict[str, str], str]]:
    """Each keyword, its parameters and its data."""
    text = re.sub(r"(?m)^\*\*.*\n?", "", read_text(path, LARGEST_MESH))
    for section in re.split(r"(?m)^\*", text)[1:]:
        head, _, data = section.partition("\n")
        keyword, *parts = head.split(",")
        pairs = (part.partition("=") for part in parts)
        yield keyword.strip().upper(), {k.strip().upper(): v.strip(' "') for k, _, v in pairs}, data


def read_abaqus(path: Path) -> Elements:
    nodes: list[list[float]] = []
    blocks, parts = [], 0
    sets: dict[str, dict[str, list[int]]] = {"NSET": defaultdict(list), "ELSET": defaultdict(list)}
    for keyword, given, data in _sections(path):
        words, parts = data.replace(",", " ").split(), parts + (keyword == "INSTANCE")
        if (
            keyword == "INCLUDE"
            or "INPUT" in given
            or parts > 1
            or (keyword == "INSTANCE" and words)
        ):
            raise CaseError(
                f"{path}: includes other files, or places instances of parts. Write it flat: in "
                'Abaqus/CAE, set "Do not use parts and assemblies in input files".'
            )
        if keyword == "NODE":
            rows = [row for line in data.split("\n") if (row := line.replace(",", " ").split())]
            nodes += [[*map(float, row), 0.0][:4] for row in rows]
            sets["NSET"][given.get("NSET", "")] += [int(row[0]) for row in rows]
        elif keyword == "ELEMENT":
            kind = re.match(r"(?:D?C|AC)(PE|PS|2D|3D)(\d+)|S(3|4|8)", given.get("TYPE", "").upper())
            if kind:  # Beams, springs and the like are no rock.
                count, shapes = int(kind[2] or kind[3]), _SOLID if kind[1] == "3D" else _PLANE
                table = np.array(words, dtype=np.int64).reshape(-1, count + 1)
                blocks.append((shapes[count], table))
                sets["ELSET"][given.get("ELSET", "")] += table[:, 0].tolist()
        elif keyword in sets:
            sets[keyword][given[keyword]] += _members(words, "GENERATE" in given, sets[keyword])
    table = np.array(sorted(nodes)).reshape(-1, 4)
    labels = table[:, 0].astype(np.int64)
    if len(set(labels)) < len(labels) or not all(
        np.isin(t[:, 1:], labels).all() for _, t in blocks
    ):
        raise CaseError(f"{path}: has nodes that are missing, or given twice. Export it again.")
    return Elements(
        table[:, 1:],
        [(shape, np.searchsorted(labels, rows[:, 1:])) for shape, rows in blocks],
        {k: [np.isin(rows[:, 0], v) for _, rows in blocks] for k, v in sets["ELSET"].items() if k},
        {name: np.isin(labels, members) for name, members in sets["NSET"].items() if name},
    )


def _members(words: list[str], generate: bool, earlier: dict[str, list[int]]) -> list[int]:
    if generate:
        first, last, step = [*map(int, words), 1][:3]
        return list(range(first, min(last, 10**8) + 1, step))
    known = {name.upper(): members for name, members in earlier.items()}
    return [k for word in words for k in ([int(word)] if word.isdigit() else known[word.upper()])]
