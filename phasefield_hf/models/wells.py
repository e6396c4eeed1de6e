"""The wells of a case on one mesh. One that only gives a rate at a point is a source."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from ufl.core.expr import Expr

from phasefield_hf.case.schema import Cluster
from phasefield_hf.models.entries import Point, Wall
from phasefield_hf.models.well_balance import Balance, floor_of
from phasefield_hf.parallel import anywhere, joined, largest

if TYPE_CHECKING:
    from phasefield_hf.models.rock import Rock


class Wells:
    """`totals["wells"]` holds, by name, what each was doing at the end of the last step."""

    def __init__(self, rock: Rock) -> None:
        self._rock, self._wells = rock, rock.case.wells
        self.entries: dict[str, list[Point | Wall]] = {
            name: [Wall(rock, well.boundary)]
            if well.boundary
            else [Point(rock, part) for part in well.clusters or [Cluster(well.point)]]
            for name, well in self._wells.items()
        }
        self.states: dict[str, dict[str, Any]] = rock.totals.setdefault("wells", {})
        for name, well in self._wells.items():
            if name not in self.states:
                nodes, place = self.entries[name][0].nodes, self.entries[name][0].place
                level = (
                    rock.ground.pressure - (rock.space.points - place) @ rock.ground.fluid_weight
                )
                resting = float(np.median(joined(rock.space.comm, level[nodes])))
                self.states[name] = dict.fromkeys(("resting", "pressure", "highest"), resting)
                self.states[name] |= {"rate": 0.0, "clusters": [0.0] * len(well.clusters)}
        self._solved = solved = {
            name: well
            for name, well in self._wells.items()
            if not well.is_source or self.states[name].get("ran_dry")
        }
        self.balance = Balance(rock, self, solved) if solved else None
        self.walls = {k: e[0] for k, e in self.entries.items() if isinstance(e[0], Wall)}
        self._sources: dict[str, tuple[Expr, NDArray]] = {}
        self._given: dict[str, float] = {}
        self.places = {name: self._place(entries) for name, entries in self.entries.items()}

    def _place(self, entries: list[Point | Wall]) -> dict[str, Any]:
        """Where a well enters, the radius of its hole, and the least in-situ stress there."""
        space, n, stresses = self._rock.space, self._rock.s.dimension, []
        for entry in entries:
            cells = space.all_cells[entry.nodes[space.cell_nodes].any(axis=1)]
            least = np.linalg.eigvalsh(self._rock.ground.stress(cells)[:, :n, :n])[:, 0]
            stresses.append(float(np.median(joined(space.comm, least))))
        return {
            "points": [entry.place.tolist() for entry in entries],
            "radius": entries[0].radius if isinstance(entries[0], Wall) else 0.0,
            "least_stress": min(stresses),
        }

    def begin_step(self, start: float, step: float) -> None:
        rock, space = self._rock, self._rock.space
        for name, well in self._wells.items():
            points = [entry.place for entry in self.entries[name] if isinstance(entry, Point)]
            if not all([rock.touches(point) for point in points]):
                self.states[name]["in_rock"] = True
            if name not in self._solved:
                (self._sources[name],) = self.entries[name][0].shares().items()
                pressure, shares = self._sources[name]
                pumped = well.volume(start + step) - well.volume(start)
                self._given[name] = volume = pumped / rock.case.mirror_copies
                space[rock.source(pressure)] += volume / step * shares / rock.volumes
        if self.balance:
            self.balance.begin_step(start, step)

    def entered(self) -> dict[str, dict[Expr, NDArray]]:
        """By well and pressure, the volume that each of this rank's own nodes takes in the step."""
        given = {k: {p: self._given[k] * shares} for k, (p, shares) in self._sources.items()}
        return given | (self.balance.entered() if self.balance else {})

    def _source_pressure(self, name: str) -> float:
        rock, (pressure, shares) = self._rock, self._sources[name]
        mean = shares * (rock.pressure(pressure) + rock.ground.pressure)
        return rock.space.comm.allreduce(float(mean[: rock.space.owned].sum()))

    def _is_below(self, name: str, floor: float) -> bool:
        """Anywhere in the middle of a source, of which a shut crack may pinch off a part."""
        rock, (pressure, shares) = self._rock, self._sources[name]
        middle, comm = shares > 0.1 * largest(rock.space.comm, shares), rock.space.comm
        return anywhere(comm, (rock.pressure(pressure) + rock.ground.pressure)[middle] < floor)

    def run_dry(self, start: float, step: float) -> bool:
        """Whether a source has drawn below its floor. It then needs its pressure as an unknown."""
        dry = [
            name
            for name, well in self._wells.items()
            if name in self._sources
            and well.volume(start + step) < well.volume(start)
            and self._is_below(name, floor_of(self._rock.case, well))
        ]
        for name in dry:
            self.states[name]["ran_dry"] = True
        return bool(dry)

    def accept(self, start: float, step: float) -> tuple[list[float], float]:
        """What each well has pumped in the step, and what all have stored."""
        rock = self._rock
        pumped = {
            k: well.volume(start + step) - well.volume(start) for k, well in self._wells.items()
        }
        for name in self._sources:
            self.states[name]["pressure"] = self._source_pressure(name)
        stored = 0.0
        for name, rise, kept, entered in self.balance.outcome() if self.balance else ():
            state, well = self.states[name], self._wells[name]
            state["pressure"] = state["resting"] + rise
            state["clusters"] = (entered / step).tolist()[: len(well.clusters)]
            stored += kept
            dry = pumped[name] < 0 and state["pressure"] < floor_of(rock.case, well)
            state["ran_dry"] = dry or state.get("ran_dry", False)
            # Just at its floor, a well's pressure cannot tell whether it has had all its rate.
            short = state["ran_dry"] and pumped[name] < 0
            if short or well.pressure_at(start + step / 2) is not None:
                pumped[name] = kept + float(entered.sum())
        for name, state in self.states.items():
            state["rate"], state["highest"] = (
                pumped[name] / step,
                max(state["highest"], state["pressure"]),
            )
        return list(pumped.values()), stored

    def pressure(self, name: str) -> float:
        """Of a well that has it as an unknown, at the present iterate."""
        assert self.balance is not None
        return self.states[name]["resting"] + self.balance.values[self.balance.names.index(name)]

    def wall_forces(self) -> dict[str, NDArray]:
        """By boundary, the nodal forces of the wells' last pressures."""
        forces = {}
        for name, wall in self.walls.items():
            state = self.states[name]
            at_rest, per_pascal = wall.forces(state["resting"])
            forces[wall.name] = at_rest + (state["pressure"] - state["resting"]) * per_pascal
        return forces

    def longest_step(self, start: float, span: float, volume: float) -> float:
        """That in which the wells that hold a pressure take about `volume`.

        Their rate is not known after a change of pressure, so steps begin short and double.
        """
        longest = math.inf
        for name, well in self._wells.items():
            if since := [start - time for time, _ in well.pressure if time <= start + 1e-6 * span]:
                taking = volume / max(self.states[name]["rate"], 1e-300)
                longest = min(longest, max(min(min(since), taking), 1e-3 * span))
        return longest

    def step_after_falls(self, start: float, share: float) -> float:
        """The longest step since a rate fell, as at shut-in, when the flow in a crack turns round.

        In the first, a well falls short of its former rate by `share` of all that it has moved.
        Later ones at most double the time since.
        """
        longest = math.inf
        for well in self._wells.values():
            times, rates = np.reshape(well.schedule, (-1, 2)).T
            moved, fall = np.cumsum(np.abs(rates[:-1]) * np.diff(times)), -np.diff(rates)
            past = (fall > 0) & (moved > 0) & (times[1:] <= start * (1 + 1e-9))
            steps = np.maximum(share * moved[past] / fall[past], start - times[1:][past])
            longest = min(longest, steps.min(initial=math.inf))
        return float(longest)

    def columns(self) -> dict[str, float]:
        row: dict[str, float] = {}
        for name, state in self.states.items():
            row |= {f"{name}.pressure": state["pressure"], f"{name}.rate": state["rate"]}
            row[f"{name}.highest_pressure"] = state["highest"]
            row |= {f"{name}.cluster_{i}.rate": q for i, q in enumerate(state["clusters"])}
        return row

    def warnings(self) -> Iterator[str]:
        for k, name in enumerate(self._wells):
            if self.states[name].get("ran_dry"):
                yield (
                    f"injection.{k} has run dry: its pressure fell to fluid.cavitation_pressure, "
                    f"and it gave less than its rate asks for. See {name}.rate."
                )
            if self.states[name].get("in_rock"):
                fate = "so does when it" if self._rock.case.starts_cracks else "it never"
                yield (
                    f"injection.{k} is a point in whole rock. Its pressure depends on the cells "
                    f"around it, and {fate} breaks the rock. For a real well, mesh the hole, name "
                    "its wall as the well's boundary, and give rock.tensile_strength."
                )
