"""Griffith's balance: the energy that growth has released, against what its faces have cost."""

from collections.abc import Callable
from typing import Any

NAMES = ("elastic", "released", "surface")
#: A step is judged if the rock held at least this part of its energy before it. The stress at the
#: start of a more sudden one says nothing of what drove the crack.
GRADUAL = 0.25
#: Its new faces may cost so many times what it has released, and this part of the rock's energy.
OVERSPENT, SLIGHT = 2.0, 0.1


def book(totals: dict[str, Any], measure: Callable[[str], float], copies: int) -> None:
    former = totals.get("energy", {})
    energy = {name: copies * measure(name) for name in NAMES}
    totals["energy"] = energy | {name: energy[name] + former.get(name, 0.0) for name in NAMES[1:]}


def is_created(before: float, measure: Callable[[str], float]) -> bool:
    """Whether a solved step has made faces that rock with the energy `before` could not pay for."""
    deficit = measure("surface") - OVERSPENT * max(measure("released"), 0.0)
    return deficit > SLIGHT * before and before > GRADUAL * measure("elastic")


def columns(totals: dict[str, Any]) -> dict[str, float]:
    return {f"{name}_energy": totals.get("energy", {}).get(name, 0.0) for name in NAMES}
