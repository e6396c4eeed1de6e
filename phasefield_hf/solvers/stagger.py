"""One step: hydromechanics, opening and phase field in turn, until they agree."""

from __future__ import annotations

import numpy as np

from phasefield_hf.mesh.cracks import InitialCracks
from phasefield_hf.parallel import largest
from phasefield_hf.physics.equations import CONDUCTING_DAMAGE
from phasefield_hf.solvers.anderson import Anderson
from phasefield_hf.solvers.hydromechanics import FINAL, ROUGH
from phasefield_hf.solvers.options import NotConverged
from phasefield_hf.solvers.problem import Problem

#: The normal is worked out again once d has passed its former peak by this much somewhere.
#: So it settles, and cannot take turns with a tip that advances and retreats.
NORMAL_REFRESH = 0.5


class Outgrown(Exception):
    """The crack has come near the edge of the fine zone. Raised on all ranks together."""


def stagger(problem: Problem, initial: InitialCracks | None) -> None:
    """Iterate until the phase field, and an opening that the flow lags, stop changing."""
    space, case, timed = problem.space, problem.case, problem.timings
    d, old = space[space.s.phase_field], space[space.s.old_phase_field]
    tolerance, anderson = case.solver.tolerance, Anderson(space.comm, space.owned)
    accuracy = ROUGH if case.propagates else FINAL
    oriented = np.full_like(d, -1.0)
    if problem.predict():
        _update_opening(problem)
    idle = 0  # iterations since a crack last moved on
    while idle < case.solver.max_staggers:
        idle += 1
        problem.effort["staggered_iterations"] += 1
        if case.propagates:
            with timed("band"):
                if largest(space.comm, np.maximum(d - oriented, 0)) > NORMAL_REFRESH:
                    oriented, idle = np.maximum(oriented, d), 1
                    problem.update_normal(initial)
                problem.band.update_profile()
        with timed("hydromechanics"):
            problem.hydromechanics.solve(accuracy)
        with timed("band"):
            change = _update_opening(problem)
        before = d.copy()
        if case.propagates:
            with timed("phase_field"):
                problem.damage.solve(old, problem.front.reachable(), tolerance / 30)
            change = max(change, largest(space.comm, d - before))
        if change < tolerance:
            d[:] = before  # the one that the fluid was balanced with
            if accuracy == FINAL:
                return
            accuracy = FINAL
        elif case.propagates:
            accuracy = ROUGH if change > 1.5 * tolerance else FINAL
            if case.solver.accelerate:
                d[:] = np.clip(anderson.next(before, d), old, 1.0)
            if problem.front.near_edge():
                raise Outgrown
    raise NotConverged(f"staggering did not settle in {case.solver.max_staggers} iterations")


def _update_opening(problem: Problem) -> float:
    """Update the opening at the quadrature points. Returns its change if the flow lags it."""
    if not problem.case.cracks:
        return 0.0
    space, s, model = problem.space, problem.s, problem.case.model
    implicit = model.opening == "integral" and model.coupling == "two_pressure"
    if model.opening == "integral" and not implicit:
        problem.band.update_opening()
    new = space.evaluate(problem.equations.opening, problem.cracked)
    old = space[s.opening][problem.cracked]
    space[s.opening][problem.cracked] = new
    if implicit or not problem.case.solves_flow:
        return 0.0
    conducts = (
        space[s.phase_field][space.cell_nodes[problem.cracked]].min(axis=1) > CONDUCTING_DAMAGE
    )
    moved, size = (problem.comm.allreduce((v[conducts] ** 2).sum()) for v in (new - old, new))
    return float(np.sqrt(moved / size)) if size else 0.0
