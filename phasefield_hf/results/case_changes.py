"""What has changed in a case since its checkpoint, among the things that must not."""

import dataclasses
import hashlib
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.case.schema import Case, Injection, Schedule

_FREE = ("time", "solver", "output", "limits", "title", "source", "warnings", "notes", "files")
#: What a well does later may change.
_SCHEDULES = {"schedule": "rate or schedule", "pressure": "pressure", "proppant": "proppant"}
#: Fields that the case file names differently.
TABLES = {
    "regions": "region",
    "cracks": "crack",
    "injections": "injection",
    "boundaries": "boundary",
    "probes": "probe",
    "supports": "support",
}


def fingerprint(case: Case) -> dict[str, Any]:
    """What must stay the same, fit for JSON. A mesh file stands as the hash of its content."""
    return {name: _plain(value) for name, value in vars(case).items() if name not in _FREE}


def changes(stored: dict[str, Any], case: Case, time: float) -> list[str]:
    """How `case` differs from a fingerprint, for a run that has reached `time`."""
    return list(_differences("", stored, case, time))


def _differences(key: str, old: Any, new: Any, time: float) -> Iterator[str]:
    if dataclasses.is_dataclass(new) and isinstance(old, dict):
        for field in dataclasses.fields(new):
            inner = f"{key}.{field.name}" if key else TABLES.get(field.name, field.name)
            if inner in _FREE or field.name.startswith("measured_"):
                continue
            # A key that is newer than the checkpoint had its default then.
            before = old[field.name] if field.name in old else _plain(_default(field))
            if isinstance(new, Injection) and field.name in _SCHEDULES:
                if not _pumped_alike(before, getattr(new, field.name), time):
                    yield f"the {_SCHEDULES[field.name]} of {key} has changed before t = {time:g} s"
            else:
                yield from _differences(inner, before, getattr(new, field.name), time)
    elif isinstance(new, dict) and isinstance(old, dict):
        for name in old | new:
            yield from _differences(f"{key}.{name}", old.get(name), new.get(name), time)
    elif key in TABLES.values():
        if len(old) != len(new):
            yield f"the number of [[{key}]] entries was {len(old)} and is now {len(new)}"
        else:
            for index, (before, now) in enumerate(zip(old, new, strict=True)):
                yield from _differences(f"{key}.{index}", before, now, time)
    elif not _equal(old, _plain(new)):
        if isinstance(new, Path):
            yield f"{key}: the content of {new} has changed"
        else:
            yield f"{key} was {_shown(old)} and is now {_shown(_plain(new))}"


def _default(field: dataclasses.Field) -> Any:
    if field.default_factory is not dataclasses.MISSING:
        return field.default_factory()
    return None if field.default is dataclasses.MISSING else field.default


def _pumped_alike(old: Schedule, new: Schedule, time: float) -> bool:
    corners = np.unique([0.0, time, *(start for start, _ in (*old, *new) if 0 < start < time)])

    def totals(schedule: Schedule) -> NDArray:
        starts, values = np.transpose([(-np.inf, 0.0), *schedule])
        return np.cumsum(
            values[np.searchsorted(starts, corners[:-1], "right") - 1] * np.diff(corners)
        )

    scale = np.abs(totals(old)).max(initial=0.0)
    return bool((np.abs(totals(old) - totals(new)) <= 1e-9 * scale).all())


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if isinstance(value, Path):
        with value.open("rb") as file:
            return "sha256:" + hashlib.file_digest(file, "sha256").hexdigest()
    return value


def _equal(old: Any, new: Any) -> bool:
    """Equal but for rounding: "17 GPa" is 17e9."""
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(_equal, old, new))
    if isinstance(old, dict) and isinstance(new, dict):
        return old.keys() == new.keys() and all(_equal(old[key], new[key]) for key in old)
    if isinstance(old, float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=1e-12)
    return bool(old == new)


def _shown(value: Any) -> str:
    if value is None or isinstance(value, dict):
        return "not given" if value is None else "given"
    text = f"{value:.12g}" if isinstance(value, float) else repr(value)
    return text if len(text) <= 80 else text[:77] + "..."
