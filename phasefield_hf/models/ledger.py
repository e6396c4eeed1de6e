"""Where the fluid has gone. Every entry is measured from the fields, none from the others.

Beside the volumes since time 0, of the whole mirrored body, a ledger has "turnover", all that has
passed the wells, sources and boundaries either way; "first_content", what the pores held at the
start; "rates", the latest through each boundary that is open to flow; and "rounding", a volume that
is too small to tell from none.
"""

from collections.abc import Callable
from typing import Any

from phasefield_hf.case.schema import Case

VOLUMES = ("crack", "injected", "leaked", "compressed", "outflow", "void")
Ledger = dict[str, Any]


def opened(content: float, crack: float = 0.0, copies: int = 1) -> Ledger:
    """A crack that is open at the start has drawn its fluid from the rock."""
    volumes = dict.fromkeys((*VOLUMES, "turnover"), 0.0)
    volumes |= {"crack": copies * crack, "leaked": 0.0 - copies * crack}
    return volumes | {"first_content": content + crack, "rates": {}}


def book(
    ledger: Ledger,
    case: Case,
    step: float,
    wells: tuple[list[float], float],
    measure: Callable[[str], float],
    rates: dict[str, float],
    pore_content: bool,
) -> None:
    """Enter a solved step. What has leaked is the gain in `pore_content`, or a sum over steps.

    `wells` has the volume that each has pumped, and that which all have stored.
    """
    copies, (added, stored) = case.mirror_copies, wells
    ledger["crack"], ledger["void"] = copies * measure("crack"), copies * measure("void")
    ledger["compressed"] += copies * measure("compressed") + stored
    ledger["leaked"] += copies * measure("leaked")
    if pore_content:
        ledger["leaked"] = copies * (measure("pore_content") - ledger["first_content"])
    if any(region.source for region in case.regions):
        added.append(copies * step * measure("source"))
    ledger["injected"] += sum(added)
    ledger["rates"] = {name: copies * rate for name, rate in rates.items()}
    ledger["outflow"] += step * sum(ledger["rates"].values())
    flows = [*added, *(-step * rate for rate in ledger["rates"].values())]
    ledger["turnover"] += max(sum(v for v in flows if v > 0), -sum(v for v in flows if v < 0))


def error(ledger: Ledger) -> float:
    """What is unaccounted for, over the volume that has been moved."""
    held = ledger["crack"] - ledger["void"] + ledger["leaked"] + ledger["compressed"]
    lost, moved = ledger["injected"] - held - ledger["outflow"], ledger["turnover"]
    return abs(lost) / max(moved, ledger.get("rounding", 0.0)) if moved else 0.0
