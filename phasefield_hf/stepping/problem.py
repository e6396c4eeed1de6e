"""A model on one mesh, with its solvers, and the start and end of a step.

The grid's arrays hold the state that was last accepted, and a step works on a copy. So a
failed step is rolled back whole, and the grid alone can be refined, rebalanced or stored.
"""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from ufl.core.expr import Expr

from phasefield_hf.case.schema import Case
from phasefield_hf.fem.symbols import Unknown, is_nodal
from phasefield_hf.fem.system import System
from phasefield_hf.linear.pool import Pool
from phasefield_hf.mesh.build import follow
from phasefield_hf.mesh.grid import Grid
from phasefield_hf.mesh.sharp.relaying import Cargo
from phasefield_hf.mesh.zone import Zone
from phasefield_hf.models.interface import BoundModel, Cracking, Damage, LinearSolvers, Tables
from phasefield_hf.stepping.damage import DamageSolver
from phasefield_hf.stepping.fine_zone import FineZone, extension
from phasefield_hf.stepping.newton import FINAL, NewtonSolver
from phasefield_hf.stepping.predictor import Predictor
from phasefield_hf.stepping.timing import Timings

MakeModel = Callable[[Grid, LinearSolvers], BoundModel]
#: Marks the arrays of an unfinished step while they pass to another mesh.
TRIAL = "trial."
#: The name in the history of the cracks' area in a unit volume.
DENSITY = "area_density"


