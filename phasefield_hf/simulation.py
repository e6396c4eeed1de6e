"""A case, solved step by step."""

from __future__ import annotations

import math
from dataclasses import asdict
from typing import Any

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from phasefield_hf.case.schema import Case
from phasefield_hf.errors import CaseError, SolverError
from phasefield_hf.mesh.build import first_grid, initial_cracks
from phasefield_hf.mesh.data import MeshData, Snapshot
from phasefield_hf.mesh.grid import Grid
from phasefield_hf.solvers.initial import lay_cracks
from phasefield_hf.solvers.ledger import Ledger
from phasefield_hf.solvers.options import NotConverged
from phasefield_hf.solvers.problem import Problem
from phasefield_hf.solvers.sampling import Sampler
from phasefield_hf.solvers.stepper import Progress, Stepper
from phasefield_hf.solvers.timing import Timings
from phasefield_hf.threads import one_thread

EFFORT = ("staggered_iterations", "newton_iterations", "linear_iterations", "step_cuts")
#: The two openings disagree where they differ by this part of the largest one.
DISAGREEMENT = 0.25


class Simulation:
    """Solves a case and writes nothing. Under MPI, call every method on all ranks."""

    @one_thread()
    def __init__(self, case: Case, comm: MPI.Comm | None = None) -> None:
        self.case, self._timings = case, Timings()
        self.warnings = list(case.warnings)
        with self._timings("mesh"):
            grid, cracks = first_grid(case, comm or MPI.COMM_WORLD)
        _check_points(case, grid)
        interval = case.time.end / case.time.steps
        self._stepper = Stepper(case, grid, cracks, Progress(interval, interval), self._timings)
        if cracks:
            try:
                with self._timings("setup"):
                    lay_cracks(self._stepper.problem, cracks)
            except NotConverged as failure:
                raise SolverError(f"{case.source}: laying the cracks: {failure}") from None
            _check_wells(case, self._stepper.problem)
        self._stepper.problem.store()
        self._stepper.progress.ledger.first_content = self._stepper.problem.measure("pore_content")

    @classmethod
    @one_thread()
    def restore(cls, case: Case, snapshot: Snapshot, comm: MPI.Comm | None = None) -> Simulation:
        """Go on from a snapshot of the same case, on any number of ranks."""
        self = cls.__new__(cls)
        self.case, self._timings = case, Timings()
        self.warnings = list(dict.fromkeys([*case.warnings, *snapshot.state["warnings"]]))
        grid = Grid.distribute(comm or MPI.COMM_WORLD, snapshot.mesh)
        stored = snapshot.state["progress"]
        progress = Progress(**stored | {"ledger": Ledger(**stored["ledger"])})
        self._stepper = Stepper(case, grid, initial_cracks(case, grid), progress, self._timings)
        self._stepper.problem.load()
        return self

    @property
    def time(self) -> float:
        return self._stepper.progress.time

    @property
    def finished(self) -> bool:
        return self.time >= self.case.time.end * (1 - 1e-12)

    @one_thread()
    def step(self) -> dict[str, float]:
        """Advance by one of the case's steps, and return its row of history.csv."""
        if self.finished:
            raise ValueError("the simulation has reached time.end")
        case, stepper = self.case, self._stepper
        number = math.floor(self.time / case.time.end * case.time.steps + 1e-6) + 1
        stepper.effort.clear()
        stepper.advance(case.time.end * min(number / case.time.steps, 1.0))
        problem, ledger = stepper.problem, stepper.progress.ledger
        self._warn()
        size = "crack_length" if case.domain.dimension == 2 else "crack_area"
        return {
            "time": self.time,
            size: case.mirror_copies * problem.measure("area"),
            "crack_volume": ledger.crack,
            "injected_volume": ledger.injected,
            "leaked_volume": ledger.leaked,
            "compressed_volume": ledger.compressed,
            "outflow_volume": ledger.outflow,
            "void_volume": ledger.void,
            "mass_balance_error": ledger.error,
            **{name: stepper.effort[name] for name in EFFORT},
            "cells": problem.grid.cell_count,
            **Sampler(problem).probes(),
            **{f"outflow.{name}": ledger.rates.get(name, 0.0) for name in case.boundaries},
        }

    def _warn(self) -> None:
        case, problem, found = self.case, self._stepper.problem, []
        if case.propagates and not case.mesh.adaptive and problem.front.in_coarse_cells():
            found.append(
                "A crack has grown into coarse cells, where it is too tough and its opening is "
                "wrong. Set mesh.adaptive = true, or a larger mesh.reach."
            )
        if case.model.coupling == "two_pressure" and self._stepper.progress.ledger.error > 1e-3:
            found.append("The fluid ledger is out by more than 0.1 %. See mass_balance_error.")
        if self._stepper.damping:
            found.append(
                "The cracks cut blocks out of the rock, so their motion is damped. An opening lags "
                "by a few per cent of its change in a step, more on long cracks. More time.steps "
                "make that smaller."
            )
        if self.finished and case.cracks and case.model.opening == "pointwise":
            found += _disagreement(Sampler(problem).cracks())
        self.warnings += [text for text in found if text not in self.warnings]

    def cracks(self) -> dict[str, NDArray]:
        """Points on the cracks, with their opening and pressure. The same on all ranks."""
        return Sampler(self._stepper.problem).cracks()

    def fields(self) -> MeshData:
        """This rank's cells, in its own point numbers, with the fields on them."""
        return Sampler(self._stepper.problem).fields()

    def statistics(self) -> dict[str, Any]:
        problem = self._stepper.problem
        return {
            "cells": problem.grid.cell_count,
            "unknowns": problem.system.x.size,
            "linear_solver": problem.hydromechanics.linear.name,
            "timings": dict(self._timings.seconds),
        }

    def snapshot(self) -> Snapshot:
        state = {"progress": asdict(self._stepper.progress), "warnings": list(self.warnings)}
        return Snapshot(self._stepper.problem.grid.data(), state)


