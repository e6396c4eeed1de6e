"""Tables of numbers as spreadsheets and people save them.

The separator and the decimal mark are found from the file as a whole. Where it does not settle
them, the file is refused: nothing is guessed.
"""

import csv
import gc
import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from phasefield_hf.case.readers.clock import STAMP
from phasefield_hf.case.table import HUGE, shown
from phasefield_hf.case.text import read_text
from phasefield_hf.case.units import UnitError
from phasefield_hf.errors import CaseError

BLANKS = " "
SEPARATORS = (";", "\t", ",", "|", BLANKS)
#: A cell in quotes, which may run over several lines.
_QUOTED = re.compile(r'(?<![^\n,;\t])"[^\s",;](?:[^"]|"")*+"(?![^\n,;\t])')
_DECORATION = re.compile(r'"?sep=.*|```\w*|[-=_\s]*', re.I)


def _number_pattern(mark: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} '\u2019]\d{{3}})+(?:[{mark}]\d*)?"
    plain = rf"(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[+-]?\d+)?"
    return re.compile(rf"[+-]?(?:{grouped}|{plain})", re.I | re.A)


#: By decimal mark.
_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_GROUPING = {".": str.maketrans("", "", ", '\u2019"), ",": str.maketrans(",", ".", ". '\u2019")}
_COMMENT = re.compile(r'\s*"?(#(?![A-Z/0]+[!?]|N/A|#+(?:[,;\t]|$)|\d+[,;\t])|%|//)')
#: The most lines of a file, and the most above its header.
MOST_LINES, LONGEST_HEAD = 2_000_000, 2000


