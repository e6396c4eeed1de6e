"""The wells whose pressure is an unknown, and their balance of volume over a step:

    storage x (rise of p) + (gain of the hole's volume) + sum of dt q = dt Q, or p is given.

The flow q to each node follows from the fall of pressure towards it, r q |q| + q / G. Perforations
give r. G is so large that the second term is next to nothing. A well that withdraws is held at the
floor of pressure by the same G, once it has reached it, and one that injects at its `max_pressure`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from ufl.core.expr import Expr

from phasefield_hf.case.schema import Case, Injection
from phasefield_hf.fem.scalars import Links, Scalars, Slopes
from phasefield_hf.fem.symbols import Unknown
from phasefield_hf.models.rock.rock import Rock
from phasefield_hf.models.totals import WellState
from phasefield_hf.models.wells.entries import Point, Wall


class Well(NamedTuple):
    injection: Injection
    entries: list[Point | Wall]
    state: WellState


@dataclass(frozen=True)
class _Step:
    """What is given for a step, with a row for each well. Pressures are less those at time 0."""

    length: float
    #: G dt.
    stiffness: float
    old: NDArray
    pumped: NDArray
    #: Whether it holds a pressure, and which; and the least and the most that it may have.
    holding: NDArray
    target: NDArray
    floor: NDArray
    ceiling: NDArray
    #: On the walls' nodes: the force at rest, and that of each pascal more.
    released: NDArray
    pressing: NDArray


def floor_of(case: Case, well: Injection) -> float:
    """The pressure below which a well withdraws no more. The paper's coupling has none."""
    withdraws = any(rate < 0 for _, rate in well.schedule)
    if withdraws and case.fluid and case.model.coupling == "two_pressure":
        return case.fluid.cavitation_pressure
    return -np.inf


class _Outlets:
    """The links of the wells to one pressure field."""

    def __init__(self, symbol: Expr, nodes: list[NDArray], wells: NDArray) -> None:
        #: The number of each link's entry.
        self.entry = np.repeat(np.arange(len(nodes)), [len(part) for part in nodes])
        self.links = Links(symbol, np.concatenate(nodes), wells[self.entry])
        self.share = self.head = np.zeros(len(self.entry))
        #: The fall of pressure, the flow and its slope where they were last linearised.
        self.last: tuple[NDArray, NDArray, NDArray] | None = None