class Problem:
    def __init__(
        self, case: Case, make_model: MakeModel, grid: Grid, timings: Timings, effort: Counter[str]
    ) -> None:
        self.case, self.grid, self.comm = case, grid, grid.comm
        self.timings, self.effort, self.step = timings, effort, 0.0
        #: The model's tables as they were stored, by prefix.
        self.tables: dict[str, Tables] = {}
        self._solvers = Pool()
        self.model = model = make_model(grid, self._solvers)
        self.space = space = model.space
        unknowns = model.unknowns()
        self.system = System(space, unknowns, model.uncoupled, model.changing, model.scalars)
        self.newton = NewtonSolver(self.system, model.nonlinearity, case.solver, effort)
        self._predictor = Predictor(self.comm)
        fields = self.system.fields.values()
        self._contents = {f: space.form(c, f.cells) for f in fields if (c := f.unknown.content)}
        if model.cracking:
            self.fine_zone = FineZone(space, self.damage)
            self._damage_solver = DamageSolver(space, self.damage.unknown, case.solver.petsc)
            self._solvers.made.append(self._damage_solver)

    def start(self) -> None:
        """Find the state at time 0, and accept it."""
        self.model.start(self.solve_damage, self._balance)
        self.store()

    def _balance(self, unknowns: list[Unknown], load: NDArray) -> None:
        """Solve for some unknowns alone, under a load on the first."""
        model = self.model
        self._look_back()
        system = System(self.space, unknowns, model.uncoupled, model.changing)
        system.fields[unknowns[0].symbol].offset = load
        system.refresh(same_matrix=False)
        newton = NewtonSolver(system, model.nonlinearity, self.case.solver, Counter())
        newton.begin_step()
        newton.solve(FINAL)
        newton.destroy()

    @property
    def grows(self) -> bool:
        return self.case.propagates and self.model.cracking is not None

    @property
    def cracks(self) -> Cracking:
        assert self.model.cracking is not None
        return self.model.cracking

    @property
    def damage(self) -> Damage:
        return self.cracks.damage

    @property
    def d(self) -> NDArray:
        """The phase field, as a writable view."""
        return self.space[self.damage.unknown.symbol]

    @property
    def iterated(self) -> list[Expr]:
        """The fields that a step solves for."""
        active_set = self.model.nonlinearity.active_set if self.model.nonlinearity else ()
        return [*self.system.fields, self.damage.unknown.symbol, *active_set]

    def solve_damage(self, lower: NDArray, upper: NDArray, tolerance: float) -> None:
        self._damage_solver.solve(lower, upper, tolerance)

    def near_edge(self) -> bool:
        """Whether the cracks need more fine cells than they have."""
        return self.fine_zone.near_edge()

    def store(self, prefix: str = "") -> None:
        """Copy the history into the grid. Without a prefix it becomes the accepted state."""
        self.tables[prefix] = self.cracks.tables if self.model.cracking else {}
        for name, kept in self.model.history.items():
            values = self.space[kept.symbol]
            if is_nodal(kept.symbol):
                self.grid.point_data[prefix + name] = self.space.to_grid(values)
            else:
                self.grid.cell_data[prefix + name] = values.copy()

    def load(self, prefix: str = "") -> None:
        """The reverse of `store`. Arrays with a prefix leave the grid.

        History that the grid lacks, being newer than its checkpoint, stays as it is.
        """
        take = dict.pop if prefix else dict.__getitem__
        for name, kept in self.model.history.items():
            nodal = is_nodal(kept.symbol)
            data = self.grid.point_data if nodal else self.grid.cell_data
            if prefix + name in data:
                values = take(data, prefix + name)
                self.space[kept.symbol] = self.space.from_grid(values) if nodal else values
        if self.model.cracking:
            self.cracks.restore(self.tables[prefix])

    def resume(self) -> None:
        """Take the trial state as a first guess. What the step prescribes stays as it is."""
        given = {field: field.values.copy() for field in self.system.fields.values()}
        self.load(TRIAL)
        for field, values in given.items():
            if (fixed := field.unknown.fixed) is not None:
                field.values[fixed.ravel()] = values[fixed.ravel()]

    def shelve(self) -> None:
        """Keep the trial state in the grid, and go back to the accepted one."""
        self.store(TRIAL)
        self.load()

    def cargo(self) -> Cargo:
        """Ready the grid for a mesh that is made anew. Of a trial state, only what is iterated on
        goes along, and what is in proportion to the cracks' area goes without that factor."""
        grid, kinds, iterated = self.grid, dict[str, str](), set(self.iterated)
        area = grid.point_data[DENSITY][:, None]
        for name, kept in self.model.history.items():
            kinds |= dict.fromkeys(
                [name] + [TRIAL + name] * (kept.symbol in iterated), kept.carried
            )
            if kept.per_area:
                grid.point_data[name] = grid.point_data[name] / np.where(area > 0, area, np.inf)
        return Cargo(kinds, DENSITY, self.damage.zone)

    def settle(self, held: object, with_tips: bool) -> None:
        """Take up the state that has been carried to this mesh, and accept it."""
        self.load()
        self.model.settle(held, self._balance, self.solve_damage if with_tips else None)
        self.store()

    def grid_around(self, targets: NDArray, zone: Zone) -> Grid:
        """One that is fine around these points too, holding the states that this one does."""
        space, data, samples = self.space, self.grid.point_data, {}
        extended, jumps = extension(space), []
        for name, kept in self.model.history.items():
            for key in (key for key in (name, TRIAL + name) if key in data | self.grid.cell_data):
                if kept.extended:
                    data[key] = space.to_grid(extended(space.from_grid(data[key])))
                if kept.symbol.ufl_element().is_quadrature:
                    samples[key] = space.s.points
                jumps += [key] * kept.jump
        return follow(self.case, zone, self.grid, targets, samples, zone.later, jumps)

    def _look_back(self) -> None:
        for kept in self.model.history.values():
            if kept.before is not None:
                self.space[kept.before] = self.space[kept.symbol]

    def begin_step(self, start: float, step: float, anew: bool = True) -> None:
        """Go back to the accepted state, and set the loads of a step from it."""
        self.load()
        self._look_back()
        for field, form in self._contents.items():
            field.offset = form.vector()
        self.model.begin_step(start, step, anew)
        for symbol, load in self.model.nodal_loads().items():
            self.system.fields[symbol].offset = load
        self.system.refresh(math.isclose(step, self.step, rel_tol=1e-12))
        self.step = step
        self.newton.begin_step()

    def predict(self) -> bool:
        """Move the unknowns to where the last steps were heading. Returns whether it did."""
        guess = self._predictor.guess(self.step)
        if guess is not None:
            self.system.x.array[:] = guess
            self.system.write(self.system.x)
        return guess is not None

    def accept(self, start: float) -> None:
        with self.timings("band"):
            self.model.accept(start, self.step, self.system.reaction)
        if self.case.solver.accelerate and not self.grows:  # a tip moves in jumps
            self._predictor.record(self.system.read().array_r, self.step)
        self.store()

    def destroy(self) -> None:
        """Free the factorisations, before those of a new mesh are made."""
        for solver in (self.newton, *self._solvers.made):
            solver.destroy()
