"""The history of a run that is no field. All its meshes share it, and checkpoints hold it.

Each part of a model is handed its own record. Volumes and energies are of the whole, mirrored body.
"""

import math
from copy import deepcopy
from dataclasses import asdict, dataclass, field, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.case.schema import Crack


@dataclass
class MassBalance:
    """Where the fluid has gone since time 0."""

    crack: float = 0.0
    injected: float = 0.0
    leaked: float = 0.0
    #: What has leaked by Carter's coefficient, beside that.
    filtered: float = 0.0
    compressed: float = 0.0
    outflow: float = 0.0
    void: float = 0.0
    #: All that has passed the wells, sources and boundaries either way.
    turnover: float = 0.0
    #: What the pores and cracks of the mesh held at the start.
    first_content: float = 0.0
    #: A volume that is too small to tell from none.
    rounding: float = 0.0
    #: The latest through each boundary that is open to flow.
    rates: dict[str, float] = field(default_factory=dict)


@dataclass
class Energy:
    """That which the rock holds; and in all, what growth has released and its faces have cost."""

    elastic: float = 0.0
    released: float = 0.0
    surface: float = 0.0
    #: What the bands had dissipated that are sharp wakes now, over Gc, on the mesh alone.
    healed: float = 0.0


@dataclass
class Pace:
    """How far the tips go in a step, for each unit that its first stagger moves them."""

    gain: float = 1.0
    #: Of the step in hand: the cracks' size at its start, what that stagger has added to it, how
    #: far the tips may still be slid, and the staggers since they were.
    start: float = 0.0
    first: float = 0.0
    left: float = 0.0
    idle: int = 0

    def begin_step(self) -> None:
        self.first, self.left, self.idle = 0.0, math.inf, 0

    def accept(self, size: float) -> None:
        if self.first > 0:
            self.gain = max((size - self.start) / self.first, 1.0)
        self.start = self.first = self.left = 0.0


@dataclass
class WellState:
    """What a well was doing at the end of the last step."""

    #: Its pressure: at time 0, now, and at most.
    resting: float
    pressure: float
    highest: float
    rate: float
    clusters: list[float]
    ran_dry: bool = False
    #: Whether it has fed whole rock at a point.
    in_rock: bool = False


@dataclass
class ProppantState:
    #: Its mass.
    injected: float = 0.0
    #: The columns of a `Cloud`.
    cloud: list[Any] = field(default_factory=list)
    screened_out: bool = False


@dataclass
class FieldBalance:
    """Where a carried field has gone, counted from its mean initial value, the `level`."""

    level: float
    injected: float = 0.0
    outflow: float = 0.0
    added: float = 0.0
    stored: float = 0.0
    moved: float = 0.0
    #: Its value in each well.
    wells: dict[str, float] = field(default_factory=dict)
    #: Whether upwinding has widened its front in the last step.
    smeared: bool = False


@dataclass(frozen=True)
class NewCrack:
    """One that has started in the run, with the wells' pressures then."""

    time: float
    wells: dict[str, float]
    crack: Crack
    #: The number of the layer whose tip it is the patch of.
    parent: int | None = None

    def stored(self) -> dict[str, Any]:
        parent = {} if self.parent is None else {"parent": self.parent}
        return {"time": self.time, "wells": dict(self.wells)} | _shape(self.crack) | parent


@dataclass(frozen=True)
class Doubled:
    """The cracks as they were when L last doubled, to this `length`."""

    length: float
    cracks: tuple[Crack, ...]


@dataclass
class Totals:
    #: The length of a row when the run began, which sets the rates of the leak-off's modes.
    time_scale: float
    #: What a checkpoint knows the user's model by.
    model: list[str]
    time: float = 0.0
    fluid: MassBalance = field(default_factory=MassBalance)
    energy: Energy = field(default_factory=Energy)
    pace: Pace = field(default_factory=Pace)
    proppant: ProppantState = field(default_factory=ProppantState)
    #: On the body, by boundary.
    forces: dict[str, list[float]] = field(default_factory=dict)
    wells: dict[str, WellState] = field(default_factory=dict)
    #: Of the added physics: its fields, and the names of its columns.
    fields: dict[str, FieldBalance] = field(default_factory=dict)
    columns: list[str] = field(default_factory=list)
    #: The row at time 0.
    start: dict[str, float] | None = None
    new_cracks: list[NewCrack] = field(default_factory=list)
    doubled: Doubled | None = None
    #: The case's own L. It is not stored.
    first_length: float | None = None

    def parents(self, count: int) -> NDArray:
        """For each of all the cracks its number, or that of the layer whose patch it is."""
        given = count - len(self.new_cracks)
        new = enumerate(self.new_cracks, given)
        return np.array([*range(given), *(k if c.parent is None else c.parent for k, c in new)])

    def stored(self) -> dict[str, Any]:
        """As the checkpoint has it."""
        entries = asdict(self)
        del entries["first_length"]
        entries["new_cracks"] = [new.stored() for new in self.new_cracks]
        if doubled := self.doubled:
            entries["doubled"] = {
                "length": doubled.length,
                "cracks": [*map(_shape, doubled.cracks)],
            }
        return entries.pop("fluid") | entries

    @classmethod
    def restored(cls, stored: dict[str, Any], time: float, time_scale: float) -> Self:
        """The reverse. What an earlier format lacks is as at the start of a run."""
        entries, volumes = deepcopy(stored), {entry.name for entry in fields(MassBalance)}
        doubled = entries.get("doubled")
        return cls(
            time_scale=entries.get("time_scale", time_scale),
            model=entries.get("model", []),
            time=time,
            fluid=MassBalance(**{name: entries[name] for name in volumes & entries.keys()}),
            energy=Energy(**entries.get("energy", {})),
            pace=Pace(**entries.get("pace", {})),
            proppant=ProppantState(**entries.get("proppant", {})),
            forces=entries.get("forces", {}),
            wells={name: WellState(**state) for name, state in entries.get("wells", {}).items()},
            fields={name: FieldBalance(**book) for name, book in entries.get("fields", {}).items()},
            columns=entries.get("columns", []),
            start=entries.get("start"),
            new_cracks=[
                NewCrack(new["time"], new["wells"], _crack(new), new.get("parent"))
                for new in entries.get("new_cracks", ())
            ],
            doubled=doubled
            and Doubled(doubled["length"], (*map(_crack, doubled.get("cracks", [doubled])),)),
        )


def _shape(crack: Crack) -> dict[str, Any]:
    return {key: value for key, value in vars(crack).items() if value != getattr(Crack, key)}


def _crack(entry: dict[str, Any]) -> Crack:
    """The reverse, from what may have been stored as JSON."""

    def frozen(value: Any) -> Any:
        return tuple(map(frozen, value)) if isinstance(value, list) else value

    return Crack(**{key: frozen(value) for key, value in entry.items() if hasattr(Crack, key)})
