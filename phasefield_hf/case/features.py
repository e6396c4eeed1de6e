"""What is placed in the domain: cracks and probes."""

import math
import re
from typing import Any

import numpy as np

from phasefield_hf.case import geometry
from phasefield_hf.case.materials import ROCK
from phasefield_hf.case.schema import BartonBandis, Crack, Domain, Point, Probe, SlipWeakening
from phasefield_hf.case.table import COORDINATE, LENGTH, REQUIRED, Quantity, Table, shown

FACES = {
    "pressure": Quantity("Pa", usual=(1e2, 1e9)),
    "friction_coefficient": ROCK["friction_coefficient"],
    "hydraulic_aperture": Quantity("m", above=0, usual=(1e-12, 1e-2)),
    "dilation_angle": Quantity("degree", least=0, below=45),
    "cohesion": Quantity("Pa", least=0, usual=(1e3, 1e9)),
}


def read_faces(table: Table) -> dict[str, Any]:
    """What a [[crack]] and a [[network]] may say of their cracks, beside where they lie."""
    values = {key: table.number(key, kind, getattr(Crack, key)) for key, kind in FACES.items()}
    if "barton_bandis" in table:
        law = table.table("barton_bandis")
        closure = law.number("closure", FACES["hydraulic_aperture"])
        stress = law.number("stress", Quantity("Pa", above=0, usual=(1e4, 1e9)))
        values["barton_bandis"] = BartonBandis(closure, stress)
    if "slip_weakening" in table:
        law = table.table("slip_weakening")
        residual = law.number("residual", FACES["friction_coefficient"])
        values["slip_weakening"] = SlipWeakening(residual, law.number("distance", LENGTH))
    return values | {"propagate": table.flag("propagate", True)}


def box_words(size: Point) -> str:
    return f"the box, which spans {' x '.join(f'{side:g}' for side in size)} m from the origin"


def read_crack(table: Table, domain: Domain, box: bool) -> Crack | None:
    """None if it is faulty."""
    faults = len(table.log.problems)
    faces = read_faces(table)
    disc = [key for key in ("centre", "radius", "normal") if key in table]
    if ("points" in table) + bool(disc) + ("name" in table) != 1:
        table.error("", "needs one of: points; centre, radius and normal (3D); name (in a mesh).")
        return None
    if "name" in table:
        if box:
            table.error("name", "is a physical group of domain.mesh. In a box, give points.")
        crack = Crack(name=table.text("name"), **faces)
    elif "points" in table:
        crack = Crack(points=_read_points(table, domain.dimension), **faces)
    elif domain.dimension == 2:
        table.error(disc[0], "makes a disc, which needs a 3D domain. In 2D, give points.")
        return None
    else:
        normal = table.vector("normal", Quantity(), (3,))
        if normal and not any(normal):
            table.error("normal", "must not be zero.")
        crack = Crack(
            centre=table.vector("centre", COORDINATE, (3,)),
            radius=table.number("radius", LENGTH),
            normal=tuple(x / math.hypot(*normal) for x in normal) if normal and any(normal) else (),
            **faces,
        )
    if len(table.log.problems) > faults:
        return None
    if domain.size and crack.name is None and geometry.measure(crack, domain) == 0:
        table.error("", f"lies outside {box_words(domain.size)}.")
        return None
    return crack


def _read_points(table: Table, dimension: int) -> tuple[Point, ...]:
    given = table.values["points"]
    if not isinstance(given, list) or not all(isinstance(item, list) for item in given):
        table.error("points", f"must be a list of points, [[x, y], ...], not {shown(given)}.")
        return ()
    read = [table.convert_vector("points", item, COORDINATE, (dimension,)) for item in given]
    if None in read:
        return ()
    points = geometry.without_repeats([point for point in read if point])
    if dimension == 3 and len(points) > 1 and points[0] == points[-1]:
        points = points[:-1]
    if len(points) < dimension:
        table.error("points", f"needs at least {dimension} different points.")
    elif dimension == 3 and (fault := polygon_fault(points)):
        table.error("points", fault)
    return points


def polygon_fault(points: tuple[Point, ...]) -> str | None:
    arms = np.array(points) - points[0]
    area, span = geometry.area_vector(arms), np.abs(arms).max()
    if np.linalg.norm(area) <= 1e-9 * span**2:
        return "encloses no area. List the corners in order round the polygon."
    if np.abs(arms @ area).max() > 1e-3 * span * np.linalg.norm(area):
        return "do not lie in one plane. Split the crack into flat polygons."
    if geometry.crosses_itself(arms):
        return "the outline crosses itself. List the corners in order round it."
    return None


def read_position(table: Table, domain: Domain) -> Point | None:
    point = table.vector("point", COORDINATE, (domain.dimension,))
    if point and domain.size and not geometry.inside(point, domain.size):
        table.error("point", f"{list(point)} is outside {box_words(domain.size)}.")
        return None
    return point


def read_heading(table: Table, taken: dict[str | None, str], default: Any = REQUIRED) -> Any:
    """A name that heads columns of the history. `taken` says what has each name so far."""
    name = table.text("name", default)
    if name is not None and (not re.fullmatch(r"\w[\w -]*", name) or name == "outflow"):
        table.error(
            "name",
            f"{shown(name)} cannot head a column. Use letters, digits, spaces, _ and -, "
            "start with a letter or digit, and avoid 'outflow'.",
        )
    elif name is not None and name in taken:
        table.error("name", f"{name!r} is taken by {taken[name]}. Rename one.")
    return name


def read_probes(tables: list[Table], domain: Domain) -> tuple[Probe, ...]:
    probes: list[Probe] = []
    for table in tables:
        name = read_heading(table, {probe.name: "an earlier probe" for probe in probes})
        probes.append(Probe(name, read_position(table, domain) or ()))
    return tuple(probes)
