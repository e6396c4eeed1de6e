"""[[injection]]: where a well's fluid enters the rock, and what drives it."""

from contextlib import suppress

from phasefield_hf.case.features import read_heading, read_position
from phasefield_hf.case.materials import TEMPERATURE
from phasefield_hf.case.schedules import read_pressures, read_rates
from phasefield_hf.case.schema import Cluster, Domain, Injection, Probe
from phasefield_hf.case.table import Quantity, Table
from phasefield_hf.case.units import UnitError, to_si

MEASURED = "measured_pressure"


def read_injections(
    tables: list[Table], domain: Domain, box: bool, probes: tuple[Probe, ...]
) -> tuple[Injection, ...]:
    taken: dict[str | None, str] = {probe.name: "a probe" for probe in probes}
    wells = []
    for table in tables:
        place = _one_of(table, ("point", "boundary", "cluster"))
        drive = _one_of(table, ("rate", "schedule", "pressure"))
        if place == "boundary" and box:
            table.error("boundary", "is the wall of a hole in domain.mesh. In a box, give a point.")
        well = Injection(
            point=(read_position(table, domain) or ()) if place == "point" else (),
            schedule=read_rates(table, domain) if drive in ("rate", "schedule") else (),
            name=read_heading(table, taken, None),
            boundary=None if box else table.text("boundary", None),
            clusters=tuple(_read_cluster(part, domain) for part in table.tables("cluster")),
            pressure=read_pressures(table, "pressure") if drive == "pressure" else (),
            storage=_read_storage(table, domain),
            measured_pressure=read_pressures(table, MEASURED) if MEASURED in table else (),
            temperature=table.number("temperature", TEMPERATURE, None),
        )
        if place == "cluster" and table.values["cluster"] == []:
            table.error("cluster", "is empty. Give at least one [[injection.cluster]].")
        taken[well.name] = table.name
        wells.append(well)
    return tuple(wells)


def _one_of(table: Table, keys: tuple[str, ...]) -> str | None:
    given = [key for key in keys if key in table]
    if not given:
        table.error("", f"needs either a {keys[0]} or a {keys[1]}, or else a {keys[2]}.")
    for other in given[1:]:
        table.error(given[0], f"cannot go with {table.path(other)}. Keep one.")
    return given[0] if len(given) == 1 else None


def _read_storage(table: Table, domain: Domain) -> float:
    """In 2D, a volume for each pascal is spread over the fracture's height, as a rate is."""
    given = table.values["storage"] if "storage" in table else 0.0
    if isinstance(given, str) and domain.height and given.split()[1:]:
        with suppress(UnitError):
            given = to_si(given, "m3/Pa") / domain.height
    return table.convert("storage", given, Quantity(f"m{domain.body_dimension}/Pa", least=0))


def _read_cluster(table: Table, domain: Domain) -> Cluster:
    point = read_position(table, domain) or ()
    if not any([key in table for key in ("perforations", "diameter", "discharge_coefficient")]):
        return Cluster(point)
    return Cluster(
        point,
        table.integer("perforations"),
        table.number("diameter", Quantity("m", above=0, usual=(1e-4, 0.1))),
        table.number(
            "discharge_coefficient", Quantity(above=0, most=1), Cluster.discharge_coefficient
        ),
    )
