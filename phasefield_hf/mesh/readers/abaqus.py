"""The nodes, elements and sets of an Abaqus input file.

meshio's reader lacks the elements of plane strain and of pore pressure, and puts the sets of
`*ELEMENT` lines on the wrong blocks.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.case.text import LARGEST_MESH, read_text
from phasefield_hf.errors import CaseError
from phasefield_hf.mesh.blocks import Elements, cartesian, labelled

#: By the number of nodes. The corners come first.
_PLANE = dict.fromkeys((3, 6), "triangle") | dict.fromkeys((4, 8, 9), "quadrilateral")
_SOLID = {4: "tetrahedron", 10: "tetrahedron", 8: "hexahedron", 20: "hexahedron"}
_SOLID |= {27: "hexahedron", 6: "prism", 15: "prism", 5: "pyramid"}
_ROCK = re.compile(r"(?:D?C|DCC|AC|Q)(PEG?|PS|2D|3D|G?AX)(\d+)|(?:D?S|STRI|M3D)([34689])")
#: Beams, trusses, springs and rigid surfaces.
_NO_ROCK = re.compile(r"B\d\d|T[23]D|SPRING|DASHPOT|MASS|ROTARYI|CONN|R[23]D|RB|RAX|PIPE|GAP|SFM")
#: These make, move or fetch nodes and elements.
_UNREAD = ("INCLUDE", "NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "IMPORT", "SYSTEM")
_FLAT = 'Write it flat: in Abaqus/CAE, set "Do not use parts and assemblies in input files".'
Sets = dict[str, list[int]]


def _sections(path: Path) -> Iterator[tuple[str, dict[str, str], str]]:
    """Each keyword, its parameters and its data."""
    text = re.sub(r"(?m)^ *\*\*.*\n?", "", read_text(path, LARGEST_MESH))
    for section in re.split(r"(?m)^ *\*", text)[1:]:
        head, _, data = section.partition("\n")
        while head.rstrip().endswith(",") and re.match(r" *[A-Za-z ]+=|(?i: *generate)", data):
            more, _, data = data.partition("\n")
            head += more
        keyword, *parts = head.split(",")
        pairs = (part.partition("=") for part in parts)
        yield keyword.strip().upper(), {k.strip().upper(): v.strip(' "') for k, _, v in pairs}, data


def _refuse_unread(path: Path, keyword: str, given: dict[str, str], data: str) -> None:
    if keyword in _UNREAD and (keyword != "SYSTEM" or data.strip()):
        raise CaseError(
            f"{path}: has *{keyword}, which is not read. Import it into Abaqus/CAE and write it "
            "again, so that it lists every node and element itself."
        )
    if keyword in ("NODE", "ELEMENT", "NSET", "ELSET") and "INPUT" in given:
        raise CaseError(f"{path}: *{keyword} has INPUT, which is not followed. Paste that file in.")
    if keyword == "INSTANCE" and any(float(word) for word in data.replace(",", " ").split()):
        raise CaseError(f"{path}: *INSTANCE moves or turns its part. {_FLAT}")


def _nodes(data: str, system: str) -> NDArray:
    """Rows of a label and three coordinates. A blank between commas is 0."""
    lines = (line.upper().replace("D", "E") for line in data.split("\n") if line.strip())
    rows = (line.split("," if "," in line else None) for line in lines)
    table = np.array([[float(cell.strip() or 0) for cell in [*row, "", ""][:4]] for row in rows])
    table = table.reshape(-1, 4)
    return np.c_[table[:, 0], cartesian(table[:, 1:], system)]


def read_abaqus(path: Path) -> Elements:
    nodes, blocks, counts, passed = [np.zeros((0, 4))], [], Counter[str](), Counter[str]()
    sets: dict[str, Sets] = {"NSET": defaultdict(list), "ELSET": defaultdict(list)}
    for keyword, given, data in _sections(path):
        _refuse_unread(path, keyword, given, data)
        words, counts[keyword] = data.replace(",", " ").split(), counts[keyword] + 1
        if counts["PART"] > 1 or counts["INSTANCE"] > 1:
            raise CaseError(f"{path}: has more than one *{keyword}. {_FLAT}")
        if keyword == "NODE" and counts["END INSTANCE"]:
            passed["reference points"] += len(_nodes(data, "R"))
        elif keyword == "NODE":
            nodes.append(_nodes(data, given.get("SYSTEM", "R").upper()))
            _named(sets["NSET"], given.get("NSET", "")).extend(map(int, nodes[-1][:, 0]))
        elif keyword == "ELEMENT" and _NO_ROCK.match(kind := given.get("TYPE", "").upper()):
            passed[kind] += len(data.strip().split("\n"))
        elif keyword == "ELEMENT":
            blocks.append(_elements(path, kind, words))
            _named(sets["ELSET"], given.get("ELSET", "")).extend(blocks[-1][1][:, 0].tolist())
        elif keyword == "NSET" and "ELSET" in given:
            own = _named(sets["ELSET"], given["ELSET"])
            rows = (table[np.isin(table[:, 0], own), 1:] for _, table in blocks)
            _named(sets["NSET"], given["NSET"]).extend(k for part in rows for k in part.ravel())
        elif keyword in sets:
            # After its instance, a bare number is the assembly's own.
            theirs = not counts["END INSTANCE"] or "INSTANCE" in given
            words = [w.rpartition(".")[2] for w in words if theirs or not w.isdigit()]
            members = _members(words, "GENERATE" in given, sets[keyword])
            _named(sets[keyword], given[keyword]).extend(members)
    table = np.concatenate(nodes)
    table = table[table[:, 0].argsort()]
    labels = table[:, 0].astype(np.int64)
    return Elements(
        table[:, 1:],
        [(shape, labelled(path, labels, rows[:, 1:])) for shape, rows in blocks],
        {k: [np.isin(rows[:, 0], v) for _, rows in blocks] for k, v in sets["ELSET"].items() if k},
        {name: np.isin(labels, members) for name, members in sets["NSET"].items() if name},
        passed=passed,
    )


def _elements(path: Path, kind: str, words: list[str]) -> tuple[str, NDArray]:
    found = _ROCK.match(kind)
    count = int(found[2] or found[3]) if found else 0
    shapes = _SOLID if found and found[1] == "3D" else _PLANE
    if count not in shapes or len(words) % (count + 1):
        raise CaseError(
            f"{path}: has elements of the type {kind!r}, which cannot be read. Give the rock plain "
            "continuum elements, such as CPE4 or C3D4, and remove the others."
        )
    return shapes[count], np.array(words, dtype=np.int64).reshape(-1, count + 1)


def _named(sets: Sets, name: str) -> list[int]:
    """Names are the same in any letter case."""
    return sets[next((known for known in sets if known.upper() == name.upper()), name)]


def _members(words: list[str], generate: bool, earlier: Sets) -> list[int]:
    if generate:
        starts = range(0, len(words), 3)
        spans = ([*map(int, words[k : k + 3]), 1][:3] for k in starts)
        return [k for first, last, step in spans for k in range(first, min(last, 10**8) + 1, step)]
    known = {name.upper(): members for name, members in earlier.items()}
    return [k for word in words for k in ([int(word)] if word.isdigit() else known[word.upper()])]
