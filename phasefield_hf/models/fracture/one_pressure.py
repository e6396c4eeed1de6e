"""The paper's cracks hold the pore fluid, and their faces never touch."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.models.equations.one_pressure import OnePressureEquations
from phasefield_hf.models.equations.symbols import CrackSymbols
from phasefield_hf.models.fracture.interface import Jumps
from phasefield_hf.models.interface import Nonlinearity
from phasefield_hf.models.rock.rock import Rock


class OnePressure:
    nonlinearity: Nonlinearity | None = None

    def __init__(self, rock: Rock, cracks: CrackSymbols, equations: OnePressureEquations) -> None:
        self._rock, self._space, self._cracks = rock, rock.space, cracks
        self._largest_energy, self.pressure = equations.largest_energy, equations.pressure

    def start(self, damage: NDArray, first: int, at_rest: bool, whole: NDArray) -> None:
        """They have no state of their own."""

    def relaid(self) -> None:
        """Its bands stay wide, on meshes that are only refined."""

    def begin_step(self, step: float) -> None:
        """Nor any load."""

    def update(self) -> float:
        return 0.0

    def remember(self) -> None:
        """Nothing but H+ follows from the deformation, and that only in a step."""

    def accept(self, start: float, step: float) -> None:
        if self._rock.case.propagates:
            energy = self._space.evaluate(self._largest_energy, self._space.all_cells)
            self._space[self._cracks.phase_field.energy_history] = energy

    def inflow(self) -> NDArray:
        return self._space[self._cracks.band.indicator] == 1

    def slip_and_parting(self, jumps: Jumps) -> tuple[NDArray, NDArray]:
        return jumps.slip, jumps.opening

    def tractions(self, cells: NDArray) -> tuple[NDArray, NDArray]:
        return np.zeros(len(cells)), np.zeros(len(cells))

    def turnable(self) -> NDArray:
        return self._space.fine

    def breakable(self) -> float:
        return 1.0

    def warnings(self) -> Iterable[str]:
        return ()
