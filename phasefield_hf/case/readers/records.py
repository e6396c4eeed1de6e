"""A quantity against time, from a file as loggers and service companies export it."""

import json
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.case.readers import clock
from phasefield_hf.case.readers.sheet import Column, Row, Sheet, is_number
from phasefield_hf.case.table import HUGE, shown
from phasefield_hf.case.text import read_text
from phasefield_hf.case.units import UnitError, factor
from phasefield_hf.errors import CaseError

_TIME = r"(?:(?:elapsed|start|job|acq|clock|local|date)[ _/-]?)?time(?:[ _]?stamp)?|elapsed|t"
#: The usual headings, and then any that may be meant.
HEADINGS = {
    "rate": (
        r"(?:(?:slurry|pump(?:ing)?|inj(?:ection)?|flow|volume)[ _-]?)*rate|flow|q",
        r"[\w. -]*rate",
    ),
    "pressure": (
        r"(?:(?:well|bottom[ _-]?hole|bh|inj(?:ection)?|treating)[ _-]?)?pressure|bhp|p",
        r"[\w. -]*press(?:ure)?|whp|thp",
    ),
}
#: What loggers write for a sample that they lack.
NULLS = (-999.25, -999.0, -999.99, -9999.0, -9999.25, -99999.0)
#: A value is doubted if it is this many times all others.
SPIKE = 100


@dataclass
class Record:
    #: In seconds, and never falling.
    times: NDArray
    values: NDArray
    lines: NDArray
    #: As the file has them; empty where it has none.
    time_unit: str = ""
    unit: str = ""
    #: Which columns were taken.
    source: str = "its two columns"
    warnings: list[str] = field(default_factory=list)
    #: If its times are a clock's: the first of them, and what the header says of their layout.
    began: tuple[str, str] | None = None

    def time_of(self, stamp: str) -> float:
        """Of a clock time. One without a date is the first such time in the record."""
        if self.began is None:
            raise CaseError(
                f"start is a clock time, but {self.source} has none. Give it in seconds."
            )
        first, layout = self.began
        own, given = (clock.STAMP.fullmatch(text) for text in (first, stamp))
        try:
            if own and given and given["day"] and own["day"]:
                time = clock.elapsed([first, stamp], layout)[1]
            else:
                hours = [m.string[m.start("h") :] if m else stamp for m in (own, given)]
                time = clock.elapsed(hours, layout + "hh")[1] % clock.DAY
        except clock.BadStamp:
            raise CaseError(
                f"start: {shown(stamp)} is no clock time. Write it as {first!r}."
            ) from None
        if not 0 <= time <= self.times[-1]:
            raise CaseError(f"start: {stamp!r} is outside the record, which begins at {first!r}.")
        return time


def read_record(
    path: Path, name: str, example: str, heading: str | None, timing: str | None = None
) -> Record:
    """`name` is a key of HEADINGS. `heading` and `timing` are the user's choices of columns."""
    is_json = path.suffix.lower() == ".json"
    record = _pairs(path) if is_json else _table(path, name, example, heading, timing)
    place = "entry" if is_json else "line"
    if (falls := np.diff(record.times, prepend=0.0) < 0).any():
        k = falls.argmax()
        raise CaseError(
            f"{path}: {place} {record.lines[k]}: times must rise from 0, but "
            f"{record.times[k]:g} s follows {record.times[k - 1] if k else 0:g} s."
        )
    if (null := np.isin(record.values, NULLS)).all():
        raise CaseError(f"{path}: has only {record.values[0]:g}, the mark of a missing sample.")
    if null.any():
        record.warnings.append(
            f"{place} {record.lines[null][0]} has {record.values[null][0]:g}, a logger's mark for "
            f"a missing sample. {null.sum()} such row(s) are left out, so the value before holds."
        )
        record.times, record.values, record.lines = (
            column[~null] for column in (record.times, record.values, record.lines)
        )
    sizes = np.sort(np.abs(record.values))
    if len(sizes) > 3 and sizes[-1] > SPIKE * sizes[-2] > 0:
        line = record.lines[np.abs(record.values).argmax()]
        record.warnings.append(f"{place} {line} has over {SPIKE} times any other {name}. Check it.")
    return record


def _pairs(path: Path) -> Record:
    try:
        rows = np.array(json.loads(read_text(path)), dtype=float)
    except (ValueError, TypeError, RecursionError, OverflowError):
        rows = np.zeros(0)
    if rows.ndim != 2 or rows.shape[1] != 2 or not (np.abs(rows) <= HUGE).all():
        raise CaseError(f"{path}: is not a JSON list of [time, value] pairs of numbers.")
    return Record(rows[:, 0], rows[:, 1], np.arange(len(rows)) + 1, source="its pairs")


