"""Reads the three forms of a number that varies: a mesh's array, a log and a random field."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.case.readers.logs import AXES, read_log
from phasefield_hf.case.schema import CellArray, Domain, Profile, RandomField, Variation
from phasefield_hf.case.table import COORDINATE, LENGTH, Quantity, Table
from phasefield_hf.case.units import UnitError, scale_of
from phasefield_hf.case.varying import TAIL, log_deviation
from phasefield_hf.errors import CaseError


class Site(NamedTuple):
    """A domain, and what gives its mesh's two extreme corners and an array on its cells."""

    domain: Domain
    corners: Callable[[], NDArray]
    array: Callable[[str], NDArray]


def read_number(
    table: Table, key: str, quantity: Quantity, default: Any, site: Site
) -> tuple[Any, Variation | None]:
    """The number; or its mean, and how it varies."""
    if key not in table or not isinstance(table.values[key], dict):
        return table.number(key, quantity, default), None
    given = table.table(key)
    forms = [
        read
        for word, read in (("field", _array), ("file", _profile), ("mean", _random))
        if word in given
    ]
    if len(forms) != 1:
        given.known |= dict.fromkeys(given.values)
        given.error("", "needs one of: field (of the mesh); file and column; mean and deviation.")
        return math.nan, None
    faults = len(table.log.problems)
    try:
        variation = forms[0](given, quantity, site)
    except (CaseError, UnitError) as error:
        given.error("", str(error).rstrip(".") + ".")
        return math.nan, None
    if variation is None or len(table.log.problems) > faults:
        return math.nan, None
    return variation.mean, variation


def _check(table: Table, values: NDArray, quantity: Quantity) -> None:
    for extreme in {values.min(), values.max()}:
        table.convert("", float(extreme), quantity)


def _array(table: Table, quantity: Quantity, site: Site) -> CellArray | None:
    if site.domain.size:
        raise CaseError("names an array of domain.mesh. In a box, give a file or a random field")
    if not (name := table.text("field")) or site.domain.mesh is None:
        return None
    values = site.array(name)
    _check(table, values, quantity)
    return CellArray(name, float(values.mean()))


def _random(table: Table, quantity: Quantity, site: Site) -> RandomField | None:
    mean = table.number("mean", quantity)
    deviation = table.number("deviation", Quantity(quantity.unit, least=0))
    if quantity.unit == "K" and isinstance(text := table.values.get("deviation"), str):
        deviation -= scale_of(text.lstrip("0123456789.eE+- "), "K")[1]  # It is a difference.
    field = RandomField(
        mean, deviation, table.number("correlation_length", LENGTH), table.integer("seed", 0, 0)
    )
    if mean <= 0:
        raise CaseError("is log-normal, so its mean must be above 0")
    if field.seed >= 2**32:
        raise CaseError(f"needs a seed below {2**32}")
    spread = log_deviation(field)
    if mean * math.exp(TAIL * spread - spread**2 / 2) >= (
        most := quantity.below or quantity.most or math.inf
    ):
        raise CaseError(f"would reach {most:g} in places. Lower its mean or its deviation")
    return field


def _profile(table: Table, quantity: Quantity, site: Site) -> Profile | None:
    path, column, unit = table.file("file"), table.text("column"), table.text("unit", None)
    by, top = table.choice("by", ("", *AXES), ""), table.number("top", COORDINATE, 0.0)
    if path is None or column is None or not (site.domain.size or site.domain.mesh):
        return None
    log = read_log(path, column, by)
    if quantity.unit and not (unit := unit or log.unit):
        table.warn("", f'{path.name} has no unit, and is read in {quantity.unit}. Give unit = "".')
    try:
        factor, offset = scale_of(unit or log.unit, quantity.unit)
    except UnitError as error:
        raise CaseError(f'{path}: {error}. To give the unit, add unit = "..."') from None
    _check(table, values := log.values * factor + offset, quantity)
    corners, positions = site.corners(), log.positions
    if log.by == "depth":
        down = np.array(site.domain.gravity or (0.0,))
        axis = int(np.abs(down).argmax()) if down.any() else 1
        sign = int(down.any() and down[axis] > 0)
        positions = corners[1 - sign, axis] + (2 * sign - 1) * (positions - top)
    elif (axis := AXES.index(log.by)) >= site.domain.dimension:
        raise CaseError(f"{path}: is by z, but the case is 2D. Head that column y, or depth")
    order = slice(None, None, 1 if positions[-1] >= positions[0] else -1)
    positions, values, (low, high) = positions[order], values[order], corners[:, axis]
    span = f"{log.by} from {log.positions.min():g} to {log.positions.max():g} m"
    if positions[0] >= high or positions[-1] <= low:
        cure = 'Give top = "...", its depth at the top of the domain' * (log.by == "depth")
        raise CaseError(f"{path}: has {span}, all outside the domain. {cure or 'Shift it'}")
    if max(positions[0] - low, high - positions[-1]) > 1e-3 * (high - low):
        table.warn("", f"{path.name} has {span}. In the rest of the domain its end values hold.")
    note = f"{table.name}: {len(values):,} rows of {path.name}, with {span}"
    table.log.notes.append(note + f"; {log.missing:,} without a value" * bool(log.missing))
    inside = np.linspace(low, high, 1001)
    first, last = np.searchsorted(positions, (low, high))
    rows = slice(max(first - 1, 0), last + 2)
    mean = float(np.interp(inside, positions, values).mean())
    return Profile(axis, tuple(positions[rows].tolist()), tuple(values[rows].tolist()), mean)
