"""The wells of a case on one mesh. One that only gives a rate at a point is a source."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from ufl.core.expr import Expr

from phasefield_hf.case.schema import Cluster, Injection
from phasefield_hf.fem.symbols import Unknown
from phasefield_hf.models.fractures import Fractures
from phasefield_hf.models.rock.rock import Rock
from phasefield_hf.models.totals import WellState
from phasefield_hf.models.wells.balance import Balance, Well, floor_of
from phasefield_hf.models.wells.entries import Point, Wall
from phasefield_hf.models.wells.pipe import wellhead_pressure
from phasefield_hf.parallel import anywhere, joined, largest

#: A rate that changes by less than this part, and within a row of its last change, is noisy.
NOISE = 0.1


class _Source(NamedTuple):
    """Of a step: the pressure that a well feeds, each node's share, and the modelled volume."""

    pressure: Expr
    shares: NDArray
    volume: float


class Pumped(NamedTuple):
    """In a step: the volume that each well has pumped, and that which all have stored."""

    each: list[float]
    stored: float


class Wells:
    """`states` holds, by name, what each was doing at the end of the last step."""

    def __init__(
        self,
        rock: Rock,
        cracks: Fractures | None,
        pressures: list[Unknown],
        states: dict[str, WellState],
    ) -> None:
        self._rock, self._cracks, self._wells, self.states = rock, cracks, rock.case.wells, states
        self.entries: dict[str, list[Point | Wall]] = {
            name: [Wall(rock, cracks, well.boundary)]
            if well.boundary
            else [Point(rock, cracks, part) for part in well.clusters or [Cluster(well.point)]]
            for name, well in self._wells.items()
        }
        for name, well in self._wells.items():
            if name not in states:
                states[name] = self._at_rest(well, self.entries[name][0])
        self._solved = solved = {
            name: Well(well, self.entries[name], states[name])
            for name, well in self._wells.items()
            if not well.is_source or states[name].ran_dry
        }
        self.balance = Balance(rock, solved, pressures) if solved else None
        self.walls = {k: e[0] for k, e in self.entries.items() if isinstance(e[0], Wall)}
        self._sources: dict[str, _Source] = {}
        self.places = {name: self._place(entries) for name, entries in self.entries.items()}

    def _at_rest(self, well: Injection, entry: Point | Wall) -> WellState:
        space, ground = self._rock.space, self._rock.ground
        level = ground.pressure - (space.points - entry.place) @ ground.fluid_weight
        resting = float(np.median(joined(space.comm, level[entry.nodes])))
        return WellState(resting, resting, resting, 0.0, [0.0] * len(well.clusters))

    def _place(self, entries: list[Point | Wall]) -> dict[str, Any]:
        """Where a well enters, the radius of its hole, and the least in-situ stress there."""
        space, n, stresses = self._rock.space, self._rock.space.s.dimension, []
        for entry in entries:
            cells = space.all_cells[entry.nodes[space.cell_nodes].any(axis=1)]
            least = np.linalg.eigvalsh(self._rock.ground.stress(cells)[:, :n, :n])[:, 0]
            stresses.append(float(np.median(joined(space.comm, least))))
        return {
            "points": [entry.place.tolist() for entry in entries],
            "radius": entries[0].radius if isinstance(entries[0], Wall) else 0.0,
            "least_stress": min(stresses),
        }

    def events(self) -> Iterator[float]:
        """The times at which a rate or a pressure jumps.

        A step pumps the exact volume, so it need not end for the noise of a record of rates.
        """
        row = self._rock.case.time.end / self._rock.case.time.steps
        for well in self._wells.values():
            most = max((abs(rate) for _, rate in well.schedule), default=0.0)
            for (last, before), (time, value) in pairwise([(0.0, math.inf), *well.schedule]):
                scale = max(abs(before), abs(value), NOISE * most)
                if value != before and (
                    time - last >= row or not abs(value - before) < NOISE * scale
                ):
                    yield time
            yield from (time for time, _ in well.proppant)
            stages = pairwise([(0.0, None), *well.pressure])
            yield from (time for (_, before), (time, value) in stages if value != before)

    def begin_step(self, start: float, step: float) -> None:
        rock, space, sources = self._rock, self._rock.space, self._rock.medium.wells
        space[sources.pore_source] = space[sources.crack_source] = 0.0
        for name, well in self._wells.items():
            on_crack = [e.on_crack() for e in self.entries[name] if isinstance(e, Point)]
            self.states[name].in_rock |= not all(on_crack)
            if name not in self._solved:
                ((pressure, shares),) = self.entries[name][0].shares().items()
                volume = (well.volume(start + step) - well.volume(start)) / rock.case.mirror_copies
                self._sources[name] = _Source(pressure, shares, volume)
                source, volumes = sources.pore_source, rock.volumes
                if self._cracks and on_crack[0]:
                    source, volumes = sources.crack_source, self._cracks.volumes
                space[source] += volume / step * shares / np.where(volumes, volumes, 1)
        if self.balance:
            self.balance.begin_step(start, step, self._cracks.size() if self._cracks else 0.0)

    def entered(self) -> dict[str, dict[Expr, NDArray]]:
        """By well and pressure, the volume that each of this rank's own nodes takes in the step."""
        given = {k: {p: volume * shares} for k, (p, shares, volume) in self._sources.items()}
        return given | (self.balance.entered() if self.balance else {})

    def _absolute(self, pressure: Expr) -> NDArray:
        return self._rock.space[pressure] + self._rock.ground.pressure

    def _source_pressure(self, name: str) -> float:
        space, (pressure, shares, _) = self._rock.space, self._sources[name]
        return space.comm.allreduce(float((shares * self._absolute(pressure))[: space.owned].sum()))

    def _is_below(self, name: str, floor: float) -> bool:
        """Anywhere in the middle of a source, of which a shut crack may pinch off a part."""
        comm, (pressure, shares, _) = self._rock.space.comm, self._sources[name]
        middle = shares > 0.1 * largest(comm, shares)
        return anywhere(comm, self._absolute(pressure)[middle] < floor)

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
            self.states[name].ran_dry = True
        return bool(dry)

    def accept(self, start: float, step: float) -> Pumped:
        rock = self._rock
        pumped = {
            k: well.volume(start + step) - well.volume(start) for k, well in self._wells.items()
        }
        for name in self._sources:
            self.states[name].pressure = self._source_pressure(name)
        stored = 0.0
        for name, rise, kept, entered in self.balance.outcome() if self.balance else ():
            state, well = self.states[name], self._wells[name]
            state.pressure = state.resting + rise
            state.clusters = (entered / step).tolist()[: len(well.clusters)]
            stored += kept
            dry = pumped[name] < 0 and state.pressure < floor_of(rock.case, well)
            state.ran_dry = dry or state.ran_dry
            # Just at its floor, a well's pressure cannot tell whether it has had all its rate.
            short = state.ran_dry and pumped[name] < 0
            short |= pumped[name] > 0 and well.max_pressure is not None
            if short or well.pressure_at(start + step / 2) is not None:
                pumped[name] = kept + float(entered.sum())
        for name, state in self.states.items():
            state.rate, state.highest = pumped[name] / step, max(state.highest, state.pressure)
        return Pumped(list(pumped.values()), stored)

    def in_hole(self, boundary: str, points: NDArray) -> NDArray | None:
        """If a boundary is the wall of a hole: the pressure there, at the present iterate."""
        for name, wall in self.walls.items():
            if self.balance and wall.name == boundary:
                rise = self.balance.values[self.balance.names.index(name)]
                column = (points - wall.place) @ self._rock.ground.fluid_weight
                return self.states[name].resting + rise + column
        return None

    def wall_forces(self) -> dict[str, NDArray]:
        """By boundary, the nodal forces of the wells' last pressures."""
        forces = {}
        for name, wall in self.walls.items():
            state = self.states[name]
            at_rest, per_pascal = wall.forces(state.resting)
            forces[wall.name] = at_rest + (state.pressure - state.resting) * per_pascal
        return forces

    def longest_step(self, start: float, stop: float, injected: float, smallest: float) -> float:
        """That which adds a small part of the volume so far, or of the `smallest` that counts."""
        case, share = self._rock.case, self._rock.constants.volume_growth
        span, taken = case.time.end / case.time.steps, share * max(injected, smallest)
        longest = min(self._holding(start, span, taken), self._after_falls(start, share**2))
        before, after = (sum(abs(w.volume(t)) for w in case.injections) for t in (start, stop))
        if after <= before:
            return longest
        return min(longest, share * max(before, smallest) * (stop - start) / (after - before))

    def viscous_time(self) -> float:
        """mu' E^2 / p^3, the time scale of a crack that the highest net pressure p drives."""
        case = self._rock.case
        nets = [state.pressure - self.places[k]["least_stress"] for k, state in self.states.items()]
        if not case.fluid or (net := max(nets, default=0.0)) <= 0:
            return math.inf
        return 12 * case.fluid.viscosity * case.rock.youngs_modulus**2 / net**3

    def _holding(self, start: float, span: float, volume: float) -> float:
        """The step in which the wells that hold a pressure take about `volume`.

        Their rate is not known after a change of pressure, so steps begin short and double.
        """
        longest = math.inf
        for name, well in self._wells.items():
            if since := [start - time for time, _ in well.pressure if time <= start + 1e-6 * span]:
                taking = volume / max(self.states[name].rate, 1e-300)
                longest = min(longest, max(min(min(since), taking), 1e-3 * span))
        return longest

    def _after_falls(self, start: float, share: float) -> float:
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
            row |= {f"{name}.pressure": state.pressure, f"{name}.rate": state.rate}
            row[f"{name}.highest_pressure"] = state.highest
            if (well := self._wells[name]).pipe:
                top = wellhead_pressure(self._rock.case, well, state.pressure, state.rate)
                row[f"{name}.wellhead_pressure"] = top
            row |= {f"{name}.cluster_{i}.rate": q for i, q in enumerate(state.clusters)}
        return row

    def warnings(self) -> Iterator[str]:
        for k, name in enumerate(self._wells):
            if self.states[name].ran_dry:
                yield (
                    f"injection.{k} has run dry: its pressure fell to fluid.cavitation_pressure, "
                    f"and it gave less than its rate asks for. See {name}.rate."
                )
            if self.states[name].in_rock:
                fate = "so does when it" if self._rock.case.starts_cracks else "it never"
                yield (
                    f"injection.{k} is a point in whole rock. Its pressure depends on the cells "
                    f"around it, and {fate} breaks the rock. For a real well, mesh the hole, name "
                    "its wall as the well's boundary, and give rock.tensile_strength."
                )
