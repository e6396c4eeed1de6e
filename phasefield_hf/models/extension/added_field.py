"""One added field on one mesh: what enters with the fluid, its solve, and its balance."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import ufl
from numpy.typing import NDArray

from phasefield_hf.fem.assembly import BoundForm
from phasefield_hf.models.extension.added_equations import FieldEquations
from phasefield_hf.models.fractures import Fractures
from phasefield_hf.models.interface import LinearSolvers, Transport
from phasefield_hf.models.rock.rock import Rock
from phasefield_hf.models.totals import FieldBalance
from phasefield_hf.models.wells.wells import Wells
from phasefield_hf.parallel import highest, largest, total

#: The run warns if upwinding has dissipated this part of what diffusion has, in a row's last step.
SMEARED = 0.25
#: By well, or "" for all else: the volumes that each side's nodes are given, and their value.
Sources = dict[str, tuple[list[NDArray], NDArray | float]]


class Surroundings(NamedTuple):
    """What added fields read of the model."""

    rock: Rock
    wells: Wells
    linear: LinearSolvers
    cracks: Fractures | None
    #: Tight rock has no balance of its pores.
    solves_pores: bool


class _Solve(NamedTuple):
    """The fluid that each side's nodes have kept, their sources, and what held nodes conducted."""

    kept: list[NDArray]
    sources: Sources
    conducted: float


