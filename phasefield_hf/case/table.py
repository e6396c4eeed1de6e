"""Typed reading of a case's tables, which gathers mistakes instead of stopping at the first.

A bad value is logged and a stand-in is returned: NaN for a number, so that no later comparison
raises a second complaint about it. The keys that a table knows are those it was asked for.
"""

from __future__ import annotations

import difflib
import math
import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any

from phasefield_hf.case.schema import Point, Schedule
from phasefield_hf.case.text import UNREADABLE
from phasefield_hf.case.units import UnitError, to_si
from phasefield_hf.errors import CaseError

REQUIRED: Any = object()
#: No quantity of a case comes near these, and products of a few such numbers stay finite.
TINY, HUGE = 1e-40, 1e30


@dataclass(frozen=True)
class Quantity:
    """The unit of a key, the bounds on its value, and the range outside which it is suspect."""

    unit: str = ""
    above: float | None = None
    least: float | None = None
    below: float | None = None
    most: float | None = None
    usual: tuple[float, float] | None = None
    #: The infinity that is allowed, if any.
    infinity: float | None = None


COORDINATE = Quantity("m")
LENGTH = Quantity("m", above=0)
TIME = Quantity("s", least=0)


def suggestion(word: str, known: Iterable[str], kind: str = "choices") -> str:
    known = list(known)
    close = difflib.get_close_matches(word, known, n=1, cutoff=0.65)
    return f"Did you mean {close[0]!r}?" if close else f"The {kind} are: {', '.join(known)}."


