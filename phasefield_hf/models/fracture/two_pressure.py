"""The default model's cracks hold a fluid of their own, between faces that touch and rub."""

import math
from collections.abc import Iterator

from numpy.typing import NDArray

from phasefield_hf.models.equations.two_pressure import TwoPressureEquations
from phasefield_hf.models.fracture.active_set import ActiveSet
from phasefield_hf.models.fracture.band import Band
from phasefield_hf.models.fracture.faces import Faces
from phasefield_hf.models.fracture.flow import CrackFlow
from phasefield_hf.models.fracture.given import Given
from phasefield_hf.models.fracture.interface import Jumps
from phasefield_hf.models.interface import Nonlinearity


class TwoPressure:
    """Without a `flow`, their pressure is prescribed."""

    def __init__(
        self, given: Given, equations: TwoPressureEquations, band: Band, flow: CrackFlow | None
    ) -> None:
        self._given, self._rock, self._space, self._flow = given, given.rock, given.rock.space, flow
        self._cracks, self._faces = equations.faces.band.cracks, Faces(given, equations.faces, band)
        self._active_set = ActiveSet(given, equations, band)
        self.nonlinearity: Nonlinearity | None = self._active_set
        self.pressure = self._cracks.fluid.pressure

    def start(self, damage: NDArray, first: int, at_rest: bool, whole: NDArray) -> None:
        """A crack that starts in a run is empty. A patch keeps the pressure of its layer."""
        self._faces.weigh_flanks(damage)
        if at_rest:
            self._faces.rest()
            return
        space, (rock, shapes, zone, parents, *_) = self._space, self._given
        distance, crack, _ = shapes.nearest(space.points)
        new = (crack >= first) & (distance < zone.radius + zone.length) & whole
        self._faces.touch(new)
        if self._flow:
            new &= parents[crack] == crack
            space[self.pressure][new] = space[rock.symbols.pore_pressure][new]

    def begin_step(self, step: float) -> None:
        if self._flow:
            self._flow.begin_step(step)

    def relaid(self) -> None:
        self._faces.relaid()
        if self._flow:
            self._flow.relaid()

    def update(self) -> float:
        return self._flow.update() if self._flow else 0.0

    def remember(self) -> None:
        self._faces.remember()

    def accept(self, start: float, step: float) -> None:
        if self._flow:
            self._flow.accept(start, step)

    def inflow(self) -> NDArray:
        return self._space[self._cracks.band.area]

    def slip_and_parting(self, jumps: Jumps) -> tuple[NDArray, NDArray]:
        return self._faces.slip_and_parting(jumps.slip)

    def tractions(self, cells: NDArray) -> tuple[NDArray, NDArray]:
        return self._faces.tractions(cells)

    def turnable(self) -> NDArray:
        return self._faces.turnable()

    def breakable(self) -> NDArray:
        """Damage spreads only from damage.

        Away from the band the crack's pressure is only an extension, and could break islands.
        """
        space, rock = self._space, self._rock
        near = space[self._cracks.phase_field.value] > 0
        for _ in range(math.ceil(rock.constants.damage_reach * rock.case.mesh.refinement)):
            reached = space.fine[space.at_corners(near, space.fine).any(axis=0)]
            near = space.marked(space.cell_nodes[reached])
        return near

    def warnings(self) -> Iterator[str]:
        space, rock = self._space, self._rock
        broken = space[self._cracks.phase_field.value] > 1 - rock.constants.broken_margin
        cells = space.all_cells[broken[space.cell_nodes].all(axis=1)]
        # More of them than a stretch of crack 2 L long, or a patch as wide, has.
        most = 2 * (2 * rock.case.mesh.refinement) ** (space.s.dimension - 1)
        if space.comm.allreduce(self._active_set.reversed[cells].sum()) > most:
            yield (
                "Part of a crack went on switching between stick and slip in a step, and was left "
                "to slide. Its slip is then too small there. More time.steps may cure it."
            )
