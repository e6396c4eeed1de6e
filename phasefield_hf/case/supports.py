"""[[support]]: a point that is held, moved or loaded."""

from phasefield_hf.case.domain import read_displacement, read_ramp
from phasefield_hf.case.features import read_heading, read_position
from phasefield_hf.case.schema import BOX_FACES, Boundary, Domain, PointSupport
from phasefield_hf.case.table import Quantity, Table


def read_supports(
    tables: list[Table], domain: Domain, boundaries: dict[str, Boundary]
) -> tuple[PointSupport, ...]:
    taken: dict[str | None, str] = dict.fromkeys([*BOX_FACES, *boundaries], "a boundary")
    supports, n = [], domain.dimension
    for table in tables:
        moved = read_displacement(table, n, "free")
        if isinstance(moved, str):
            if moved not in ("free", "fixed"):
                table.error("displacement", 'must be "fixed", a vector, or such as {y = 0}.')
            moved = (0.0 if moved == "fixed" else None,) * n
        newtons = Quantity("N" if domain.body_dimension == 3 else "N/m")
        force = table.vector("force", newtons, (n,), None) or (0.0,) * n
        if "displacement" not in table and "force" not in table:
            table.error("", "does nothing. Give a displacement or a force.")
        if any(load and held is not None for load, held in zip(force, moved, strict=True)):
            table.error("force", "acts along an axis that the displacement holds. Keep one.")
        name = read_heading(table, taken, table.name) if "name" in table else table.name
        point = read_position(table, domain) or ()
        supports.append(PointSupport(name, point, moved, force, read_ramp(table)))
        taken[name] = table.name
    return tuple(supports)
