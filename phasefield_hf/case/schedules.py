"""A well's rate or pressure: a constant, or a schedule in the case or in a CSV file."""

import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from phasefield_hf.case.materials import STRESS
from phasefield_hf.case.schema import Domain, Schedule
from phasefield_hf.case.sheet import Column, Sheet
from phasefield_hf.case.table import Quantity, Table
from phasefield_hf.case.units import DimensionError, UnitError, factor, to_si
from phasefield_hf.errors import CaseError

HEADINGS = {
    "the time": r"(?:(?:elapsed|start|job)[ _-]?)?time|t",
    "the rate": r"(?:(?:slurry|pump(?:ing)?|inj(?:ection)?|flow|volume)[ _-]?)*rate|flow|q",
    "the pressure": r"(?:(?:well|bottom[ _-]?hole|inj(?:ection)?)[ _-]?)?pressure|bhp|p",
}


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
        return to_si(text, f"m{domain.dimension}/s")
    except DimensionError as error:
        try:
            volume_rate = to_si(text, "m3/s")
        except DimensionError:
            raise UnitError(f"{error}: give a volume rate, such as m3/s or bbl/min") from None
    if domain.height is None:
        raise UnitError("a volume rate in 2D needs the fracture's height: give domain.height")
    return volume_rate / domain.height


def _rate_quantity(domain: Domain) -> Quantity:
    return Quantity(f"m{domain.dimension}/s", usual=(1e-14, 2.0))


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


def read_pressures(table: Table) -> Schedule:
    given = table.values["pressure"]
    if not isinstance(given, list) and not re.search(r"\.[a-z]{3}$", str(given), re.I):
        return ((0.0, table.number("pressure", STRESS)),)
    kind = _Kind("pressure", "MPa", STRESS, lambda text: to_si(text, "Pa"))
    return _read(table, "pressure", kind, lambda value: table.convert("pressure", value, STRESS))


def _read(table: Table, key: str, kind: _Kind, convert: Callable[[Any], float]) -> Schedule:
    if not isinstance(table.values[key], str):
        return table.schedule(key, f"[[time, {kind.name}], ...] or a CSV file", convert)
    path = table.file(key)
    try:
        return _read_file(path, table, key, kind) if path else ()
    except CaseError as error:
        table.error(key, str(error))
        return ()


def _read_file(path: Path, table: Table, key: str, kind: _Kind) -> Schedule:
    headings = {name: HEADINGS[name] for name in ("the time", f"the {kind.name}")}
    sheet = Sheet(path, headings)
    if sheet.header is None:
        # Text above the numbers may name their units or their order, so it cannot be passed over.
        for row in sheet.titles[-1:] + [row for row in sheet.rows if len(row.cells) != 2]:
            header = f"time (min), {kind.name} ({kind.example})"
            raise sheet.error(row, f"expected a header such as: {header}.")
    time, column = (sheet.columns.get(name, Column(index)) for index, name in enumerate(headings))
    try:
        seconds = time.factor(lambda unit: factor(unit, "s")) if time.unit else 1.0
        scale = column.factor(lambda unit: kind.to_si(f"1 {unit}"))
    except UnitError as error:
        raise sheet.error(sheet.header or sheet.rows[0], f"{error}.") from None
    stages: dict[float, float] = {}
    latest = 0.0
    for row, (start, value) in zip(
        sheet.rows, sheet.numbers([time.index, column.index]), strict=True
    ):
        if start < latest:
            raise sheet.error(row, f"times must rise from 0, but {start:g} follows {latest:g}.")
        # A step is often written as two rows of one time. The second holds from then on.
        stages[start * seconds], latest = value * scale, start
    if not (time.unit and column.unit):
        units = f"time ({time.unit or 's'}), {kind.name} ({column.unit or kind.quantity.unit})"
        table.warn(key, f"{path.name} lacks a unit, and is read as if headed: {units}.")
    if not math.isnan(scale):
        table.convert(key, max(stages.values(), key=abs), kind.quantity)
    return tuple(stages.items())
