"""Where the fluid has gone. Every entry is measured from the fields, none from the others."""

from collections.abc import Iterator

import numpy as np
import ufl
from numpy.typing import NDArray

from phasefield_hf.fem.symbols import Unknown
from phasefield_hf.models.formulation import Formulation
from phasefield_hf.models.interface import Reaction
from phasefield_hf.models.rock.rock import Rock
from phasefield_hf.models.totals import MassBalance
from phasefield_hf.models.wells.wells import Pumped

VOLUMES = ("crack", "injected", "leaked", "compressed", "outflow", "void")
#: The floor of pressure yields a little, and so lends this part of all the fluid that has moved.
OVERDRAWN = 0.005


class FluidBalance:
    """The cracks lie in the `cells`, and the `pressures` are those that are solved for."""

    def __init__(
        self,
        rock: Rock,
        forms: Formulation,
        cells: NDArray,
        pressures: list[Unknown],
        totals: MassBalance,
    ) -> None:
        self._rock, self._space, self._case, self._cells = rock, rock.space, rock.case, cells
        self._supplies, self._content = forms.supplies, forms.balances.pore_content
        self._volumes = forms.volumes
        self._pressures, self._totals = [unknown.symbol for unknown in pressures], totals

    def _in_rock(self, form: ufl.Form | None) -> float:
        return 0.0 if form is None else self._space.integral(form, self._space.all_cells)

    def _in_cracks(self, name: str) -> float:
        form = getattr(self._volumes, name, None)
        return 0.0 if form is None else self._space.integral(form, self._cells)

    def open(self, loaded: bool) -> None:
        """At time 0. A crack that is open under a load then has drawn its fluid from the rock."""
        totals, crack = self._totals, self._in_cracks("crack") if loaded else 0.0
        totals.crack = self._case.mirror_copies * crack
        totals.leaked, totals.rounding = 0.0 - totals.crack, self._rock.rounding
        totals.first_content = self._in_rock(self._content) + crack

    def accept(self, step: float, wells: Pumped, reaction: Reaction) -> None:
        """What has leaked is the gain of the pores' content, or else a sum over steps."""
        totals, copies, added = self._totals, self._case.mirror_copies, list(wells.each)
        totals.crack, totals.void = (copies * self._in_cracks(name) for name in ("crack", "void"))
        totals.compressed += copies * self._in_cracks("compressed") + wells.stored
        totals.leaked += copies * self._in_cracks("leaked")
        totals.filtered += copies * self._in_cracks("filtered")
        if self._content and any(p is self._rock.symbols.pore_pressure for p in self._pressures):
            totals.leaked = copies * (self._in_rock(self._content) - totals.first_content)
        if any(region.source for region in self._case.regions):
            added.append(copies * step * self._in_rock(self._supplies.source))
        totals.injected += sum(added)
        totals.rates = {name: copies * rate for name, rate in self._rates(step, reaction).items()}
        totals.outflow += step * sum(totals.rates.values())
        flows = [*added, *(-step * rate for rate in totals.rates.values())]
        totals.turnover += max(sum(v for v in flows if v > 0), -sum(v for v in flows if v < 0))

    def _rates(self, step: float, reaction: Reaction) -> dict[str, float]:
        """Out through each boundary that is open to flow."""
        space, sides, rates = self._space, self._case.boundaries, {}
        if any(side.pressure is not None for side in sides.values()):
            gained = np.sum([reaction(p)[: space.owned] for p in self._pressures], axis=0)
        drained = space[self._rock.medium.boundaries.drained][: space.owned]
        influxes = dict(zip(self._rock.loads.loaded, self._supplies.influxes, strict=True))
        for k, (name, side) in enumerate(sides.items(), 1):
            if side.pressure is not None:
                rates[name] = -space.comm.allreduce(float(gained[drained == k].sum())) / step
            elif side.influx is not None:
                rates[name] = -self._in_rock(influxes[name])
        return rates

    def error(self) -> float:
        """What is unaccounted for, over the volume that has been moved."""
        totals = self._totals
        held = totals.crack - totals.void + totals.leaked + totals.filtered + totals.compressed
        lost, moved = totals.injected - held - totals.outflow, totals.turnover
        return abs(lost) / max(moved, totals.rounding) if moved else 0.0

    def columns(self) -> dict[str, float]:
        volumes = {f"{name}_volume": getattr(self._totals, name) for name in VOLUMES}
        volumes["leaked_volume"] += self._totals.filtered
        return volumes | {"mass_balance_error": self.error()}

    def outflows(self) -> dict[str, float]:
        return {f"outflow.{k}": self._totals.rates.get(k, 0.0) for k in self._case.boundaries}

    def violations(self) -> Iterator[str]:
        allowed = OVERDRAWN * self._totals.turnover / self._case.mirror_copies + self._rock.rounding
        if self._in_cracks("void") > max(self._in_cracks("crack"), 0) + allowed:
            yield (
                "More has been drawn out of the cracks than they held, so their liquid is "
                "negative. Their pressure and opening are not to be trusted from then on."
            )

    def warnings(self) -> Iterator[str]:
        """The paper's coupling does not conserve its fluid, and has no content of the pores."""
        if self._content and self.error() > 1e-3:
            yield "The fluid's mass balance is out by more than 0.1 %. See mass_balance_error."
