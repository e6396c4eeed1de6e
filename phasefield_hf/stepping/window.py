"""The cells around the cracks' tips, as a small problem that still feels all the rest.

Only near a tip does a stagger change the equations. Elsewhere they are close to linear, so that
part is eliminated once: its Schur complement is how it answers any change on the window's rim.
The tips can then be staggered in the window alone. The result is only ever a first guess for
the staggers of the whole problem, which decide whether the step has converged.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import ufl
from numpy.typing import NDArray
from scipy.spatial import KDTree
from ufl.core.expr import Expr

from phasefield_hf.fem.patch import Patch
from phasefield_hf.fem.symbols import is_nodal
from phasefield_hf.fem.system import System
from phasefield_hf.linear.schur import schur_complement
from phasefield_hf.mesh.grid import Grid
from phasefield_hf.parallel import on_root
from phasefield_hf.stepping.fine_zone import FAINT
from phasefield_hf.stepping.problem import Problem
from phasefield_hf.stepping.timing import Timings

Fields = dict[Expr, NDArray]


@dataclass
class Surroundings:
    """What a window takes from the whole problem, over the nodes of its patch."""

    values: Fields
    rim: NDArray
    #: For each field, its values that both the window and the rest have.
    shared: Fields
    #: The Schur complement over those, field after field.
    response: NDArray


class Inside(Problem):
    """The problem in the window. It lives on rank 0."""

    def __init__(self, whole: Problem, grid: Grid, surroundings: Surroundings) -> None:
        self._surroundings = surroundings
        case = replace(whole.case, solver=replace(whole.case.solver, petsc={}))
        super().__init__(case, whole.model.on_patch, grid, Timings(), Counter())
        points = self.space.points
        distance = KDTree(points[surroundings.rim[self._source]]).query(points)[0]
        self._beside_rim = distance < self.damage.zone.length

    @property
    def _source(self) -> NDArray:
        return self.space.from_grid(self.grid.point_data["source"])

    def _system(self) -> System:
        self.take(self._surroundings.values)
        damage, order = self.damage, np.argsort(self._source)
        fixed = damage.unknown.fixed | self._surroundings.rim[self._source]
        self.cracks.damage = replace(damage, unknown=replace(damage.unknown, fixed=fixed))
        system = super()._system()
        rows = [
            system.numbers(symbol)[order][shared]
            for symbol, shared in self._surroundings.shared.items()
        ]
        system.surround(np.concatenate(rows), self._surroundings.response)
        return system

    def _order(self, symbol: Expr) -> NDArray:
        return self._source if is_nodal(symbol) else self.grid.cell_data["source"]

    def take(self, values: Fields) -> None:
        for symbol, value in values.items():
            constant = isinstance(symbol, ufl.Constant)
            self.space[symbol] = value if constant else value[self._order(symbol)]

    def enter(self, balanced: Fields, offsets: Fields) -> None:
        """Take a state that the whole problem was solved for, and let the rest hold the rim."""
        source = self._source
        self.newton.begin_step()
        self.take(balanced)
        self._entry = self.d[self._beside_rim]
        self.cracks.follow_damage(monotone=True)
        rim = self._surroundings.rim[source]
        for symbol, field in self.system.fields.items():
            offset = field.offset = offsets[symbol][source]
            offset[rim] += self.system.reaction(symbol)[rim]
        self.system.refresh(same_matrix=False)

    def results(self) -> list[NDArray]:
        return [self.space[symbol][np.argsort(self._order(symbol))] for symbol in self.iterated]

    def near_edge(self) -> bool:
        gained = self.d[self._beside_rim] - self._entry
        return super().near_edge() or gained.max(initial=0.0) > FAINT


class Window:
    """Joins an `Inside` to the whole problem, whose cells `cells` masks. Collective."""

    def __init__(self, problem: Problem, cells: NDArray) -> None:
        self._problem, space = problem, problem.space
        self._patch = patch = Patch(space, space.all_cells[cells])
        others = space.all_cells[~cells]
        self.outside = outside = space.marked(space.cell_nodes[others])
        surroundings = Surroundings(self._values(), patch.nodal(outside), *self._eliminate(others))
        grid = patch.grid()

        def set_up() -> None:
            assert grid is not None
            self._inside = Inside(problem, grid, surroundings)

        on_root(problem.comm, set_up)

    def _values(self) -> Fields:
        space = self._problem.space
        return {symbol: self._patch.read(symbol, space[symbol]) for symbol in space.symbols}

    def _eliminate(self, others: NDArray) -> tuple[Fields, NDArray]:
        space, patch = self._problem.space, self._patch
        rest = self._problem.system.restricted(others)
        shared, rows = {}, []
        for symbol, field in self._problem.system.fields.items():
            within = space.marked(space.cell_nodes[np.intersect1d(patch.cells, field.cells)])
            numbers = patch.nodal(rest.numbers(symbol))
            shared[symbol] = (numbers >= 0) & patch.nodal(within)[:, None]
            rows.append(numbers[shared[symbol]])
        kept = np.concatenate(rows)
        return shared, schur_complement(rest.jacobian(), kept[:0] if space.comm.rank else kept)

    def solve(self, work: Callable[[Inside], bool], former: Fields) -> bool:
        """Do `work` in the window, and take its fields back. If it fails, nothing has changed.

        `former` holds what has been updated since the Newton solve, as it was then.
        """
        problem, patch = self._problem, self._patch
        space, values = problem.space, self._values()
        balanced = values | {symbol: patch.read(symbol, then) for symbol, then in former.items()}
        offsets = {
            symbol: patch.nodal(np.broadcast_to(field.offset, space[symbol].shape))
            for symbol, field in problem.system.fields.items()
        }

        def on_rank_0() -> tuple[bool, list[NDArray], dict[str, NDArray], Counter[str]]:
            inside = self._inside
            inside.effort.clear()
            inside.cracks.restore(problem.cracks.tables)
            inside.enter(balanced, offsets)
            inside.take(values)
            return work(inside), inside.results(), inside.cracks.tables, inside.effort

        outcome, results, tables, effort = on_root(problem.comm, on_rank_0)
        problem.cracks.restore(tables)
        problem.effort.update(effort)
        for symbol, result in zip(problem.iterated, results, strict=True):
            patch.write(symbol, result)
        return outcome

    def destroy(self) -> None:
        if self._problem.comm.rank == 0:
            self._inside.destroy()
