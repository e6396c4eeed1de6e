"""[[injection]]: where a well's fluid enters the rock, and what drives it."""

from contextlib import suppress
from typing import Any

from phasefield_hf.case.features import read_heading, read_position
from phasefield_hf.case.materials import TEMPERATURE
from phasefield_hf.case.schedules import read_measured, read_pressures, read_rates
from phasefield_hf.case.schema import Cluster, Domain, Injection, Pipe, Probe, Schedule
from phasefield_hf.case.table import LENGTH, Quantity, Table
from phasefield_hf.case.units import UnitError, to_si

MEASURED = "measured_pressure"
#: The roughness of commercial pipe.
STEEL = 4.5e-5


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
        measured, at = read_measured(table, MEASURED)
        well = Injection(
            point=(read_position(table, domain) or ()) if place == "point" else (),
            schedule=read_rates(table, domain) if drive in ("rate", "schedule") else (),
            name=read_heading(table, taken, None),
            boundary=None if box else table.text("boundary", None),
            clusters=tuple(_read_cluster(part, domain) for part in table.tables("cluster")),
            pressure=read_pressures(table, "pressure") if drive == "pressure" else (),
            storage=_read_storage(table, domain),
            measured_pressure=measured,
            measured_at=at,
            max_pressure=table.number(
                "max_pressure", Quantity("Pa", above=0, usual=(1e3, 1e9)), None
            ),
            pipe=_read_pipe(table.table("pipe")) if "pipe" in table else None,
            proppant=_read_proppant(table),
            temperature=table.number("temperature", TEMPERATURE, None),
        )
        if place == "cluster" and table.values["cluster"] == []:
            table.error("cluster", "is empty. Give at least one [[injection.cluster]].")
        if well.max_pressure and drive == "pressure":
            table.error("max_pressure", "limits a rate, and this well holds a pressure. Remove it.")
        if at == "wellhead" and not well.pipe:
            table.error(MEASURED, f"is at the wellhead, which needs {table.path('pipe')}.")
        taken[well.name] = table.name
        wells.append(well)
    return tuple(wells)


def _read_pipe(table: Table) -> Pipe:
    length = table.number("length", LENGTH)
    pipe = Pipe(
        length,
        table.number("depth", Quantity("m", least=0), length),
        table.number("diameter", Quantity("m", above=0, usual=(1e-3, 1))),
        table.number("roughness", Quantity("m", least=0, usual=(1e-7, 1e-2)), STEEL),
    )
    if pipe.depth > length:
        table.error("depth", "is more than the pipe's length. It is the vertical depth.")
    return pipe


def _read_proppant(table: Table) -> Schedule:
    def fraction(given: Any) -> float:
        return table.convert("proppant", given, Quantity(least=0, below=1))

    if "proppant" not in table:
        return ()
    if isinstance(table.values["proppant"], list):
        return table.schedule("proppant", "[[time, volume fraction], ...]", fraction)
    return ((0.0, fraction(table.values["proppant"])),)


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