def _check_points(case: Case, grid: Grid) -> None:
    points = {f"injection.{k}": well.point for k, well in enumerate(case.injections)}
    points |= {f"probe.{k}": probe.point for k, probe in enumerate(case.probes)}
    problems = [
        f"{case.source}: {key}.point: {list(point)} is outside the mesh. Move it inside."
        for key, point in points.items()
        if not grid.contains(np.array([point]))[0]
    ]
    if problems:
        raise CaseError(*problems)


def _check_wells(case: Case, problem: Problem) -> None:
    problems = [
        f"{case.source}: injection.{k}.point: {list(well.point)} is on no crack, and the rock "
        "takes no fluid. Move it onto a crack, away from its tips, or give rock.permeability."
        for k, well in enumerate(case.injections)
        if problem.s.pore_pressure not in problem.system.fields
        and not problem.front.touches(np.array(well.point))
    ]
    if problems:
        raise CaseError(*problems)


def _disagreement(cracks: dict[str, NDArray]) -> list[str]:
    pointwise, integral = cracks["opening"], cracks["opening_integral"]
    apart = np.abs(pointwise - integral) > DISAGREEMENT * integral.max(initial=0.0)
    if not apart.size or apart.mean() < 0.05:  # the tips alone
        return []
    where = ", ".join(
        f"{axis} from {cracks[axis][apart].min():.4g} to {cracks[axis][apart].max():.4g}"
        for axis in "xyz"
        if axis in cracks
    )
    return [
        f"The pointwise opening disagrees with the integral one along {apart.mean():.0%} of the "
        f"cracks ({where}). It holds only in a fully broken band 2 L wide, which a grown crack "
        'is not. Use the column opening_integral, or set model.opening = "integral".'
    ]
