"""Clock times in a record, as seconds since its first."""

import re
from datetime import date
from functools import cache
from itertools import pairwise

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
STAMP = re.compile(
    r"(?:(?P<day>\d{1,4}[-/.: ](?:\d\d?|[a-z]{3})[-/.: ]\d{1,4})[ t:_]+)?"
    r"(?P<h>\d{1,3}):(?P<m>[0-5]\d)(?::(?P<s>[0-6]\d(?:[.,]\d+)?))?"
    r" ?(?P<half>[ap]m)? ?(?:z|(?P<zone>[-+]\d\d):?(?P<minutes>\d\d))?",
    re.I | re.A,
)
DAY = 86400


class BadStamp(ValueError):
    """Its arguments are the number of the stamp, and the reason."""


def elapsed(stamps: list[str], layout: str) -> list[float]:
    """`layout` is what the header says of them, such as "mm:dd:yyyy:hh:mm:ss" or "mm:ss"."""
    layout, days, seconds = layout.lower(), [], []
    short = re.sub("[^a-z]", "", layout) in ("mmss", "minsec")
    for number, stamp in enumerate(stamps):
        if not (match := STAMP.fullmatch(stamp)):
            raise BadStamp(number, "is not a clock time, as the first is. Correct it")
        day, hours, minutes, rest, half, zone, more = match.groups()
        if not (rest or day or half or short or "hh" in layout):
            raise BadStamp(number, "may be hours or minutes. Head it (hh:mm) or (mm:ss)")
        hour = int(hours) % 12 + 12 * (half.lower() == "pm") if half else int(hours)
        time = 3600.0 * hour + 60 * int(minutes) + float(rest.replace(",", ".") if rest else 0)
        if zone:
            time -= 3600 * int(zone) + 60 * int(zone[0] + more)
        days.append(day)
        seconds.append(time / 60 if short and not rest else time)
    starts = _dated(days, layout) if days[0] else _across_midnight(seconds)
    first = DAY * starts[0] + seconds[0]
    return [DAY * day + time - first for day, time in zip(starts, seconds, strict=True)]


def _across_midnight(seconds: list[float]) -> list[int]:
    days = [0]
    for before, now in pairwise(seconds):
        days.append(days[-1] + (now < before - DAY / 2))
    return days


def _dated(days: list[str], layout: str) -> list[int]:
    """Unless the layout says, day and month are in the order that makes the record shortest."""
    said = re.search(r"dd\W?mm|mm\W?dd", layout)
    orders, readings = [said[0][0] == "d"] if said else [True, False], []
    for day_first in orders:
        numbers = [_ordinal(day, day_first) for day in days]
        if all(numbers):
            readings.append(numbers)
    if not readings:
        raise BadStamp(numbers.index(0), "has no valid date. Correct it")
    return min(
        readings, key=lambda numbers: (numbers[-1] < numbers[0], max(numbers) - min(numbers))
    )


@cache
def _ordinal(day: str | None, day_first: bool) -> int:
    """0 if there is no such day."""
    try:
        first, middle, last = re.split("[-/.: ]", (day or "").lower())
        named = middle in _MONTHS
        second = _MONTHS.index(middle) + 1 if named else int(middle)
        if len(first) == 4:
            return date(int(first), second, int(last)).toordinal()
        month, number = (second, int(first)) if day_first or named else (int(first), second)
        return date(int(last) + 2000 * (len(last) < 3), month, number).toordinal()
    except ValueError:
        return 0
