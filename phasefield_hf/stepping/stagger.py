"""One step: the unknowns, the lagged fields and the phase field in turn, until they agree."""

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.linear.options import NotConverged
from phasefield_hf.parallel import largest
from phasefield_hf.stepping.anderson import Anderson
from phasefield_hf.stepping.newton import FAIR, FINAL, ROUGH
from phasefield_hf.stepping.problem import Problem
from phasefield_hf.stepping.tips import Tips

#: Iterations go in circles if so many of them have moved d no further than two would.
CIRCLE = 6
#: After so many circles in strides of d as large as this, a tip is running ahead of its fluid and
#: falling back in turn. Then no iteration may undo the damage of an earlier one. A smaller circle,
#: as where damage and friction take turns, counts for less.
LURCHES, LURCH, SMALL_CIRCLE = 3, 0.1, 0.4
#: While no crack moves on, the tips' window is tried this often. It is solved to this part of
#: the tolerance, so that the whole problem seldom has to send it back.
DETOURS, WINDOW_TOLERANCE = 4, 0.5
RATCHETED = (
    "In a step, a tip ran ahead and fell back in turn, and was then kept where it had got to. The "
    "crack may have been a few L too long at that time. A smaller phase_field.length may cure it."
)
UNSETTLED = "staggering did not settle in {} iterations"


class Outgrown(Exception):
    """The crack has come near the edge of the fine zone. Raised on all ranks together."""


def stagger(problem: Problem, tips: Tips | None) -> None:
    """Iterate until the phase field, and the lagged fields that feed back, stop changing."""
    solver = problem.case.solver
    if problem.case.propagates:
        if tips:
            tips.begin_step()
        if not _grow(problem, tips, np.full_like(problem.d, -1.0), solver.tolerance, FINAL):
            raise Outgrown
        return
    if problem.predict():
        problem.model.update(monotone=False)
    if not any(
        _solve(problem, FINAL, False) < solver.tolerance for _ in range(solver.max_staggers)
    ):
        raise NotConverged(UNSETTLED.format(solver.max_staggers))


def _in_window(inside: Problem) -> bool:
    tolerance = WINDOW_TOLERANCE * inside.case.solver.tolerance
    return _grow(inside, None, inside.d.copy(), tolerance, ROUGH)


def _grow(
    problem: Problem, tips: Tips | None, peak: NDArray, tolerance: float, final: float
) -> bool:
    """Returns True when settled, and False when out of room.

    `peak` is the d that the model was last oriented for, and `final` the accuracy to end with.
    Orienting only past a former peak cannot take turns with a tip that advances and retreats.
    """
    space, model, solver, d = problem.space, problem.model, problem.case.solver, problem.d
    anderson, symbol = Anderson(space.comm, space.owned), problem.damage.unknown.symbol
    # A window takes the state around it as exact, so a rough solve would mislead it.
    accuracy = FAIR if tips and tips.in_use else ROUGH
    idle = 0  # iterations since a crack last moved on
    earlier, circling, lurches = d.copy(), False, 0.0
    while idle < solver.max_staggers:
        idle += 1
        former = {field: space[field].copy() for field in (symbol, *model.lagged)}
        with problem.timings("band"):
            if largest(space.comm, np.maximum(d - peak, 0)) > problem.damage.advance:
                peak, idle, circling = np.maximum(peak, d), 1, False
                model.reorient()
            model.follow_damage(circling)
        change, before = _solve(problem, accuracy, circling), former[symbol]
        with problem.timings("phase_field"):
            lower, upper = model.damage_bounds()
            if lurches >= LURCHES:
                lower, upper = np.maximum(lower, d), np.maximum(upper, d)
                problem.effort["ratcheted"] += 1
            problem.solve_damage(lower, upper, tolerance / 30)
        moved = largest(space.comm, d - before)
        change = max(change, moved)
        if idle % CIRCLE == 0:
            circle = largest(space.comm, d - earlier) < 2 * moved
            circling = circling or circle
            lurches += circle * (1 if moved > LURCH else SMALL_CIRCLE)
            earlier = d.copy()
        if change < tolerance:
            d[:] = before  # the one that the other unknowns were solved with
            if accuracy == final:
                return True
            accuracy = final
            continue
        window = tips if idle <= DETOURS else None
        if window and window.ready(d - before) and accuracy <= FAIR:
            accuracy = final if window.solve(_in_window, former) else FAIR
            anderson = Anderson(space.comm, space.owned)
        else:
            rough = change > 1.5 * tolerance and not (window and window.in_use)
            accuracy = ROUGH if rough else final
            if solver.accelerate:
                d[:] = np.clip(anderson.next(before, d), lower, upper)
        if problem.near_edge():
            return False
    raise NotConverged(UNSETTLED.format(solver.max_staggers))


def _solve(problem: Problem, accuracy: float, circling: bool) -> float:
    """All of a stagger but the phase field. Returns the change of the lagged fields."""
    problem.effort["staggered_iterations"] += 1
    with problem.timings("hydromechanics"):
        if problem.model.lags_everywhere:
            problem.system.refresh(same_matrix=False)
        problem.newton.solve(accuracy)
    with problem.timings("band"):
        return problem.model.update(circling)
