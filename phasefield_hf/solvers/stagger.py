"""One step: hydromechanics, opening and phase field in turn, until they agree."""

from __future__ import annotations

from functools import partial

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.mesh.cracks import InitialCracks
from phasefield_hf.parallel import largest
from phasefield_hf.physics.equations import CONDUCTING_DAMAGE
from phasefield_hf.solvers.anderson import Anderson
from phasefield_hf.solvers.hydromechanics import FAIR, FINAL, ROUGH
from phasefield_hf.solvers.options import NotConverged
from phasefield_hf.solvers.problem import Problem
from phasefield_hf.solvers.tips import Tips

#: The normal is worked out again once d has passed its former peak by this much somewhere.
#: So it settles, and cannot take turns with a tip that advances and retreats.
NORMAL_REFRESH = 0.5
#: A point that conducts goes on doing so until d has fallen by this much. Else it could switch
#: for ever: its pressure lowers d below the threshold, and the loss of it raises d again.
HYSTERESIS = 0.02
#: Iterations go in circles if so many of them have moved d no further than two would.
CIRCLE = 6
#: While no crack moves on, the tips' window is tried this often. It is solved to this part of
#: the tolerance, so that the whole problem seldom has to send it back.
DETOURS, WINDOW_TOLERANCE = 4, 0.5


class Outgrown(Exception):
    """The crack has come near the edge of the fine zone. Raised on all ranks together."""


def stagger(problem: Problem, initial: InitialCracks | None, tips: Tips | None) -> None:
    """Iterate until the phase field, and an opening that the flow lags, stop changing."""
    if problem.predict():
        _update_opening(problem)
    if tips:
        tips.begin_step()
    oriented = np.full(len(problem.space.points), -1.0)
    if not _iterate(problem, initial, tips, oriented, problem.case.solver.tolerance, FINAL):
        raise Outgrown


def _in_window(initial: InitialCracks | None, inside: Problem) -> bool:
    oriented = inside.space[inside.s.phase_field].copy()
    tolerance = WINDOW_TOLERANCE * inside.case.solver.tolerance
    return _iterate(inside, initial, None, oriented, tolerance, ROUGH)


def _iterate(
    problem: Problem,
    initial: InitialCracks | None,
    tips: Tips | None,
    oriented: NDArray,
    tolerance: float,
    final: float,
) -> bool:
    """Returns True when settled, and False when out of room.

    `oriented` is the d that the normal was worked out for, and `final` the accuracy to end with.
    """
    space, s, case = problem.space, problem.s, problem.case
    d, old = space[s.phase_field], space[s.old_phase_field]
    anderson = Anderson(space.comm, space.owned)
    # A window takes the state around it as exact, so a rough solve would mislead it.
    accuracy = (FAIR if tips and tips.in_use else ROUGH) if case.propagates else final
    idle = 0  # iterations since a crack last moved on
    earlier, circling = d.copy(), False
    while idle < case.solver.max_staggers:
        idle += 1
        if case.propagates and largest(space.comm, np.maximum(d - oriented, 0)) > NORMAL_REFRESH:
            oriented, idle, circling = np.maximum(oriented, d), 1, False
            with problem.timings("band"):
                problem.update_normal(initial)
        former = {f: space[f].copy() for f in (s.phase_field, s.opening, s.smooth_opening)}
        change, before = _once(problem, accuracy, tolerance, circling), former[s.phase_field]
        if case.propagates and idle % CIRCLE == 0:
            circling |= largest(space.comm, d - earlier) < 2 * largest(space.comm, d - before)
            earlier = d.copy()
        if change < tolerance:
            d[:] = before  # the one that the fluid was balanced with
            if accuracy == final:
                return True
            accuracy = final
        elif case.propagates:
            window = tips if idle <= DETOURS else None
            if window and window.ready(d - before) and accuracy <= FAIR:
                settled = window.solve(partial(_in_window, initial), former)
                accuracy = final if settled else FAIR
                anderson = Anderson(space.comm, space.owned)
            else:
                rough = change > 1.5 * tolerance and not (window and window.in_use)
                accuracy = ROUGH if rough else final
                if case.solver.accelerate:
                    d[:] = np.clip(anderson.next(before, d), old, 1.0)
            if problem.cramped():
                return False
    raise NotConverged(f"staggering did not settle in {case.solver.max_staggers} iterations")


def _once(problem: Problem, accuracy: float, tolerance: float, circling: bool) -> float:
    """One stagger. Returns the change that it made. While `circling`, nothing stops conducting."""
    space, s, timed = problem.space, problem.s, problem.timings
    problem.effort["staggered_iterations"] += 1
    d, recent = space[s.phase_field], space[s.recent_phase_field]
    np.clip(recent, d, d + (1.0 if circling else HYSTERESIS), out=recent)
    if problem.case.propagates:
        with timed("band"):
            problem.band.update_profile()
    with timed("hydromechanics"):
        problem.hydromechanics.solve(accuracy)
    with timed("band"):
        change = _update_opening(problem, circling)
    if not problem.case.propagates:
        return change
    before = d.copy()
    with timed("phase_field"):
        problem.damage.solve(space[s.old_phase_field], problem.front.reachable(), tolerance / 30)
    return max(change, largest(space.comm, d - before))


def _update_opening(problem: Problem, circling: bool = False) -> float:
    """Update the opening at the quadrature points. Returns its change if the flow lags it.

    In the flanks the pointwise opening is about zero, and its sign switches the flow there on and
    off. While that keeps the iterations `circling`, it may only rise.
    """
    if not problem.case.cracks:
        return 0.0
    space, s, model = problem.space, problem.s, problem.case.model
    implicit = model.opening == "integral" and model.coupling == "two_pressure"
    if model.opening == "integral" and not implicit:
        problem.band.update_opening()
    new = space.evaluate(problem.equations.opening, problem.cracked)
    old = space[s.opening][problem.cracked]
    if circling and model.opening == "pointwise":
        new = np.maximum(new, old)
    space[s.opening][problem.cracked] = new
    if implicit or not problem.case.solves_flow:
        return 0.0
    conducts = (
        space[s.phase_field][space.cell_nodes[problem.cracked]].min(axis=1) > CONDUCTING_DAMAGE
    )
    moved, size = (problem.comm.allreduce((v[conducts] ** 2).sum()) for v in (new - old, new))
    return float(np.sqrt(moved / size)) if size else 0.0
