"""Griffith's balance: the energy that growth has released, against what its faces have cost."""

from collections.abc import Iterator

from numpy.typing import NDArray

from phasefield_hf.models.equations.derived import Energies
from phasefield_hf.models.rock.rock import Rock
from phasefield_hf.models.totals import Energy

#: A step is judged if the rock held at least this part of its energy before it. The stress at the
#: start of a more sudden one says nothing of what drove the crack.
GRADUAL = 0.25
#: Its new faces may cost so many times what it has released, and this part of the rock's energy.
OVERSPENT, SLIGHT = 2.0, 0.1


class EnergyBalance:
    """Cracks grow in the `cells`. `totals` is that of the accepted steps."""

    def __init__(self, rock: Rock, forms: Energies, cells: NDArray, totals: Energy) -> None:
        self._space, self._case = rock.space, rock.case
        self._forms, self._cells, self._totals = forms, cells, totals

    def _elastic(self) -> float:
        held = self._space.integral(self._forms.elastic, self._space.all_cells)
        return self._case.mirror_copies * held

    def _growth(self) -> tuple[float, float]:
        """What the solved step has released, and what its faces have cost."""
        if not (self._case.propagates and self._forms.released):
            return 0.0, 0.0
        forms = self._forms.released, self._forms.surface
        released, surface = (self._space.integral(form, self._cells) for form in forms)
        return self._case.mirror_copies * released, self._case.mirror_copies * surface

    def open(self) -> None:
        self._totals.elastic = self._elastic()

    def accept(self) -> None:
        totals, (released, surface) = self._totals, self._growth()
        totals.elastic = self._elastic()
        totals.released, totals.surface = totals.released + released, totals.surface + surface

    def violations(self) -> Iterator[str]:
        """Of a step that is solved, but not accepted."""
        before, (released, surface) = self._totals.elastic, self._growth()
        deficit = surface - OVERSPENT * max(released, 0.0)
        if deficit > SLIGHT * before and before > GRADUAL * self._elastic():
            yield (
                "A crack has grown by more than the energy that this released could pay for. It is "
                "too long from then on: compare released_energy and surface_energy. Use a "
                "smaller phase_field.length."
            )

    def columns(self) -> dict[str, float]:
        return {f"{name}_energy": value for name, value in vars(self._totals).items()}
