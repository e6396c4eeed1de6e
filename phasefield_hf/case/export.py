"""A resolved case as plain data, and the units of its keys."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from phasefield_hf.case.materials import BEDDING, FLUID, IN_SITU, ROCK
from phasefield_hf.case.schema import Case

_KEYS = {
    "m": "hydraulic_aperture size height reach max_size length x y z points centre radius point "
    "between diameter scale closure distance depth roughness",
    "Pa": "pressure traction normal_load cohesion stress max_pressure",
    "(s, fraction)": "proppant",
    "(K, Pa s)": "viscosities",
    "Pa s^n": "consistency",
    "(s, factor)": "ramp",
    "s": "end checkpoint_interval",
    "m/s": "influx",
    "m/s2": "gravity",
    "1/s": "source",
    "degrees": "angle dilation_angle",
    "bytes": "memory",
}
UNITS = {key: unit for unit, keys in _KEYS.items() for key in keys.split()}
UNITS |= {key: quantity.unit for key, quantity in (BEDDING | ROCK | FLUID | IN_SITU).items()}


def unit_of(key: str, value: object, dimension: int) -> str:
    """Of a dotted key of the resolved case."""
    table, *_, last = key.split(".")
    if table == "model" or isinstance(value, str):
        return ""
    if ".varying." in key:
        varied = UNITS.get(key.split(".")[-2], "")
        lengths = {"positions": "m", "correlation_length": "m"}
        return (dict.fromkeys(("mean", "deviation", "values"), varied) | lengths).get(last, "")
    if ".gradient." in key:
        return f"{UNITS[last]}/m"
    wells = {"schedule": f"(s, m{dimension}/s)", "storage": f"m{dimension}/Pa"}
    wells |= {"measured_pressure": "(s, Pa)", "force": "N" if dimension == 3 else "N/m"}
    wells |= {"pressure": "(s, Pa)"} if table.startswith("injection") else {"displacement": "m"}
    return (UNITS | wells).get(last, "")


def case_to_dict(case: Case) -> dict[str, Any]:
    return strict({key: value for key, value in asdict(case).items() if key != "files"})


def strict(value: Any) -> Any:
    """Fit for strict JSON: infinities are "inf" and "-inf", and NaN is None."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return str(value) if isinstance(value, Path) else value