class Balance(Scalars):
    """The unknowns are the wells' pressures, less those at time 0."""

    def __init__(self, rock: Rock, solved: dict[str, Well], pressures: list[Unknown]) -> None:
        self._rock, self._solved, space = rock, list(solved.values()), rock.space
        self._entries = [entry for well in self._solved for entry in well.entries]
        self._well = np.repeat(np.arange(len(solved)), [len(w.entries) for w in self._solved])
        storage = np.array([well.injection.storage for well in self._solved])
        self._storage = storage / rock.case.mirror_copies
        self._resistance = np.array([entry.resistance for entry in self._entries])
        self._resting = np.array([well.state.resting for well in self._solved])
        self.values = self._accepted()
        self.names, self.relaxation = list(solved), np.zeros(len(solved))

        owned, self._outlets = np.arange(len(space.points)) < space.owned, []
        for unknown in pressures:
            cells = space.all_cells if unknown.cells is None else unknown.cells
            present = owned & space.marked(space.cell_nodes[cells])
            nodes = [np.flatnonzero(entry.nodes & present) for entry in self._entries]
            self._outlets.append(_Outlets(unknown.symbol, nodes, self._well))
            self.unit, self.weight = unknown.unit, unknown.weight
        self.block = tuple(outlets.links.symbol for outlets in self._outlets)

        self._walls = {
            int(k): e for k, e in zip(self._well, self._entries, strict=True) if isinstance(e, Wall)
        }
        holder = np.full(space.points.shape, -1)
        for k, wall in self._walls.items():
            holder[wall.nodes & owned] = k
            self.relaxation[k] = wall.area * wall.radius / rock.case.rock.youngs_modulus
        places = np.flatnonzero(holder >= 0)
        self._wall = Links(rock.symbols.displacement, places, holder.ravel()[places])
        self.links = [outlets.links for outlets in self._outlets] + [self._wall] * bool(self._walls)
        # Until a step begins, the wells are shut and nothing flows.
        none, unloaded = np.zeros(len(solved)), np.zeros(len(places))
        self._step = _Step(
            1.0,
            1.0,
            self._accepted(),
            none,
            none > 0,
            none,
            none - np.inf,
            none + np.inf,
            unloaded,
            unloaded,
        )

    def _accepted(self) -> NDArray:
        return np.array([well.state.pressure for well in self._solved]) - self._resting

    def begin_step(self, start: float, step: float, crack_size: float) -> None:
        rock, space, resting = self._rock, self._rock.space, self._resting
        wells = [well.injection for well in self._solved]
        given = np.array([well.pressure_at(start + step / 2) for well in wells], dtype=float)
        floor = np.array([floor_of(rock.case, well) for well in wells]) - resting
        pumped = np.array([well.volume(start + step) - well.volume(start) for well in wells])
        forces = np.zeros((2, *space.points.shape))
        for k, wall in self._walls.items():
            forces += wall.forces(resting[k])
        self._step = _Step(
            step,
            self._uptake(step, crack_size),
            self._accepted(),
            pumped / rock.case.mirror_copies,
            ~np.isnan(given),
            np.nan_to_num(given - resting),
            np.where(pumped >= 0, -np.inf, floor),
            np.where(pumped > 0, [w.max_pressure or np.inf for w in wells] - resting, np.inf),
            *forces.reshape(2, -1)[:, self._wall.entries],
        )
        self.values[:] = self._step.old

        shares = [entry.shares() for entry in self._entries]
        places = np.array([self._entries[k].place for k in np.searchsorted(self._well, self._well)])
        for outlets in self._outlets:
            symbol, nodes, well = outlets.links
            outlets.share, outlets.last = np.zeros(len(nodes)), None
            for k, of_entry in enumerate(shares):
                if symbol in of_entry:
                    outlets.share[outlets.entry == k] = of_entry[symbol][nodes[outlets.entry == k]]
            column = (space.points[nodes] - places[outlets.entry]) @ rock.ground.fluid_weight
            outlets.head = resting[well] + column - rock.ground.pressure[nodes]

    def _uptake(self, step: float, crack_size: float) -> float:
        """G dt: far more, for each pascal, than cracks, holes and pores can take in a step."""
        rock, case, n = self._rock, self._rock.case, self._rock.space.s.dimension
        assert case.fluid is not None
        sizes = [crack_size ** (1 / (n - 1)), 10 * rock.length]
        size = max(sizes + [wall.area ** (1 / (n - 1)) for wall in self._walls.values()])
        leaking = step * max(part.most_permeability for part in case.rocks) / case.fluid.viscosity
        uptake = size**n / case.rock.youngs_modulus + leaking * size ** (n - 2)
        return rock.constants.well_stiffness * (uptake + self._storage.max())

    def _flows(self, outlets: _Outlets) -> tuple[NDArray, NDArray]:
        """The fall of pressure along each link, and the flow that it would give a whole entry."""
        symbol, nodes, well = outlets.links
        fall = self.values[well] - self._rock.space[symbol][nodes] + outlets.head
        linear, square = self._step.length / self._step.stiffness, self._resistance[outlets.entry]
        return fall, 2 * fall / (linear + np.sqrt(linear**2 + 4 * square * np.abs(fall)))

    def _volumes(self) -> tuple[list[NDArray], NDArray, NDArray]:
        """Of the step: through each link, through each entry, and stored in each well."""
        space, s = self._rock.space, self._rock.symbols
        passed = [self._step.length * o.share * self._flows(o)[1] for o in self._outlets]
        count = len(self._entries)
        entered = sum(
            np.bincount(o.entry, v, count) for o, v in zip(self._outlets, passed, strict=True)
        )
        _, places, well = self._wall
        moved = space[s.displacement].ravel()[places] - space[s.old_displacement].ravel()[places]
        gained = np.bincount(well, self._step.pressing * moved, len(self.values))
        sums = space.comm.allreduce(np.r_[entered, gained].astype(float))
        return passed, sums[:count], sums[count:] + self._storage * (self.values - self._step.old)

    def entered(self) -> dict[str, dict[Expr, NDArray]]:
        links = [(o.links, v) for o, v in zip(self._outlets, self._volumes()[0], strict=True)]
        count = len(self._rock.space.points)
        return {
            name: {p: np.bincount(at, v * (well == k), count) for (p, at, well), v in links}
            for k, name in enumerate(self.names)
        }

    def _held(self) -> NDArray:
        return self._step.holding | (self._beyond() != 0)

    def _beyond(self) -> NDArray:
        return self.values - np.clip(self.values, self._step.floor, self._step.ceiling)

    def residuals(self) -> tuple[list[NDArray], NDArray]:
        passed, entered, stored = self._volumes()
        held = self._step.holding * self._step.stiffness * (self.values - self._step.target)
        held += self._step.stiffness * self._beyond()
        load = self._step.released + self._step.pressing * self.values[self._wall.scalars]
        added = [-volume for volume in passed] + [-load] * bool(self._walls)
        return added, stored + np.bincount(self._well, entered) + held - self._step.pumped

    def imbalance(self) -> float:
        """Of wells with perforations, where a slight change of pressure can be much of the flow."""
        _, entered, stored = self._volumes()
        excess = np.abs(stored + np.bincount(self._well, entered) - self._step.pumped)
        through = (
            np.bincount(self._well, np.abs(entered)) + np.abs(stored) + np.abs(self._step.pumped)
        )
        # The floor is what a thousandth of a pascal drives through them.
        ease = np.divide(1e-3, self._resistance, 0 * entered, where=self._resistance > 0) ** 0.5
        floor = self._step.length * np.bincount(self._well, ease)
        shares = np.maximum(excess - floor, 0) / (through + 1e-300)
        return float(shares[(floor > 0) & ~self._held()].max(initial=0.0))

    def slopes(self) -> tuple[list[Slopes], NDArray]:
        """The flow is a square root of the fall, on which Newton's method goes to and fro. So the
        slope is the chord's to the flow that the last one foretold."""
        slopes = []
        for outlets in self._outlets:
            fall, flow = self._flows(outlets)
            former_fall, former_flow, slope = outlets.last or (fall, flow, np.zeros(1))
            foretold = former_flow + slope * (fall - former_fall)
            chord = self._resistance[outlets.entry] * (np.abs(flow) + np.abs(foretold))
            outlets.last = fall, flow, 1 / (self._step.length / self._step.stiffness + chord)
            link = self._step.length * outlets.share * outlets.last[2]
            slopes.append(Slopes(link, -link, -link, link))
        nothing = np.zeros(len(self._step.pressing))
        slopes += [Slopes(nothing, -self._step.pressing, self._step.pressing, nothing)] * bool(
            self._walls
        )
        return slopes, self._storage + self._held() * self._step.stiffness

    def outcome(self) -> Iterator[tuple[str, float, float, NDArray]]:
        """For each well: its name, its pressure's rise, and of the whole body the volumes that it
        has stored and that each entry has taken."""
        copies, (_, entered, stored) = self._rock.case.mirror_copies, self._volumes()
        for k, name in enumerate(self.names):
            rise, kept = float(self.values[k]), float(copies * stored[k])
            yield name, rise, kept, copies * entered[self._well == k]
