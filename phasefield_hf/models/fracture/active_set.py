"""The states of a crack's faces: open or shut, stuck or sliding, wet or dry.

They are what makes the default model nonlinear, and this is how Newton's method finds them.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from ufl.core.expr import Expr

from phasefield_hf.fem.symbols import Pairs
from phasefield_hf.models.equations.two_pressure import TwoPressureEquations
from phasefield_hf.models.fracture.band import Band
from phasefield_hf.models.fracture.given import Given
from phasefield_hf.parallel import anywhere, largest

#: An iteration may make the widest opening this many times wider, and add this many L.
WIDENING, SEED = 4.0, 1e-4
#: An update of the opening is wild if it exceeds the last one, and this part of the widest opening.
#: So many updates are then cut to the last part.
WILD, WARY, CAUTIOUS = 0.7, 20, 0.1
#: An opening that changes by less than this part leaves the Jacobian fit for one more iteration.
SLIGHT = 0.1
#: A cell that has stuck again so often within a step slides on to its end.
RETURNS = 3
#: Blocks that open cracks cut out would make Newton's matrix singular. So in that matrix alone, a
#: crack of the median size resists with this part of the stiffness of the rock around it.
TETHER = 0.05
#: A loose block creeps on its tether. After so many iterations with the same active set, each
#: slackens the tether by the factor.
CALM, SLACK = 20, 0.5
#: Cells above the first damage are a crack's own, and above the second weak enough to count.
BROKEN, WEAK = 0.9, 0.5


class ActiveSet:
    def __init__(self, given: Given, equations: TwoPressureEquations, band: Band) -> None:
        self._rock, self._band = given.rock, band
        self._space = space = given.rock.space
        self._equations, self._terms, self._s = equations, equations.faces, equations.faces.symbols
        self._cracks, s = equations.faces.band.cracks, self._s
        self.active_set: tuple[Expr, ...] = s.stuck, s.shut, s.sliding
        block = given.shapes.block_size
        space[s.tether] = self._tether = TETHER * given.shapes.size / (2 * block) if block else 0.0
        self._wary, self._moved = 0, np.inf
        self._calm = 0
        self._open, self._dry = False, np.zeros(len(space.points), dtype=bool)
        self._returns = np.zeros(len(space.all_cells), dtype=int)
        #: The cells that slide backwards in this step, as they may not stick again.
        self.reversed = np.zeros(len(space.all_cells), dtype=bool)

    def _widest(self, gap: Expr) -> NDArray:
        """Of each cell; outside the fine zone, none is shut."""
        space = self._space
        widest = np.full(len(space.all_cells), np.inf)
        widest[space.fine] = space.at_corners(space[gap], space.fine).max(axis=0)
        return widest

    def _is_damaged(self, cells: NDArray) -> bool:
        space = self._space
        return anywhere(
            space.comm, space[self._cracks.phase_field.value][space.cell_nodes[cells]] > 0
        )

    def begin_step(self) -> bool:
        """Try shut cells as stuck. The stress that they then meet says which way they slide.

        In 2D, where there is one line to slide along, faces that were sliding first try to go on.
        """
        space, s = self._space, self._s
        shut = self._widest(s.gap) < 0
        touching = space.at_corners(space[s.gap], space.all_cells).min(axis=0) < 0
        space[s.sliding][~touching | (space.s.dimension == 3)] = 0.0
        stuck = shut & ~space[s.sliding].any(axis=(1, 2))
        changed = stuck != space[s.stuck]
        space[s.stuck], space[s.shut], self._returns[:] = stuck, shut, 0
        self.reversed[:] = False
        return self._is_damaged(changed)

    def update_active_set(self, near: bool) -> bool:
        if changed := self._update(near):
            self._calm = 0
        return changed

    def _update(self, near: bool) -> bool:
        """Free the cells whose faces part. If none do, hold the others to Coulomb's law."""
        space, s = self._space, self._s
        gap = self._widest(s.gap)
        changed = (space[s.shut] + space[s.stuck] > 0) & (gap > 0)
        space[s.stuck][changed] = space[s.shut][changed] = 0.0
        if self._is_damaged(changed):
            return True
        shut, old = space.all_cells[gap < 0], space[self._cracks.phase_field.before]
        if not (near and anywhere(space.comm, space.at_corners(old, shut).min(axis=0) > BROKEN)):
            return False
        return anywhere(space.comm, space.at_corners(old, self._rub(shut)).min(axis=0) > WEAK)

    def _rub(self, cells: NDArray) -> NDArray:
        """Let shut cells start or stop sliding, and return those that do."""
        space, s, band = self._space, self._s, self._band
        terms, margin = self._terms, self._rock.constants.friction_margin
        weight = band.across(band.source(terms.band.weakness))[space.cell_nodes[cells]].mean(axis=1)
        trial = band.tensors(band.across, terms.trial_source)[space.cell_nodes[cells]].mean(axis=1)
        space[s.trial][cells] = trial = trial / np.maximum(weight, 1e-30)[:, None, None]
        size = np.linalg.norm(trial, axis=(1, 2)) / np.sqrt(2)
        excess = space.cell_means(terms.slip_excess, cells)
        sliding, spent = space[s.sliding][cells], self._returns[cells] >= RETURNS
        moving = sliding.any(axis=(1, 2))
        # The part of the trial shear that is not along the slip does not keep it going.
        onward = excess - size + (trial * sliding).sum(axis=(1, 2)) / 2
        starts = ~moving & (excess > margin * size)
        stops = ~starts & (space[s.stuck][cells] == 0) & (~moving | (onward < -margin * size))
        self.reversed[:] = False
        self.reversed[cells] = stops & spent & moving
        stops &= ~spent
        # Faces that were apart at the start of the step cannot stick before its end.
        touched = self._widest(s.old_gap)[cells] <= 0
        starts &= touched | (self._returns[cells] == 0)
        stops &= touched | moving
        space[s.sliding][cells[starts]] = trial[starts] / size[starts, None, None]
        space[s.sliding][cells[stops]] = 0.0
        space[s.stuck][cells[starts]] = 0.0
        space[s.stuck][cells[stops & touched]] = 1.0
        self._returns[cells[stops]] += 1
        return cells[starts | stops]

    def is_stalled(self) -> bool:
        """No cell can change for ever."""
        return False

    def step_excess(self, rise: Callable[[Expr], tuple[NDArray, NDArray]]) -> float:
        """A shut crack has no room for fluid, so its linearisation asks for an absurd pressure.

        And one that is pinched, as at a kink, is a valve: a full update would slam it to and fro.
        """
        space, s = self._space, self._s
        if not self._rock.medium.has_flow:
            return 0.0
        gap, update = rise(s.gap)
        opening = np.maximum(gap, 0)
        widest, seed = largest(space.comm, opening), SEED * self._rock.length
        excess = largest(space.comm, np.maximum(update, 0) / (WIDENING * widest + seed - gap))
        before = largest(space.comm, np.maximum(space[s.old_gap], 0))
        moved, former = largest(space.comm, np.maximum(gap + update, 0) - opening), self._moved
        wild = before > seed and moved > max(former, WILD * widest)
        self._wary, self._moved = self._wary - 1 if self._wary else WARY * wild, moved
        return max(excess, moved / (CAUTIOUS * max(widest, before))) if self._wary else excess

    def linearise(self, first: bool) -> None:
        if first:
            self._wary, self._moved = 0, np.inf
        space, s = self._space, self._s
        space[s.former_gap] = space[s.gap if first else s.iterate_gap]
        space[s.iterate_gap] = space[s.gap]
        self._calm = 0 if first else self._calm + 1
        space[s.tether] = self._tether * SLACK ** np.clip(self._calm - CALM, 0, CALM // 2)

    def _below_floor(self) -> NDArray:
        flow, pressure = self._equations.lubrication, self._space[self._cracks.fluid.pressure]
        return pressure < (self._space[flow.symbols.pressure_floor] if flow else -np.inf)

    def unchanged(self) -> bool:
        space, s = self._space, self._s
        gap, former = space[s.gap], space[s.former_gap]
        changed = np.abs(gap - former) > SLIGHT * (np.abs(gap) + 1e-3 * largest(space.comm, gap))
        changed |= (gap < 0) != (former < 0)
        changed |= self._dry != self._below_floor()
        return not largest(space.comm, changed & (space[self._cracks.band.area] > 0))

    def assembling(self) -> Pairs:
        """One rough iteration follows a small move of the tip, which the pores hardly feel."""
        space, s = self._space, self._s
        self._dry, rock = self._below_floor(), self._rock.symbols
        was_open, self._open = self._open, not largest(space.comm, np.minimum(space[s.gap], 0))
        unknowns = self._equations.balances.unknowns.values()
        pores = [(unknown.symbol, rock.pore_pressure) for unknown in unknowns]
        contact = [(rock.displacement, s.gap)] if was_open and self._open else []
        return contact + pores + [pair[::-1] for pair in pores]