def shown(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


@dataclass
class Log:
    """What is wrong or suspect in one case."""

    source: str
    folder: Path
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    #: By dotted key, the last number that was given there, in SI.
    numbers: dict[str, float] = field(default_factory=dict)

    def error(self, key: str, message: str) -> None:
        self.problems.append(f"{self.source}: {key}: {message}")

    def warn(self, key: str, message: str) -> None:
        self.warnings.append(f"{key}: {message}")

    def close(self) -> None:
        """Raise all the mistakes, unknown keys first, since they often explain the others."""
        unknown = [
            f"{self.source}: {table.path(key)}: unknown key. {self._hint(table, key)}"
            for table in self.tables
            for key in table.values
            if key not in table.known
        ]
        if unknown or self.problems:
            raise CaseError(*dict.fromkeys(unknown + self.problems))

    def _hint(self, table: Table, key: str) -> str:
        for other in self.tables:
            if key in other.known and "." not in other.name:
                return f"It belongs in [{other.name}]." if other.name else "It belongs at the top."
        return suggestion(key, table.known, "keys here")


class Table:
    def __init__(self, log: Log, name: str, values: Mapping[str, Any]) -> None:
        self.log, self.name = log, name
        self.known: dict[str, None] = {}
        self.values: dict[str, Any] = {}
        for key, value in values.items():
            if key.lower() in self.values:
                self.error(key, "is given twice, in different letter case. Keep one.")
            self.values[key.lower()] = value
        log.tables.append(self)

    def __contains__(self, key: str) -> bool:
        self.known[key] = None
        return key in self.values

    def path(self, key: str) -> str:
        return ".".join(part for part in (self.name, key) if part)

    def error(self, key: str, message: str) -> None:
        self.log.error(self.path(key), message)

    def warn(self, key: str, message: str) -> None:
        self.log.warn(self.path(key), message)

    def _absent(self, key: str, default: Any, what: str) -> bool:
        if key not in self and default is REQUIRED:
            self.error(key, f"is missing. Give {what}.")
        return key not in self

    def number(self, key: str, quantity: Quantity, default: Any = REQUIRED) -> Any:
        if self._absent(key, default, f"it in {quantity.unit}" if quantity.unit else "a number"):
            return math.nan if default is REQUIRED else default
        return self.convert(key, self.values[key], quantity)

    def convert(self, key: str, given: Any, quantity: Quantity) -> float:
        """One number, or one string with a unit, as a checked SI value."""
        try:
            if isinstance(given, bool) or not isinstance(given, str | int | float):
                raise UnitError(f"{shown(given)} is not a number")
            value = to_si(given, quantity.unit) if isinstance(given, str) else given
        except UnitError as error:
            self.error(key, f"{error}.")
            return math.nan
        if value != quantity.infinity and value != 0 and not TINY <= abs(value) <= HUGE:
            self.error(key, f"must be 0 or between {TINY} and {HUGE} in size, not {shown(given)}.")
            return math.nan
        for words, bound, holds in (
            ("above", quantity.above, operator.gt),
            ("at least", quantity.least, operator.ge),
            ("below", quantity.below, operator.lt),
            ("at most", quantity.most, operator.le),
        ):
            if bound is not None and not holds(value, bound):
                self.error(key, f"must be {words} {bound:g}, not {shown(given)}.")
                return math.nan
        if quantity.usual and 0 < abs(value) < math.inf:
            low, high = quantity.usual
            if not low <= abs(value) <= high:
                self.warn(
                    key,
                    f"{value:g} {quantity.unit} is implausible (usually {low:g} to {high:g}). "
                    "Check its unit: a bare number is SI.",
                )
        self.log.numbers[self.path(key)] = float(value)
        return float(value)

    def integer(self, key: str, default: Any = REQUIRED, least: int = 1) -> int:
        value = self.number(key, Quantity(least=least), default)
        if value % 1 > 0:
            self.error(key, f"must be a whole number, not {value}.")
        return least if math.isnan(value) else int(value)

    def flag(self, key: str, default: bool) -> bool:
        if key not in self:
            return default
        word = str(self.values[key]).lower()
        if word not in ("true", "false"):
            self.error(key, f"must be true or false, not {shown(self.values[key])}.")
        return word == "true"

    def text(self, key: str, default: Any = REQUIRED) -> Any:
        if self._absent(key, default, "it in quotes"):
            return None if default is REQUIRED else default
        value = self.values[key]
        if not isinstance(value, str) or "\0" in value:
            self.error(key, f"must be text in quotes, not {shown(value)}.")
        elif UNREADABLE in value:
            self.error(key, f"{shown(value)} is in an unknown code page. Save the file as UTF-8.")
        elif not value.strip() and default != "":
            self.error(key, "is empty. Fill it in.")
        else:
            return value.strip()
        return None

    def choice(self, key: str, options: tuple[str, ...], default: str) -> Any:
        word = self.text(key, default)
        for option in options:
            if word is not None and word.lower() == option.lower():
                return option
        if word is not None:
            self.error(key, f"{shown(word)} is not known. {suggestion(word, options)}")
        return default

    def file(self, key: str, default: Any = REQUIRED) -> Path | None:
        """An existing file, named relative to the case file."""
        name = self.text(key, default)
        if name is None:
            return None
        path = self.log.folder / name
        try:
            for spelling in (path, self.log.folder / name.replace("\\", "/")):
                if spelling.is_file():
                    self.log.files.append(spelling.absolute())
                    return spelling.resolve()
            beside = [other.name for other in path.parent.iterdir() if other.is_file()]
        except OSError:
            beside = []
        close = [other for other in beside if other.lower() == path.name.lower()]
        close += difflib.get_close_matches(path.name, beside, n=1, cutoff=0.8)
        cure = f"Did you mean {close[0]!r}?" if close else "Paths are relative to the case file."
        self.error(key, f"there is no file {str(path)!r}. {cure}")
        return None

    def vector(
        self, key: str, quantity: Quantity, sizes: tuple[int, ...], default: Any = REQUIRED
    ) -> Point | None:
        if self._absent(key, default, f"a list of {sizes[0]} numbers"):
            return None
        return self.convert_vector(key, self.values[key], quantity, sizes)

    def convert_vector(
        self, key: str, given: Any, quantity: Quantity, sizes: tuple[int, ...]
    ) -> Point | None:
        if not isinstance(given, list) or len(given) not in sizes:
            count = " or ".join(map(str, sizes))
            self.error(key, f"must be a list of {count} numbers, not {shown(given)}.")
            return None
        vector = tuple(self.convert(key, item, quantity) for item in given)
        return None if any(map(math.isnan, vector)) else vector

    def schedule(
        self, key: str, what: str, convert: Callable[[Any], float], along: Quantity = TIME
    ) -> Schedule:
        """[[time, value], ...] in rising time. `what` describes it, and `convert` reads a value."""
        rows = self.values[key]
        if not (rows and isinstance(rows, list)) or any(
            not isinstance(row, list) or len(row) != 2 for row in rows
        ):
            self.error(key, f"must be {what}, not {shown(rows)}.")
            return ()
        schedule = tuple((self.convert(key, t, along), convert(v)) for t, v in rows)
        words, unit = "times" if along is TIME else "temperatures", along.unit
        for (before, _), (after, _) in pairwise(schedule):
            if after <= before:
                self.error(
                    key, f"{words} must rise, but {after:g} {unit} follows {before:g} {unit}."
                )
                break
        return schedule

    def mapping(self, key: str) -> dict[str, Any]:
        """A table whose keys are the user's own names."""
        if key in self and not isinstance(self.values[key], dict):
            self.error(key, f"must be a table. Write [{self.path(key)}] with its keys below.")
            return {}
        return self.values.get(key, {})

    def table(self, key: str) -> Table:
        return Table(self.log, self.path(key), self.mapping(key))

    def tables(self, key: str) -> list[Table]:
        """An array of tables, numbered from 0. A lone [table] counts as an array of one."""
        given = self.values[key] if key in self else []
        items = [given] if isinstance(given, dict) else given
        if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
            heading = ".".join(part for part in self.path(key).split(".") if not part.isdigit())
            self.error(key, f"must be tables. Write [[{heading}]] above each.")
            return []
        return [Table(self.log, self.path(f"{key}.{k}"), item) for k, item in enumerate(items)]
