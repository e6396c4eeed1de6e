"""The flow along the layers on one mesh: its viscosity, and its exchange with the rock."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.case.regime import slot_consistency
from phasefield_hf.models.equations.exchange import Exchange
from phasefield_hf.models.equations.layers import LayerFluid, LayerSymbols
from phasefield_hf.models.layers.cells import LayerCells
from phasefield_hf.models.leak_memory import LeakMemory
from phasefield_hf.models.rock.rock import Rock
from phasefield_hf.models.totals import MassBalance
from phasefield_hf.parallel import largest, total

#: After a solve, the logarithm of the cubic law's width moves by at most this part of its lag, and
#: by at most the second. A viscous crack's opening falls as its cube, so half would oscillate.
FOLLOWING, WIDENING = 0.4, 0.7
#: The lag has stopped falling if so many solves in a row leave it above this part of its least.
#: Each failure in a row allows one solve more.
STALLED, FALLING = 3, 0.9
#: A lag above this is that of a front which has far to go. It is given the second many solves.
ADVANCING, FRONT = 0.5, 40
#: From the first of these solves to the second, such a front is let run ahead: see `_wanted`.
FLOODING = 4, 16
#: Two changes of the pressure are of one series if their cosine squared is above the first, and
#: their ratio below the second.
PARALLEL, SLOWEST = 0.99, 0.99


class LayerFlow:
    """`exchanges` are those with the rock that are solved for, and `memory` steps them."""

    def __init__(
        self,
        rock: Rock,
        symbols: LayerSymbols,
        equations: LayerFluid,
        cells: LayerCells,
        exchanges: list[Exchange],
        memory: LeakMemory,
        balance: MassBalance,
    ) -> None:
        self._rock, self._space, self._equations, self._cells = rock, rock.space, equations, cells
        self._exchanges, self._memory, self._s = exchanges, memory, symbols
        self._balance, self._move = balance, np.zeros(rock.space.owned)
        assert rock.case.fluid is not None
        self._fluid = fluid = rock.case.fluid
        floor = max(fluid.cavitation_pressure, -1e30) - rock.ground.pressure
        rock.space[self._s.pressure_floor] = floor
        rock.space[self._s.thinning] = fluid.viscosity / (fluid.consistency or fluid.viscosity)
        volumes, areas = (
            cells.at_nodes(v[cells.nodes[:, :2]].sum(axis=1)) for v in (rock.volumes, cells.areas)
        )
        #: How far into the rock each node of a face stands for. A tip stands for all around it.
        self._depths = np.where(
            areas > 0, volumes / (2 * areas + 1e-300), np.sqrt(rock.volumes) / 2
        )
        self._shares, self._lag = np.full(len(cells.crack), FOLLOWING), np.zeros(len(cells.crack))
        #: The lag after each solve of this step; the step over the time for which fluid has flowed;
        #: and the largest lag with which a step was accepted.
        self._lags: list[float] = []
        self._part, self._worst, self._failures = 1.0, 0.0, 0
        for exchange in (*exchanges, equations.leak):
            rock.space[exchange.width] = self._depths

    def begin_step(self, start: float, step: float) -> None:
        rock, space, thin = self._rock, self._space, self._space.layers
        self._shares[:], self._lag[:], self._move[:] = FOLLOWING, 0.0, 0.0
        self._cells.tie(space[self._s.conducting][thin])
        drained = space[rock.medium.boundaries.drained] > 0
        space[self._s.fluid.pressure][drained] = space[rock.symbols.pore_pressure][drained]
        began = [(well.schedule + well.pressure)[0][0] for well in rock.case.injections]
        age = start + step - min((time for time in began if 0 <= time <= start), default=0.0)
        self._lags, self._part = [], step / age
        for exchange in self._exchanges:
            diffusivity = space.nodal_mean(thin, space.at_centres(exchange.diffusivity, thin))
            nodes = diffusivity > 0
            memory, crossing = space[exchange.memory], self._depths[nodes] ** 2 / diffusivity[nodes]
            change = self._memory.beside_coarse_cells(memory[nodes], step, crossing)
            space[exchange.uptake][nodes], space[exchange.recall][nodes] = change

    def disturb(self) -> None:
        """The solves so far say nothing of whether the lag still falls."""
        self._lags = []

    def start(self, widths: NDArray) -> None:
        self._space[self._s.conducting][self._space.layers] = widths

    def _thinning(self, gradient: NDArray) -> NDArray:
        """That of 12 mu = M' (v / w)^(n - 1), for the present flow."""
        space, s, fluid = self._space, self._s, self._fluid
        thinning, width = space[s.thinning][space.layers], space[s.conducting][space.layers]
        if not fluid.consistency:
            return thinning
        rate = gradient * width * thinning / (12 * fluid.viscosity)
        rate = np.hypot(rate, self._rock.constants.least_shear_rate)
        return 12 * fluid.viscosity / slot_consistency(fluid) * rate ** (1 - fluid.flow_index)

    def lent(self, parting: NDArray) -> float:
        """The room that the lag of the pressure lends, over all the fluid that has moved."""
        space, s, rock, cells = self._space, self._s, self._rock, self._cells
        pressure, thin = space[s.fluid.pressure], space.layers
        lag, rise = (
            np.abs(v[cells.nodes]).mean(axis=1) for v in (pressure - space[s.lagging], pressure)
        )
        yielding = 1 / self._fluid.bulk_modulus + 1 / rock.case.rock.youngs_modulus
        held = np.abs(parting) + space[s.fluid.minimum_aperture][thin] * yielding * rise
        lent, moved = total(
            space.comm, np.array([lag / space[s.stiffness][thin], held]) @ cells.covered
        )
        earlier = self._balance.turnover / rock.case.mirror_copies
        return float(lent / max(moved, earlier, rock.rounding))

    def _follow_pressure(self) -> None:
        """Where fluid is shut in, its changes are a slow geometric series, whose sum is known."""
        space, s, last = self._space, self._s, self._move
        change = space[s.fluid.pressure] - space[s.lagging]
        move = (change * np.sqrt(self._cells.areas))[: space.owned]
        square, former, both = total(space.comm, [move @ move, last @ last, move @ last])
        series = 0 < both < SLOWEST * former and both**2 > PARALLEL * square * former
        self._move = move * (not series)
        space[s.lagging] += change / (1 - both / former) if series else change

    def unsettled(self, widths: NDArray, tolerance: float) -> float:
        """The lag, as long as more solves reduce it. Infinite if the step must be shorter.

        A pinched junction can open, drain and shut again for ever. Its lag is then an error of the
        time step, which misplaces that share of the step's fluid.
        """
        lags = self._lags = [*self._lags, self._pressure_error(widths)]
        count = STALLED + self._failures
        recent, least = min(lags[-count:]), min(lags[:-count], default=np.inf)
        advancing = (recent > ADVANCING or self._floods()) and len(lags) < FRONT
        if lags[-1] < tolerance or recent < FALLING * least or advancing:
            return lags[-1]
        if recent * self._part < tolerance:
            return recent * self._part
        self._failures += 1
        return np.inf

    def _pressure_error(self, widths: NDArray) -> float:
        """About how far off the pressure is, over its largest, for the cubic law's lag behind the
        faces' `widths` and the viscosity's behind the flow."""
        space, s, thin = self._space, self._s, self._space.layers
        gradient, old = space.at_centres(self._equations.gradient, thin), space[s.conducting][thin]
        thinning = space[s.thinning][thin]
        off = np.abs(np.log(self._thinning(gradient) / thinning))
        # A valve that shuts stops its flow, but a flood hides the fall that its flow would need.
        ratio = (old / widths) ** 3
        off += np.abs(ratio - 1) / (1 if self._floods() else np.maximum(ratio, 1))
        # Each cell's fall of pressure counts by its share of the largest flow: that which it has,
        # or which its faces would let through.
        most = largest(space.comm, thinning * old**3 * gradient)
        flow = np.minimum(thinning * np.maximum(old, widths) ** 3 * gradient, most)
        error = total(space.comm, (flow * gradient * self._cells.covered) @ off)
        return float(error / (most * largest(space.comm, space[s.fluid.pressure]) + 1e-300))

    def _floods(self) -> bool:
        first = self._lags[: FLOODING[0]]
        return len(first) == FLOODING[0] and min(first) > ADVANCING

    def _wanted(self, widths: NDArray) -> NDArray:
        """A front enters an empty crack by a cell a solve, but recedes from many at once. So it is
        first let into all of the cracks, as if they had their mean width."""
        if not self._floods() or len(self._lags) > FLOODING[1]:
            return widths
        covered = self._cells.covered
        volume, size = total(self._space.comm, [covered @ widths, covered.sum()])
        return np.maximum(widths, volume / size)

    def follow(self, widths: NDArray) -> None:
        space, s, thin = self._space, self._s, self._space.layers
        self._follow_pressure()
        if self._fluid.consistency:
            space[s.thinning][thin] = self._thinning(
                space.at_centres(self._equations.gradient, thin)
            )
        lag = np.log(self._wanted(widths) / space[s.conducting][thin])
        # A cell whose lag changes its sign is a valve, which a full step would slam to and fro.
        self._shares = np.minimum(self._shares * np.where(lag * self._lag < 0, 0.5, 1.2), FOLLOWING)
        self._lag = lag
        space[s.conducting][thin] *= np.exp(np.clip(self._shares * lag, -WIDENING, WIDENING))
        self._cells.tie(space[s.conducting][thin])

    def accept(self, step: float) -> None:
        space, self._worst = self._space, max(self._worst, *self._lags[-1:], 0.0)
        self._failures = 0
        for exchange in self._exchanges:
            jump = (space[exchange.sides[0]] - space[exchange.sides[1]]) * (self._cells.areas > 0)
            modes = space[exchange.memory]
            modes[:] = self._memory.advanced(modes, jump, 0 * jump, step)

    def warnings(self) -> Iterator[str]:
        if self._worst > 0.02:
            yield (
                "Where cracks pinch, the cubic law's width did not settle, and follows the opening "
                "from step to step. The pressure at any one time can be some per cent off. Compare "
                "with a run of more time.steps."
            )