@contextmanager
def _no_collection() -> Iterator[None]:
    """Looking for cycles among a million new rows takes longer than reading them."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in _NUMBER.values())


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Column:
    index: int
    #: As the header gives it; empty if it gives none.
    unit: str = ""

    def factor(self, convert: Callable[[str], float]) -> float:
        """`convert` of the unit, which may be capitalised as the rest of a header often is."""
        try:
            return convert(self.unit)
        except UnitError as error:
            if "ambiguous" in str(error):
                raise
            return convert(self.unit.lower())


class Sheet:
    """`names` maps each column of interest to a pattern for its heading.

    Several columns may match one only with `rivals`.
    """

    def __init__(self, path: Path, names: dict[str, str], rivals: bool = False) -> None:
        self.path = path
        if (text := read_text(path)).count("\n") > MOST_LINES:
            raise CaseError(f"{path}: has over {MOST_LINES:,} lines. Cut it down, or thin it out.")
        with _no_collection():
            self._read(_lines(text), names, rivals)

    def _read(self, lines: dict[int, str], names: dict[str, str], rivals: bool) -> None:
        sample = list(islice((line for line in lines.values() if not _is_comment(line)), 200))
        fits = {separator: _fit(sample, separator) for separator in SEPARATORS}
        if any(
            fit[0] and fit[1] >= fits[BLANKS][1] for mark, fit in fits.items() if mark != BLANKS
        ):
            del fits[BLANKS]  # They would only cut up remarks.
        self.separator = max(fits, key=fits.__getitem__)
        self.header: Row | None = None
        #: All the columns that match each name.
        self.rivals: dict[str, list[Column]] = {}
        self._find_header(lines, names, rivals)
        #: The lines of text above a table that has no header.
        self.titles: list[Row] = []
        self.rows: list[Row] = []
        for number, line in lines.items():
            row = Row(number, _split(line, self.separator))
            if not row.cells or _is_comment(line):
                continue
            if self.header and (number <= self.header.line or row.cells == self.header.cells):
                continue
            if self.rows or _is_data(row) or (self.header and any(map(is_number, row.cells))):
                self.rows.append(row)
            elif self.header:
                self._take_units(row)
            else:
                self.titles.append(row)
        if not self.rows:
            raise CaseError(f"{self.path}: holds no rows of numbers.")

    @property
    def columns(self) -> dict[str, Column]:
        return {name: columns[0] for name, columns in self.rivals.items()}

    def error(self, row: Row, message: str) -> CaseError:
        return CaseError(f"{self.path}: line {row.line}: {message}")

    def _find_header(self, lines: dict[int, str], names: dict[str, str], rivals: bool) -> None:
        """The last line above the numbers that names two columns. A comment is second best."""
        candidates: list[tuple[bool, int, Row, list[tuple[str, Column]]]] = []
        for number, line in lines.items():
            row = Row(number, _split(re.sub(r"^\s*(#|%|//)+ *", "", line), self.separator))
            numbers = sum(map(is_number, row.cells))
            if not _is_comment(line) and numbers >= 2 and (candidates or is_number(row.cells[0])):
                break
            if row.cells and STAMP.fullmatch(row.cells[0]) and numbers and candidates:
                break
            if number > LONGEST_HEAD:
                break
            found = [
                (name, Column(index, _unit(match["unit"])))
                for index, cell in enumerate(row.cells)
                for name, pattern in names.items()
                if (match := re.fullmatch(rf"(?:{pattern})(?P<unit>[\W_].*|)", cell, re.I))
            ]
            if len(dict(found)) >= 2:
                candidates.append((not _is_comment(line), number, row, found))
        if not candidates:
            return
        *_, row, found = max(candidates)
        self.header = row
        for name, column in found:
            self.rivals.setdefault(name, []).append(column)
            if column != self.columns[name] and not rivals:
                first, second = row.cells[self.columns[name].index], row.cells[column.index]
                raise self.error(row, f"{first!r} and {second!r} could both be {name}. Keep one.")

    def _take_units(self, row: Row) -> None:
        """A row of text under the header holds its units."""
        for columns in self.rivals.values():
            for k, column in enumerate(columns):
                unit = _unit(row.cells[column.index]) if column.index < len(row.cells) else ""
                if unit and column.unit and unit != column.unit and len(columns) == 1:
                    message = f"{shown(unit)} is neither a number nor the header's unit."
                    raise self.error(row, message)
                columns[k] = Column(column.index, unit or column.unit)

    def numbers(self, indices: list[int] | None = None) -> list[list[float]]:
        """For each row, the values in the given columns, or in all its cells."""
        with _no_collection():
            return self._numbers(indices)

    def _numbers(self, indices: list[int] | None) -> list[list[float]]:
        picked, padding = [], [""] * (max(indices or [0]) + 1)
        for row in self.rows:
            if self.header and len(row.cells) > len(self.header.cells):
                cure = " Are there decimal commas? Then separate the columns with semicolons."
                raise self.error(
                    row, "has more cells than the header." + cure * (self.separator == ",")
                )
            cells = row.cells + padding
            picked.append((row, row.cells if indices is None else [cells[i] for i in indices]))
        first: dict[str, Row] = {}
        for row, cells in picked:
            for cell in cells:
                first.setdefault(cell, row)
        mark = self._decimal_mark([(row, cell) for cell, row in first.items()])
        values = {cell: self._value(row, cell, mark) for cell, row in first.items()}
        return [[values[cell] for cell in cells] for _, cells in picked]

    def _decimal_mark(self, cells: list[tuple[Row, str]]) -> str:
        proofs: dict[str, tuple[Row, str]] = {}
        doubtful = None
        for row, cell in cells:
            if cell.isascii() and cell.isdigit():
                continue
            marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)]
            if not cell:
                raise self.error(row, "has an empty cell where a number belongs. Fill it in.")
            if not marks:
                has_unit = re.match(r"[-+.,\d]+ ?[A-Za-z]", cell)
                cure = "Units go in the header" if has_unit else "Correct it, or remove the row"
                raise self.error(row, f"{shown(cell)} is not a number. {cure}.")
            if len(marks) == 1:
                proofs.setdefault(marks[0], (row, cell))
            elif "," in cell or ("." in cell and self.separator == ";"):
                doubtful = doubtful or (row, cell)
        if len(proofs) == 2:
            (row, cell), (other_row, other) = proofs[","], proofs["."]
            raise self.error(
                row,
                f"{cell!r} has a decimal comma, but {other!r} on line {other_row.line} has a "
                "decimal point. Use one of them throughout.",
            )
        if doubtful and not proofs:
            raise self.error(
                doubtful[0],
                f"{doubtful[1]!r} may hold a decimal mark or a thousands separator. "
                "Remove the separator, or add a fourth decimal.",
            )
        return next(iter(proofs), ".")

    def _value(self, row: Row, cell: str, mark: str) -> float:
        value = float(cell.translate(_GROUPING[mark]))
        if abs(value) > HUGE:
            raise self.error(row, f"{shown(cell)} is too large.")
        return value


def _lines(text: str) -> dict[int, str]:
    """The lines that hold something, by number."""
    text = text.replace("\u2212", "-").replace("\u200b", "").replace("\v", " ")
    # Wide digits and brackets and unbreakable spaces become plain; superscripts must not.
    text = re.sub(
        r"[\u00a0\u2000-\u200a\u202f\u3000\uff01-\uff5e]",
        lambda wide: unicodedata.normalize("NFKC", wide[0]),
        text,
    )
    lines, number = {}, 1
    if '"' in text:
        text = _QUOTED.sub(lambda cell: cell[0].replace("\n", "\v"), text)
    for line in text.split("\n"):
        if not _DECORATION.fullmatch(line):
            lines[number] = line.replace("\v", " ")
        number += 1 + line.count("\v")
    return lines


def _is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def _is_data(row: Row) -> bool:
    """A row with one bad cell is data, and is refused; it is not passed over as a title."""
    numeric = sum(bool(re.match(r"[-+.]?\d", cell)) for cell in row.cells)
    return len(row.cells) > 1 and (numeric >= 2 or is_number(row.cells[0]))


def _unit(text: str) -> str:
    """From "(min)", "[bbl/min]", "_m3_per_s" or " in ft"."""
    text = re.sub(r"^[\s_,/:-]*(?:in (?=\S))?", "", text.strip())
    text = re.sub(r"^[(\[](.*)[)\]]$", r"\1", text)
    return re.sub(r"[_ ]per[_ ]|_", "/", text, flags=re.I).strip()


def _split(line: str, separator: str) -> list[str]:
    if separator == BLANKS:
        cells = re.findall(r'"[^"]*"|\S+(?: [(\[][^)\]]*[)\]])?', line)
    elif '"' not in line:
        cells = line.split(separator)
    else:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        except csv.Error:
            cells = [line]
    cells = list(map(str.strip, cells))
    if '"' in line or "'" in line or "=" in line:
        cells = [cell.lstrip("=").strip("\"'").strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _fit(lines: list[str], separator: str) -> tuple[int, int, int]:
    """How many lines it cuts into two numbers or more, into numbers alone, and at all."""
    rows = [[cell for cell in _split(line, separator) if cell] for line in lines]
    counts = [
        (sum(is_number(c) or bool(STAMP.fullmatch(c)) for c in row), len(row)) for row in rows
    ]
    return (
        sum(numbers >= 2 for numbers, _ in counts),
        sum(2 <= numbers == cells for numbers, cells in counts),
        sum(cells >= 2 for _, cells in counts),
    )
