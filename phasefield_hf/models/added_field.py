"""One added field on one mesh: what enters with the fluid, its solve, and its ledger."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import ufl
from numpy.typing import NDArray

from phasefield_hf.fem.assembly import BoundForm
from phasefield_hf.models.added_equations import Declared
from phasefield_hf.models.interface import Transport
from phasefield_hf.parallel import highest, largest, total

if TYPE_CHECKING:
    from phasefield_hf.models.rock import Rock

ENTRIES = ("injected", "outflow", "added", "stored")
#: The run warns if upwinding has dissipated this part of what diffusion has, in a row's last step.
SMEARED = 0.25


class AddedField:
    def __init__(self, rock: Rock, declared: Declared) -> None:
        self._rock, self._space, self._declared = rock, rock.space, declared
        self._name, self._initial = declared.field.name, rock.space[declared.field.initial]
        self._cells = [rock.space.all_cells, rock.space.fine][: len(declared.sides)]
        #: The values that boundaries hold, and that wells inject.
        self.held: dict[str, NDArray] = {}
        self.fed: dict[str, float] = {}
        self._forms: dict[tuple[ufl.Form, int], BoundForm] = {}
        self._boundaries: dict[str, NDArray] = {}

    def set_up(self) -> None:
        """A run that is under way loads its own values afterwards."""
        space, rock = self._space, self._rock
        for side in self._declared.sides:
            space[side.value] = space[side.felt] = self._initial
        level = self._sum(self._initial * rock.volumes) / self._sum(rock.volumes)
        book = dict.fromkeys((*ENTRIES, "moved"), 0.0) | {"level": level, "wells": {}}
        self._book = rock.totals.setdefault("fields", {}).setdefault(self._name, book)

    @cached_property
    def _solver(self) -> Transport:
        pairs = zip(self._declared.unknowns, self._cells, strict=True)
        unknowns = [replace(unknown, cells=cells) for unknown, cells in pairs]
        return self._rock.linear.transport(self._space, unknowns, self._declared.advection)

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
        return np.any(
            [space.marked(space.cell_nodes[space[self._rock.s.rock_source] != 0]), *faces], 0
        )

    @cached_property
    def _balances(self) -> list[tuple[ufl.Form, ufl.Form, ufl.Form]]:
        """For each side: the fluid's content, its other gain, and its outflow."""
        s = self._rock.s
        return [(*s.flows[p][1:3], s.added.outflow(p, 1, 1)) for p in self._declared.pressures]

    def begin_step(self) -> None:
        """The state is still that of the step's start."""
        self._contents = [self._vector(forms[0], k) for k, forms in enumerate(self._balances)]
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
        self._last = kept, sources, conducted

        change = self._change()
        for side in sides if change >= self._rock.case.solver.tolerance else ():
            space[side.felt] = space[side.value]
        return change

    def _change(self) -> float:
        space, sides, comm = self._space, self._declared.sides, self._space.comm
        where = [
            np.ones(len(space.points), dtype=bool),
            space[self._rock.s.area_density] > 0 if sides[1:] else 0,
        ]
        now, before, felt = (
            np.concatenate(
                [space[getattr(side, name)][w] for side, w in zip(sides, where, strict=False)]
            )
            for name in ("value", "before", "felt")
        )
        high, low = highest(comm, [now.max(initial=-np.inf), -now.min(initial=np.inf)])
        size = max(high + low, largest(comm, now - before), 1e-6 * max(high, low), 1e-300)
        return largest(comm, now - felt) / size

    def _sources(
        self, outside: NDArray
    ) -> tuple[list[NDArray], dict[str, tuple[list[NDArray], NDArray | float]]]:
        """The fluid that each side's nodes have kept; and by well, or "" for all else, the volumes
        that they have been given, and the value of what came in."""
        if not self._balances:
            return [], {}
        sources: dict[str, tuple[list[NDArray], NDArray | float]] = {}
        kept = [
            self._vector(content, k) - self._contents[k] + self._vector(gain, k)
            for k, (content, gain, _) in enumerate(self._balances)
        ]
        kept[0] *= "pore_pressure" in self._rock.solved  # Tight rock has no balance of its pores.
        rest = [kept[k] + self._vector(forms[2], k) for k, forms in enumerate(self._balances)]
        for name, entered in self._rock.wells.entered().items():
            volumes = [entered.get(pressure, 0 * outside) for pressure in self._declared.pressures]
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
        nodes = np.any([entry.nodes for entry in self._rock.wells.entries[well]], axis=0)
        return self._sum(values * nodes) / self._sum(nodes)

    def accept(self) -> None:
        """Enter the last solve. Each entry is measured from the fields, none from the others."""
        declared, book, (kept, sources, conducted) = self._declared, self._book, self._last
        if not declared.carried:
            return
        level, entries = book["level"], dict.fromkeys(ENTRIES, 0.0)
        values = [self._space[side.value] - level for side in declared.sides]
        entries["outflow"], moved = -conducted, abs(conducted)
        for name, (volumes, value) in sources.items():
            pairs = zip(volumes, values, strict=True)
            net = sum(self._sum(v * np.where(v > 0, value - level, own)) for v, own in pairs)
            entries["injected" if name else "outflow"] += net if name else -net
            moved += abs(net)
            if name:
                book["wells"][name] = self._mixed(name, volumes)
        stored = [self._vector(form, k) for k, form in enumerate(declared.stored)]
        stored += [volume * own for volume, own in zip(kept, values, strict=False)]
        entries["stored"] = sum(map(self._sum, stored))
        entries["added"] = -sum(self._sum(self._vector(term, 0)) for term in declared.terms)
        entries["moved"] = max(moved, sum(self._sum(np.abs(part)) for part in stored))
        for name, value in entries.items():
            book[name] += self._rock.case.mirror_copies * value
        book["smeared"] = self._solver.smearing() > SMEARED

    def ledger(self) -> dict[str, float]:
        book = self._book
        lost = book["injected"] + book["added"] - book["outflow"] - book["stored"]
        rounding = 1e3 * self._rock.rounding * abs(book["level"]) + 1e-300
        return {name: book[name] for name in ENTRIES} | {
            "error": abs(lost) / max(book["moved"], rounding)
        }

    def values(self) -> tuple[NDArray, NDArray]:
        """In the rock, and in the cracks."""
        sides = self._declared.sides
        return self._space[sides[0].value], self._space[sides[-1].value]

    def at_wells(self) -> dict[str, float]:
        wells, known = self._rock.case.wells if self._balances else (), self._book["wells"]
        return {
            f"{well}.{self._name}": known[well]
            if well in known
            else self._resting(well, self._initial)
            for well in wells
        }

    def warnings(self) -> Iterator[str]:
        if self._book.get("smeared"):
            yield (
                f"The flow carries the {self._name} faster than it diffuses across a cell. Its "
                "front does not oscillate, but is wider than it should be. To see by how much, run "
                "again with a smaller mesh.max_size and phase_field.length."
            )
        if self._declared.carried and self.ledger()["error"] > 1e-3:
            yield f"The ledger of the {self._name} is out by more than 0.1 %."