class AddedField:
    def __init__(
        self, equations: FieldEquations, around: Surroundings, balances: dict[str, FieldBalance]
    ) -> None:
        self._around, self._rock, self._space = around, around.rock, around.rock.space
        self._declared, self._balances, space = equations, balances, self._space
        self._name, self._initial = equations.field.name, space[equations.field.initial]
        self._cells = [space.all_cells, space.cracked][: len(equations.sides)]
        #: The values that boundaries hold, and that wells inject.
        self.held: dict[str, NDArray] = {}
        self.fed: dict[str, float] = {}
        self._forms: dict[tuple[ufl.Form, int], BoundForm] = {}
        self._boundaries: dict[str, NDArray] = {}
        #: The fluid at each side's nodes at the start of the step, and the step's last solve.
        self._contents = [np.zeros(len(space.points)) for _ in equations.carriers]
        self._last: _Solve | None = None

    def initialise(self) -> None:
        """Take the initial values. A run that is under way loads its own afterwards."""
        for side in self._declared.sides:
            self._space[side.value] = self._space[side.felt] = self._initial
        level = self._sum(self._initial * self._rock.volumes) / self._sum(self._rock.volumes)
        self._balances.setdefault(self._name, FieldBalance(level))

    @property
    def _book(self) -> FieldBalance:
        return self._balances[self._name]

    @cached_property
    def _solver(self) -> Transport:
        pairs = zip(self._declared.unknowns, self._cells, strict=True)
        unknowns = [replace(unknown, cells=cells) for unknown, cells in pairs]
        return self._around.linear.transport(self._space, unknowns, self._declared.advection)

    def _sum(self, nodal: NDArray) -> float:
        return float(total(self._space.comm, nodal[: self._space.owned].sum()))

    def _vector(self, form: ufl.Form, side: int) -> NDArray:
        if (form, side) not in self._forms:
            self._forms[form, side] = self._space.form(form, self._cells[side], boundary=False)
        return self._forms[form, side].vector()

    def _nodes(self, boundary: str) -> NDArray:
        if boundary not in self._boundaries:
            space, grid = self._space, self._space.grid
            nodes = space.node_of_point[grid.facet_nodes(grid.facets(boundary))]
            self._boundaries[boundary] = space.marked(nodes)
        return self._boundaries[boundary]

    @cached_property
    def _open(self) -> NDArray:
        """A mask of the nodes where fluid may come or go without a well."""
        space, sides = self._space, self._rock.case.boundaries.items()
        faces = [self._nodes(k) for k, side in sides if side.pressure is not None or side.influx]
        supplied = space[self._rock.symbols.source] != 0
        return np.any([space.marked(space.cell_nodes[supplied]), *faces], 0)

    def begin_step(self) -> None:
        """The state is still that of the step's start."""
        carriers, self._last = enumerate(self._declared.carriers), None
        self._contents = [self._vector(fluid.content, k) for k, fluid in carriers]
        for side in self._declared.sides:
            self._space[side.felt] = self._space[side.value]

    def update(self) -> float:
        """Solve for it. Returns its change since the others last felt it, over its range."""
        space, sides = self._space, self._declared.sides
        fixed, outside = np.zeros(len(space.points), dtype=bool), self._initial.copy()
        for name, values in self.held.items():
            nodes = self._nodes(name)
            outside[nodes] = space[sides[0].value][nodes] = values[nodes]
            fixed |= nodes
        kept, sources = self._sources(outside)
        inflows = [(0 * outside, 0 * outside) for _ in sides]
        for volumes, value in sources.values():
            for (entering, brought), volume in zip(inflows, volumes, strict=True):
                entering += np.maximum(volume, 0)
                brought += np.maximum(volume, 0) * value
        conducted = self._solver.solve(fixed, inflows)
        self._last = _Solve(kept, sources, conducted)

        change = self._change()
        for side in sides if change >= self._rock.case.solver.tolerance else ():
            space[side.felt] = space[side.value]
        return change

    def _change(self) -> float:
        space, sides, comm = self._space, self._declared.sides, self._space.comm
        where = [np.ones(len(space.points), dtype=bool)]
        where += [cracks.wet()] if sides[1:] and (cracks := self._around.cracks) else []
        now, before, felt = (
            np.concatenate(
                [space[getattr(side, name)][w] for side, w in zip(sides, where, strict=False)]
            )
            for name in ("value", "before", "felt")
        )
        high, low = highest(comm, [now.max(initial=-np.inf), -now.min(initial=np.inf)])
        size = max(high + low, largest(comm, now - before), 1e-6 * max(high, low), 1e-300)
        return largest(comm, now - felt) / size

    def _sources(self, outside: NDArray) -> tuple[list[NDArray], Sources]:
        """The fluid that each side's nodes have kept, and their sources."""
        if not (carriers := self._declared.carriers):
            return [], {}
        sources: Sources = {}
        kept = [
            self._vector(fluid.content, k) - self._contents[k] + self._vector(fluid.gain, k)
            for k, fluid in enumerate(carriers)
        ]
        kept[0] *= self._around.solves_pores
        rest = [kept[k] + self._vector(fluid.outflow, k) for k, fluid in enumerate(carriers)]
        for name, entered in self._around.wells.entered().items():
            volumes = [entered.get(fluid.pressure, 0 * outside) for fluid in carriers]
            rest = [other - volume for other, volume in zip(rest, volumes, strict=True)]
            sources[name] = volumes, self._mixed(name, volumes)
        return kept, sources | {"": ([other * self._open for other in rest], outside)}

    def _mixed(self, well: str, volumes: list[NDArray]) -> float:
        """The value in a well. What it draws at some nodes mixes with what is pumped into it."""
        values = [self._space[side.value] for side in self._declared.sides]
        drawn, given = ([np.maximum(sign * v, 0) for v in volumes] for sign in (-1, 1))
        taken, fed = (self._sum(np.sum(parts, axis=0)) for parts in (drawn, given))
        brought = self._sum(np.sum(np.multiply(drawn, values), axis=0))
        pumped = max(fed - taken, 0.0)
        if not taken + pumped:
            return self._resting(well, values[-1])
        own = self.fed[well] if well in self.fed else self._resting(well, self._initial)
        return (brought + pumped * own) / (taken + pumped)

    def _resting(self, well: str, values: NDArray) -> float:
        nodes = np.any([entry.nodes for entry in self._around.wells.entries[well]], axis=0)
        return self._sum(values * nodes) / self._sum(nodes)

    def accept(self) -> None:
        """Enter the last solve. Each entry is measured from the fields, none from the others."""
        declared, book, copies = self._declared, self._book, self._rock.case.mirror_copies
        if not (declared.stored and self._last):
            return
        kept, sources, conducted = self._last
        values = [self._space[side.value] - book.level for side in declared.sides]
        injected, outflow, moved = 0.0, -conducted, abs(conducted)
        for name, (volumes, value) in sources.items():
            pairs = zip(volumes, values, strict=True)
            net = sum(self._sum(v * np.where(v > 0, value - book.level, own)) for v, own in pairs)
            moved += abs(net)
            if name:
                injected, book.wells[name] = injected + net, self._mixed(name, volumes)
            else:
                outflow -= net
        stored = [self._vector(form, k) for k, form in enumerate(declared.stored)]
        stored += [volume * own for volume, own in zip(kept, values, strict=False)]
        book.injected += copies * injected
        book.outflow += copies * outflow
        book.stored += copies * sum(map(self._sum, stored))
        book.added -= copies * sum(self._sum(self._vector(term, 0)) for term in declared.terms)
        book.moved += copies * max(moved, sum(self._sum(np.abs(part)) for part in stored))
        book.smeared = bool(self._solver.smearing() > SMEARED)

    def balance(self) -> dict[str, float]:
        book = self._book
        lost = book.injected + book.added - book.outflow - book.stored
        rounding = 1e3 * self._rock.rounding * abs(book.level) + 1e-300
        return {
            **{name: getattr(book, name) for name in ("injected", "outflow", "added", "stored")},
            "error": abs(lost) / max(book.moved, rounding),
        }

    def values(self) -> tuple[NDArray, NDArray]:
        """In the rock, and in the cracks."""
        sides = self._declared.sides
        return self._space[sides[0].value], self._space[sides[-1].value]

    def at_wells(self) -> dict[str, float]:
        wells, known = self._rock.case.wells if self._declared.carriers else (), self._book.wells
        return {
            f"{well}.{self._name}": known[well]
            if well in known
            else self._resting(well, self._initial)
            for well in wells
        }

    def warnings(self) -> Iterator[str]:
        if self._book.smeared:
            yield (
                f"The flow carries the {self._name} faster than it diffuses across a cell. Its "
                "front does not oscillate, but is wider than it should be. To see by how much, run "
                "again with a smaller mesh.max_size and phase_field.length."
            )
        if self._declared.stored and self.balance()["error"] > 1e-3:
            yield f"The balance of the {self._name} is out by more than 0.1 %."
