"""A resolved case as plain data."""

from __future__ import annotations

import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

from phasefield_hf.case.schema import Case


def case_to_dict(case: Case) -> dict[str, Any]:
    """All the fields of `case`, fit for strict JSON: infinities are "inf" and "-inf"."""
    return _strict(asdict(case))


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, Path) or (isinstance(value, float) and not math.isfinite(value)):
        return str(value)
    return value
