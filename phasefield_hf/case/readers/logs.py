"""A quantity against depth or a coordinate, from a table of text or a LAS file."""

import io
import logging
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.case.readers.records import NULLS
from phasefield_hf.case.readers.sheet import Column, Sheet
from phasefield_hf.case.table import suggestion
from phasefield_hf.case.text import read_text
from phasefield_hf.case.units import UnitError, factor
from phasefield_hf.errors import CaseError

AXES = ("x", "y", "z", "depth")
_HEADINGS = {axis: axis for axis in AXES} | {"depth": "depth?|tvd|md"}
#: LAS files have their own spellings.
_LAS_UNITS = {"F": "ft", "V/V": "", "DEC": "", "FRAC": "", "PU": "%", "G/C3": "g/cm3"}
_LAS_UNITS |= {"K/M3": "kg/m3", "MD": "mD", "UNITLESS": "", "NONE": ""}


class Log(NamedTuple):
    #: One of the AXES; and the rows' places along it, in metres.
    by: str
    positions: NDArray
    values: NDArray
    unit: str
    #: The number of rows that have no value.
    missing: int = 0


def read_log(path: Path, column: str, by: str) -> Log:
    """`by` is the user's choice among the AXES, or empty."""
    read = _las if path.suffix.lower() == ".las" else _table
    try:
        log = read(path, column, by)
    except UnitError as error:
        raise CaseError(f"{path}: {error}.") from None
    known = np.isfinite(log.positions + log.values) & ~np.isin(log.values, NULLS)
    steps = np.diff(log.positions[known])
    if not steps.any():
        raise CaseError(f"{path}: {column!r} has values at fewer than two places.")
    if steps.min() < 0 < steps.max():
        turn = log.positions[known][np.argmax(steps * steps[steps != 0][0] < 0)]
        raise CaseError(f"{path}: its {log.by} turns back at {turn:g} m. Sort the rows.")
    return Log(log.by, log.positions[known], log.values[known], log.unit, int((~known).sum()))


def _table(path: Path, column: str, by: str) -> Log:
    headings = {by: _HEADINGS[by]} if by else _HEADINGS
    sheet = Sheet(path, headings | {"value": re.escape(column)}, rivals=True)
    axes = [axis for axis in headings if axis in sheet.columns]
    if not (sheet.header and axes and "value" in sheet.columns):
        above = sheet.header or (sheet.titles or sheet.rows)[-1 if sheet.titles else 0]
        raise sheet.error(
            above,
            f"needs a header with {by or 'depth, x, y or z'} and {column!r}, but has: "
            f"{', '.join(above.cells)[:200]}.",
        )
    if len(axes) > 1:
        raise sheet.error(sheet.header, f'has {" and ".join(axes)}. Choose with by = "{axes[-1]}".')
    cells = sheet.header.cells

    def own(choices: list[Column], pattern: str) -> Column:
        """ "E (GPa)" is E, before "E_dynamic (GPa)" is."""
        exact = [c for c in choices if re.match(rf"(?i)(?:{pattern}) *([(\[]|$)", cells[c.index])]
        return (exact or choices)[0]

    place = own(sheet.rivals[axes[0]], "tvd" if len(sheet.rivals[axes[0]]) > 1 else ".*")
    value = own(sheet.rivals["value"], re.escape(column))
    positions, values = np.transpose(sheet.numbers([place.index, value.index]))
    metres = place.factor(lambda unit: factor(unit or "m", "m"))
    return Log(axes[0], positions * metres, values, value.unit)


def _las(path: Path, column: str, by: str) -> Log:
    import lasio  # Few cases need it.

    logging.getLogger("lasio").setLevel(logging.ERROR)
    text = read_text(path)
    try:  # Given a string, it would open whatever that names.
        curves = {c.mnemonic.upper(): c for c in lasio.read(io.StringIO(text)).curves}
    except Exception as error:  # lasio raises all kinds
        raise CaseError(f"{path}: cannot be read as LAS ({error!s:.150}).") from None
    if column.upper() not in curves:
        raise CaseError(
            f"{path}: has no curve {column!r}. {suggestion(column.upper(), curves, 'curves')}"
        )
    place, value = curves.get("TVD", next(iter(curves.values()))), curves[column.upper()]
    if not all(np.issubdtype(curve.data.dtype, np.number) for curve in (place, value)):
        raise CaseError(f"{path}: {place.mnemonic} or {value.mnemonic} holds text, not numbers.")
    metres, unit = (_LAS_UNITS.get(curve.unit.upper(), curve.unit) for curve in (place, value))
    return Log(by or "depth", place.data * factor(metres.lower() or "m", "m"), value.data, unit)
