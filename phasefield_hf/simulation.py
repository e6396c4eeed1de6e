"""A case, solved step by step."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from phasefield_hf import physics
from phasefield_hf.case.rules import refuse_added_physics
from phasefield_hf.case.schema import Case
from phasefield_hf.errors import CaseError, SolverError
from phasefield_hf.linear.options import READ, NotConverged
from phasefield_hf.mesh.build import first_grid
from phasefield_hf.mesh.data import MeshData, Snapshot
from phasefield_hf.mesh.grid import Grid
from phasefield_hf.models.extension.public import Model, Parts, described, laws_of
from phasefield_hf.models.recipe import Recipe, recipe_of
from phasefield_hf.models.totals import Totals
from phasefield_hf.stages import Stages
from phasefield_hf.stepping.safeguards import IRREVERSIBLE, OSCILLATED
from phasefield_hf.stepping.stepper import Stepper
from phasefield_hf.stepping.timing import Timings
from phasefield_hf.threads import one_thread

EFFORT = ("staggered_iterations", "newton_iterations", "linear_iterations", "step_cuts")


def _composed(case: Case, model: Model | None, recipe: Recipe | None) -> Recipe:
    laws, parts = laws_of(model := Model() if model is None else model), physics.of_case(case)
    if model.physics:
        refuse_added_physics(case)
        parts = Parts(*parts.each, *model.physics)
    recipe, changes = recipe or recipe_of(case), dict[str, Any](laws)
    return replace(recipe, laws=replace(recipe.laws, **changes), physics=parts)


class Simulation:
    """Solves a case, with a `model` of your own if you give one, and writes nothing.

    Under MPI, call every method on all ranks.
    """

    @one_thread()
    def __init__(
        self,
        case: Case,
        comm: MPI.Comm | None = None,
        *,
        model: Model | None = None,
        _recipe: Recipe | None = None,
    ) -> None:
        self.case, self._timings, self.warnings = case, Timings(), list(case.warnings)
        recipe = _composed(case, model, _recipe)
        totals = Totals(case.time.end / case.time.steps, described(model or Model()))
        with self._timings("mesh"):
            grid, cracks = first_grid(case, recipe.zone(case), comm or MPI.COMM_WORLD)
        problem = self._set_up(Stages(case, recipe, grid, totals, cracks), grid).problem
        try:
            with self._timings("setup"):
                problem.start()
        except NotConverged as failure:
            raise SolverError(f"{case.source}: the state at time 0: {failure}") from None
        totals.start = problem.model.row({})

    @classmethod
    @one_thread()
    def restore(
        cls,
        case: Case,
        snapshot: Snapshot,
        comm: MPI.Comm | None = None,
        *,
        model: Model | None = None,
    ) -> Simulation:
        """Go on from a snapshot of the same case and model, on any number of ranks."""
        self, state, recipe = cls.__new__(cls), snapshot.state, _composed(case, model, None)
        totals = Totals.restored(state["totals"], state["time"], case.time.end / case.time.steps)
        models = totals.model, described(model or Model())
        if models[0] != models[1]:
            then, now = ("; ".join(parts) or "the case's own" for parts in models)
            raise CaseError(
                f"{case.source}: cannot resume: the model was {then}, and is now {now}. Pass the "
                "same model to run, or start again."
            )
        self.case, self._timings = case, Timings()
        self.warnings = list(dict.fromkeys([*case.warnings, *state["warnings"]]))
        grid = Grid.distribute(comm or MPI.COMM_WORLD, snapshot.mesh)
        stepper = self._set_up(Stages(case, recipe, grid, totals), grid)
        stepper.time, stepper.step = state["time"], state["step"]
        stepper.violations = list(state["warnings"])
        stepper.problem.tables[""] = {k: np.array(v) for k, v in state.get("tables", {}).items()}
        stepper.problem.load()
        stepper.problem.store()
        return self

    def _set_up(self, stages: Stages, grid: Grid) -> Stepper:
        self._totals, self._stepper = stages.totals, Stepper(stages, grid, self._timings)
        self._warn(*stages.given.warnings)
        return self._stepper

    @property
    def time(self) -> float:
        """The time that has been reached."""
        return self._stepper.time

    @property
    def finished(self) -> bool:
        """Whether that is the case's end."""
        return self.time >= self.case.time.end * (1 - 1e-12)

    @one_thread()
    def step(self) -> dict[str, float]:
        """Advance by one of the case's steps, and return its row of history.csv."""
        if self.finished:
            raise ValueError("the simulation has reached time.end")
        case, stepper = self.case, self._stepper
        number = math.floor(self.time / case.time.end * case.time.steps + 1e-6) + 1
        stepper.effort.clear()
        stepper.advance(case.time.end * min(number / case.time.steps, 1.0), self._between)
        model, cells = stepper.problem.model, stepper.problem.grid.cell_count
        self._warn(*model.warnings(self.finished))
        self._warn(*self._unread())
        effort: dict[str, float] = {name: stepper.effort[name] for name in EFFORT}
        return {"time": self.time, **model.row(effort | {"cells": cells})}

    def _unread(self) -> list[str]:
        """PETSc's options that have done nothing. The phase field's solver may come late."""
        keys = [k for k in self.case.solver.petsc if self.finished or k.startswith("hm_")]
        comm = self._stepper.problem.comm
        read = set().union(*comm.allgather(READ.intersection(keys))) if keys else set()
        return [
            f"solver.petsc.{key}: no solver has read it, so it does nothing. Check its spelling."
            for key in keys
            if key not in read
        ]

    def _warn(self, *found: str) -> None:
        stepper = self._stepper
        found += (*stepper.violations, *[OSCILLATED] * bool(stepper.effort[IRREVERSIBLE]))
        self.warnings += [text for text in dict.fromkeys(found) if text not in self.warnings]

    def _between(self) -> None:
        self._warn()
        self._on_substep()

    def _on_substep(self) -> None:
        """A run puts its checkpoints and its stop here."""

    def cracks(self) -> dict[str, NDArray]:
        """Points on the cracks, with their opening and pressure. The same on all ranks."""
        return self._stepper.problem.model.cracks()

    def fields(self) -> MeshData:
        """This rank's cells, in its own point numbers, with the fields on them."""
        return self._stepper.problem.model.fields()

    def statistics(self) -> dict[str, Any]:
        problem = self._stepper.problem
        return {
            "cells": problem.grid.cell_count,
            "unknowns": problem.system.x.size,
            "imbalance": self._stepper.imbalance,
            "linear_solver": problem.newton.linear.name,
            "start": self._totals.start,
            "model": self._totals.model,
            **problem.model.summary(),
            "new_cracks": [new.stored() for new in self._totals.new_cracks if new.parent is None],
            "timings": dict(self._timings.seconds),
        }

    def snapshot(self) -> Snapshot:
        state = {"time": self.time, "step": self._stepper.step, "totals": self._totals.stored()}
        problem = self._stepper.problem
        state |= {"tables": problem.tables[""], "warnings": list(self.warnings)}
        return Snapshot(problem.grid.data(), state)
