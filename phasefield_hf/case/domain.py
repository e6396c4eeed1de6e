"""The [domain] and [boundary] tables."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, get_args

from phasefield_hf.case.materials import TEMPERATURE
from phasefield_hf.case.schema import (
    AXIS,
    BOX_FACES,
    Boundary,
    Domain,
    Injection,
    Schedule,
    Support,
)
from phasefield_hf.case.table import COORDINATE, LENGTH, Quantity, Table, shown, suggestion
from phasefield_hf.errors import CaseError

MIRROR = Boundary(displacement="roller")


def read_domain(top: Table, of_file: Callable[[Path], int]) -> Domain:
    """A case with a mesh file and no coordinates has the dimension `of_file`."""
    table = top.table("domain")
    size = table.vector("size", LENGTH, (2, 3), None)
    mesh = table.file("mesh", None)
    if ("size" in table) == ("mesh" in table):
        table.error("", 'needs either size = [width, height] or mesh = "site.msh", and not both.')
    dimension = (
        len(size) if size else _given_dimension(top) or _mesh_dimension(table, mesh, of_file)
    )
    if "height" in table and dimension == 3:
        table.error("height", "is for 2D cases only. Remove it.")
    axial = table.flag("axisymmetric", False)
    if axial and dimension == 3:
        table.error(
            "axisymmetric", "is for 2D cases only. Remove it, or give a radius and a height."
        )
    elif axial and "height" in table:
        table.error(
            "height", "is for plane strain. An axisymmetric case has whole rates. Remove it."
        )
    symmetry = _read_symmetry(table, dimension)
    if axial and size and "right" in symmetry:
        table.error("symmetry", "'right' is a cylinder, and no mirror. Make it a roller instead.")
    infinite = table.flag("infinite", False)
    if infinite and "mesh" in table:
        table.error("infinite", "is for a box. Remove it, and make your mesh wide enough.")
    if "scale" in table and "mesh" not in table:
        table.error("scale", "is for domain.mesh. Remove it, and give size its unit.")
    return Domain(
        scale=table.number("scale", LENGTH, 1.0),
        dimension=dimension,
        size=size,
        mesh=mesh,
        symmetry=tuple(name for name in symmetry if not (axial and size and name == AXIS)),
        axisymmetric=axial and dimension == 2,
        gravity=table.vector("gravity", Quantity("m/s2"), (dimension,), None),
        height=table.number("height", LENGTH, None),
        infinite=infinite and "mesh" not in table,
    )


def _given_dimension(top: Table) -> int | None:
    """The length of the first coordinates in the case."""
    candidates: list[Any] = []
    for section in ("crack", "injection", "probe", "support", "domain"):
        given = top.values.get(section)
        for table in given if isinstance(given, list) else [given]:
            for key, value in table.items() if isinstance(table, dict) else ():
                if key.lower() in ("size", "centre", "point", "gravity"):
                    candidates.append(value)
                elif key.lower() == "points" and isinstance(value, list):
                    candidates += value
    return next((len(c) for c in candidates if isinstance(c, list) and len(c) in (2, 3)), None)


def _mesh_dimension(table: Table, mesh: Path | None, of_file: Callable[[Path], int]) -> int:
    if mesh is None:
        return 2
    try:
        return of_file(mesh)
    except CaseError as error:
        table.error("mesh", str(error))
        return 2


def _faces(dimension: int) -> list[str]:
    return [name for name, (axis, _) in BOX_FACES.items() if axis < dimension]


def _read_symmetry(table: Table, dimension: int) -> tuple[str, ...]:
    given = table.values["symmetry"] if "symmetry" in table else []
    names = [given] if isinstance(given, str) else given
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        table.error("symmetry", f'must be a list of names such as ["left"], not {shown(given)}.')
        return ()
    if "mesh" in table:
        if len(set(names)) > dimension:
            table.error("symmetry", f"can name at most {dimension} planes, at right angles.")
        return tuple(dict.fromkeys(names))
    planes: dict[int, str] = {}
    for name in (name.strip().lower() for name in names):
        if name not in _faces(dimension):
            table.error("symmetry", f"{name!r} is no face. {suggestion(name, _faces(dimension))}")
        elif (other := planes.setdefault(BOX_FACES[name][0], name)) != name:
            table.error(
                "symmetry",
                f"{other!r} and {name!r} are opposite, so the body would have no end. "
                'Give one of them displacement = "roller" instead.',
            )
    return tuple(planes.values())


def read_boundaries(
    top: Table, domain: Domain, box: bool, wells: tuple[Injection, ...]
) -> dict[str, Boundary]:
    holes = [well.boundary for well in wells if well.boundary]
    boundaries = dict.fromkeys(holes, Boundary("free")) | dict.fromkeys(domain.symmetry, MIRROR)
    faces, axis = _faces(domain.dimension), AXIS if box and domain.axisymmetric else None
    boundaries |= {axis: MIRROR} if axis else {}
    seen = set()
    for given, values in top.mapping("boundary").items():
        name, key = given.lower() if box else given, f"boundary.{given}"
        if not isinstance(values, dict):
            top.error(key, "belongs under a boundary's name, as in [boundary.top].")
            continue
        boundary = _read_boundary(Table(top.log, key, values), domain, name, name in holes)
        if boundary.displacement == "infinite" and not box:
            top.error(
                f"{key}.displacement", '"infinite" is for a box. Use "fixed", far enough away.'
            )
        elif box and name not in faces:
            top.error(key, f"is no face of the box. {suggestion(name, faces, 'faces')}")
        elif name in seen:
            top.error(key, "is given twice, in different letter case. Keep one.")
        elif name == axis:
            top.error(key, "is the axis of domain.axisymmetric, and has no area. Remove it.")
        elif name in domain.symmetry and boundary != MIRROR:
            top.error(key, "is in domain.symmetry, which makes it a sealed roller. Remove one.")
        else:
            boundaries[name] = boundary
        seen.add(name)
    for name in faces if domain.infinite else ():
        boundaries.setdefault(name, Boundary(displacement="infinite"))
    return boundaries


def _read_boundary(table: Table, domain: Domain, name: str, hole: bool) -> Boundary:
    default = "roller" if name in domain.symmetry else "infinite" if domain.infinite else "fixed"
    default = "free" if hole or "normal_load" in table else default

    boundary = Boundary(
        displacement=read_displacement(table, domain.dimension, default),
        normal_load=table.number("normal_load", Quantity("Pa"), None),
        ramp=read_ramp(table),
        traction=table.vector("traction", Quantity("Pa"), (domain.dimension,), None),
        pressure=table.number("pressure", Quantity("Pa"), None),
        influx=table.number("influx", Quantity("m/s"), None),
        temperature=table.number("temperature", TEMPERATURE, None),
    )
    if "pressure" in table and "influx" in table:
        table.error("influx", "cannot be prescribed together with pressure. Keep one.")
    support = boundary.displacement
    moves = isinstance(support, tuple)
    held = support == "fixed" or (moves and None not in support)
    loads = {"traction": any(boundary.traction or ()), "normal_load": boundary.normal_load}
    for key in filter(loads.get, loads):
        if held or (support == "roller" and key == "normal_load"):
            cure = 'Add displacement = "free".'
            if "displacement" in table:
                cure = f'Set {table.path("displacement")} = "free".'
            table.error(key, f"does nothing on a fixed boundary. {cure}")
        elif support == "infinite":
            table.error(key, 'cannot act where the rock goes on. Add displacement = "free".')
    flows = boundary.pressure is not None or boundary.influx or boundary.temperature
    if boundary.ramp and not (moves or flows or any(loads.values())):
        table.error("ramp", "has nothing to scale. Give a displacement, a load or a pressure.")
    return boundary


def read_ramp(table: Table) -> Schedule:
    def factor(given: Any) -> float:
        return table.convert("ramp", given, Quantity())

    return table.schedule("ramp", "[[time, factor], ...]", factor) if "ramp" in table else ()


def read_displacement(table: Table, dimension: int, default: str) -> Any:
    given = table.values["displacement"] if "displacement" in table else None
    if isinstance(given, list):
        return table.vector("displacement", COORDINATE, (dimension,)) or default
    if not isinstance(given, dict):
        return table.choice("displacement", get_args(Support), default)
    components = table.table("displacement")
    if not given:
        table.error("displacement", 'names no component. Write {y = 1e-3}, or "free".')
    return tuple(components.number(axis, COORDINATE, None) for axis in "xyz"[:dimension])