def _table(path: Path, name: str, example: str, heading: str | None, timing: str | None) -> Record:
    usual, other = HEADINGS[name]
    wanted = re.escape(heading) if heading else f"{usual}|{other}"
    patterns = {"time": re.escape(timing) if timing else _TIME, "date": "date(?![ _/-]?time)"}
    sheet = Sheet(path, patterns | {name: wanted}, rivals=True)
    header, warnings = sheet.header, list[str]()
    if header is None or not {"time", name} <= set(sheet.columns):
        # Text above the numbers may name their units or their order, so it cannot be passed over.
        wide = [row for row in sheet.rows if len(row.cells) != 2 or heading or timing]
        for row in [header] if header else sheet.titles[-1:] + wide:
            which = f"{heading!r}" if heading else f"{name} ({example})"
            raise sheet.error(row, f"expected a header such as: {timing or 'time (min)'}, {which}.")
        time, column, source = Column(0), Column(1), Record.source
    else:
        choices = sheet.rivals[name]
        likely = [
            c for c in choices if re.match(rf"(?:{usual})(?![a-z])", header.cells[c.index], re.I)
        ]
        time, column = _time(sheet, header, timing, warnings), (likely or choices)[0]
        source = " and ".join(repr(header.cells[c.index]) for c in (time, column))
        if others := ", ".join(repr(header.cells[c.index]) for c in choices if c != column):
            warnings.append(
                f"{header.cells[column.index]!r} is taken as the {name}, and not {others}. To "
                f'choose, write {{file = "{path.name}", column = "..."}}.'
            )
    dates = sheet.columns["date"].index if "date" in sheet.columns else None
    width = len(header.cells) if header else 2
    remarks = [row for row in sheet.rows if _is_remark(row, width, (time.index, dates))]
    passed = {row.line for row in remarks}
    sheet.rows = [row for row in sheet.rows if row.line not in passed]
    if events := [row for row in remarks if _cell(row, time.index)[:1].isdigit()]:
        _refuse_lost(sheet, events, name, column)
        listed = ", ".join(str(row.line) for row in events[:5]) + ", ..." * bool(events[5:])
        warnings.append(
            f"{len(events)} row(s) have a time and words, but no {name} (line {listed}). They are "
            "taken for a logger's events, so the value before holds."
        )
    if not sheet.rows:
        raise CaseError(f"{path}: holds no rows of numbers.")
    lines = np.array([row.line for row in sheet.rows])
    began = None
    if ":" in _cell(sheet.rows[0], time.index):
        (times, began), unit = _clock(sheet, time, dates), "clock"
        values = np.ravel(sheet.numbers([column.index]))
    else:
        times, values = np.transpose(sheet.numbers([time.index, column.index]))
        try:
            times, unit = times * time.factor(lambda unit: factor(unit or "s", "s")), time.unit
        except UnitError as error:
            raise sheet.error(header or sheet.rows[0], f"{error}.") from None
    return Record(times, values, lines, unit, column.unit, source, warnings, began)


def _time(sheet: Sheet, header: Row, timing: str | None, warnings: list[str]) -> Column:
    """Elapsed time is preferred, since a clock's stamps often lose their seconds."""
    choices = sheet.rivals["time"]
    if timing:
        return min(choices, key=lambda c: len(header.cells[c.index]))
    row = max(sheet.rows[:20], key=lambda row: sum(map(is_number, row.cells)))
    # "T (degC)" is no time.
    choices = [c for c in choices if _is_time(c, _cell(row, c.index))] or choices
    counted = [c for c in choices if is_number(_cell(row, c.index))]
    elapsed = [c for c in choices if re.search("(?i)elapsed", header.cells[c.index])]
    time = (elapsed or counted or choices)[0]
    if others := ", ".join(repr(header.cells[c.index]) for c in choices if c != time):
        warnings.append(
            f"{header.cells[time.index]!r} is taken as the time, and not {others}. To choose, "
            f'write {{file = "{sheet.path.name}", time = "..."}}.'
        )
    return time


def _is_time(column: Column, cell: str) -> bool:
    try:
        return ":" in cell or bool(column.factor(lambda unit: factor(unit or "s", "s")))
    except UnitError:
        return False


def _refuse_lost(sheet: Sheet, events: list[Row], name: str, column: Column) -> None:
    """A logger's event ends its row. A row that reaches the value's cell has lost that."""
    for row in events:
        reach = len(row.cells) - 1 - column.index
        if reach > 0 or (reach == 0 and name == "rate"):
            raise sheet.error(
                row,
                f"has a time, but no number for its {name}. Fill it in: a shut-in is a rate of 0.",
            )


def _cell(row: Row, index: int | None) -> str:
    return row.cells[index] if index is not None and index < len(row.cells) else ""


def _is_remark(row: Row, width: int, times: tuple[int | None, ...]) -> bool:
    """Words in place of the samples, with or without their time. One bad sample is no remark."""
    if row.cells[-1][0] in "0123456789-":
        return False
    rest = [c for k, c in enumerate(row.cells) if c and not (k in times and c[0].isdigit())]
    if not rest or any(is_number(cell) or cell[0].isdigit() for cell in rest):
        return False
    return len(row.cells) < width or any(" " in cell for cell in rest)


def _clock(sheet: Sheet, time: Column, dates: int | None) -> tuple[NDArray, tuple[str, str]]:
    stamps = [f"{_cell(row, dates)} {_cell(row, time.index)}".strip() for row in sheet.rows]
    layout = time.unit + (sheet.columns["date"].unit if dates is not None else "")
    try:
        return np.array(clock.elapsed(stamps, layout)), (stamps[0], layout)
    except clock.BadStamp as error:
        number, reason = error.args
        raise sheet.error(sheet.rows[number], f"{shown(stamps[number])} {reason}.") from None
