"""A well's rate or pressure: a constant, or a schedule in the case or in a file."""

import datetime
import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from phasefield_hf.case.materials import STRESS
from phasefield_hf.case.readers import thinning
from phasefield_hf.case.readers.records import read_record
from phasefield_hf.case.readers.sheet import Column
from phasefield_hf.case.schema import Domain, Schedule
from phasefield_hf.case.table import Quantity, Table
from phasefield_hf.case.units import DimensionError, UnitError, to_si
from phasefield_hf.errors import CaseError

#: A record with more rows is thinned.
MOST_STAGES = 10_000


class _Kind(NamedTuple):
    """What a schedule holds."""

    name: str
    #: A unit to suggest.
    example: str
    quantity: Quantity
    to_si: Callable[[str], float]


def _to_rate(text: str, domain: Domain) -> float:
    """A pumping rate in SI. In 2D, a volume rate is spread over the fracture's height."""
    try:
        return to_si(text, f"m{domain.body_dimension}/s")
    except DimensionError as error:
        try:
            volume_rate = to_si(text, "m3/s")
        except DimensionError:
            raise UnitError(f"{error}: give a volume rate, such as m3/s or bbl/min") from None
    if domain.height is None:
        raise UnitError("a volume rate in 2D needs the fracture's height: give domain.height")
    return volume_rate / domain.height


def _rate_quantity(domain: Domain) -> Quantity:
    return Quantity(f"m{domain.body_dimension}/s", usual=(1e-14, 2.0))


def _convert_rate(table: Table, key: str, given: object, domain: Domain) -> float:
    if isinstance(given, str):
        try:
            given = _to_rate(given, domain)
        except UnitError as error:
            table.error(key, f"{error}.")
            return math.nan
        if math.isnan(given):  # the height is faulty, and has been reported
            return given
    elif domain.height is not None and given != 0:
        table.warn(key, 'a bare rate is m2/s, not divided by domain.height. Write "... m3/s".')
    return table.convert(key, given, _rate_quantity(domain))


def read_rates(table: Table, domain: Domain) -> Schedule:
    if "rate" in table:
        return ((0.0, _convert_rate(table, "rate", table.values["rate"], domain)),)
    kind = _Kind("rate", "bbl/min", _rate_quantity(domain), lambda text: _to_rate(text, domain))
    return _read(table, "schedule", kind, lambda v: _convert_rate(table, "schedule", v, domain))


def read_pressures(table: Table, key: str) -> Schedule:
    given = table.values[key]
    if not isinstance(given, list | dict) and not re.search(r"\.[a-z]{3,4}$", str(given), re.I):
        return ((0.0, table.number(key, STRESS)),)
    kind = _Kind("pressure", "MPa", STRESS, lambda text: to_si(text, "Pa"))
    return _read(table, key, kind, lambda value: table.convert(key, value, STRESS))


def read_measured(table: Table, key: str) -> tuple[Schedule, Any]:
    """A record of pressures, and where it was taken."""
    if key not in table:
        return (), "bottom"
    if not isinstance(given := table.values[key], dict):
        return read_pressures(table, key), "bottom"
    place = Table(table.log, table.path(key), {k: v for k, v in given.items() if k.lower() == "at"})
    table.values[key] = {k: v for k, v in given.items() if k.lower() != "at"}
    return read_pressures(table, key), place.choice("at", ("bottom", "wellhead"), "bottom")


def _read(table: Table, key: str, kind: _Kind, convert: Callable[[Any], float]) -> Schedule:
    heading, unit, clock, stamp, start, offset = None, None, None, None, 0.0, 0.0
    if isinstance(table.values[key], str):
        path = table.file(key)
    elif isinstance(table.values[key], dict):
        given = table.table(key)
        path, heading, unit = (
            given.file("file"),
            given.text("column", None),
            given.text("unit", None),
        )
        clock = given.text("time", None)
        if isinstance(given.values.get("start"), datetime.time | datetime.datetime):
            given.values["start"] = str(given.values["start"])
        if ":" in str(given.values.get("start")):
            stamp = given.text("start")
        else:
            start = given.number("start", Quantity("s", least=0), 0.0)
        offset = given.number("offset", STRESS, 0.0) if kind.name == "pressure" else 0.0
    else:
        return table.schedule(key, f"[[time, {kind.name}], ...] or a file", convert)
    if path is None:
        return ()
    try:
        record = read_record(path, kind.name, kind.example, heading, clock)
        start = record.time_of(stamp) if stamp else start
        scale = Column(0, unit or record.unit).factor(lambda unit: kind.to_si(f"1 {unit}"))
    except CaseError as error:
        table.error(key, str(error))
        return ()
    except UnitError as error:
        table.error(
            key, f'{path}: {error}. To give the unit, write {{file = "...", unit = "..."}}.'
        )
        return ()
    if math.isnan(scale + start + offset):  # which has been reported
        return ()
    table.log.notes.append(f"{table.path(key)}: {record.source} of {path.name}")
    for warning in record.warnings:
        table.warn(key, f"{path.name}: {warning}")
    if not (unit or (record.time_unit and record.unit)):
        units = (
            f"time ({record.time_unit or 's'}), {kind.name} ({record.unit or kind.quantity.unit})"
        )
        cure = f'To give another, write {{file = "{path.name}", unit = "{kind.example}"}}.'
        table.warn(key, f"{path.name} lacks a unit, and is read as if headed: {units}. {cure}")
    values = record.values * scale + offset
    table.convert(key, float(values[np.abs(values).argmax()]), kind.quantity)
    # A step is often written as two rows of one time. The second holds from then on.
    times = np.maximum(record.times - start, 0)
    last = np.diff(times, append=np.inf) > 0
    if last.sum() <= MOST_STAGES:
        return tuple(zip(times[last].tolist(), values[last].tolist(), strict=True))
    table.log.notes[-1] += f", with its {last.sum():,} rows thinned"
    thin = thinning.merged if kind.name == "rate" else thinning.with_peaks
    return thin(times[last], values[last], MOST_STAGES // 5)
