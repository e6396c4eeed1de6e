"""Mends a state that has been carried to a mesh whose cracks are sharp in other places.

Carrying keeps values. Here the integrals are put right: the fluid in the cracks and in the pores,
what their faces remember of leak-off, and what the cells have added to the toughness.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import ufl

from phasefield_hf.case.regions import in_bulk
from phasefield_hf.mesh.sharp.midlines import Midlines
from phasefield_hf.models.cracks import Cracks
from phasefield_hf.models.equations.two_pressure import TwoPressureEquations
from phasefield_hf.models.paths.tracked import TrackedPaths
from phasefield_hf.parallel import joined

#: To hold what they held, the pores' pressure may change by this part.
ADJUSTED = 0.05


class Holdings(NamedTuple):
    liquid: float
    pores: float
    #: What the cracks have dissipated behind their tips, over Gc times their size.
    toughening: float


class Relaying:
    def __init__(
        self,
        cracks: Cracks,
        paths: TrackedPaths,
        equations: TwoPressureEquations,
        solves_pores: bool,
    ) -> None:
        self._paths = paths
        self._cracks, self._equations, self._solves_pores = cracks, equations, solves_pores
        self._rock, self._space = cracks.given.rock, cracks.given.rock.space

    def midlines(self) -> Midlines:
        """The bands stay wide at their ends in the rock, and where that changes beside them."""
        space, ground, wide = self._space, self._rock.ground, self._cracks.given.wake.wide
        lines, ends = self._paths.midlines()
        number = ground.number * np.isin(ground.number - 1, list(in_bulk(self._rock.case)))
        mean, square = (space.nodal_mean(wide, number[wide] ** k) for k in (1.0, 2.0))
        interfaces = joined(space.comm, space.points[square > mean**2 + 1e-6])
        return Midlines(lines, np.r_[ends, interfaces])

    def _in_pores(self) -> float:
        content, space = self._equations.balances.pore_content, self._space
        return space.integral(content, space.all_cells) if self._solves_pores else 0.0

    def _in_cracks(self, form: ufl.Form | None) -> float:
        return self._space.integral(form, self._space.fine) if form else 0.0

    def holdings(self) -> Holdings:
        volumes = self._equations.cracks.volumes
        liquid = self._in_cracks(volumes.crack) - self._in_cracks(volumes.void)
        toughening = self._cracks.phase_field.toughening_behind(self._paths.tips().points)
        return Holdings(liquid, self._in_pores(), toughening)

    def settle(self, held: Holdings, balance: Callable[[], None], new_tips: bool) -> None:
        """`balance` solves for the rock's deformation under the present pressures."""
        space, faces, cracks = self._space, self._equations.faces.symbols, self._cracks
        self._rock.loads.hold()
        cracks.relaid()
        cracks.phase_field.keep(held.toughening, self._paths.tips().points)
        # Pores that feel the rock's strain would take the error of carrying it for a load.
        feels = self._solves_pores and any(rock.biot_coefficient for rock in self._rock.case.rocks)
        if feels or new_tips:
            states = faces.gap, faces.stuck, faces.shut, faces.sliding
            kept = [space[symbol].copy() for symbol in states]
            balance()
            for symbol, values in zip(states, kept, strict=True):
                space[symbol] = values
        if self._equations.lubrication:
            self._conserve(held)

    def _conserve(self, held: Holdings) -> None:
        """The pores get what they held if a slight change does it, and the cracks all the rest."""
        space, rock, volumes = self._space, self._rock, self._equations.cracks.volumes
        if self._solves_pores:
            pores, content = space[rock.symbols.pore_pressure], self._in_pores()
            change = np.abs(pores) * (space[rock.medium.boundaries.drained] == 0)
            pores += change
            share = (held.pores - content) / (self._in_pores() - content or np.inf)
            pores += change * (np.clip(share, -ADJUSTED, ADJUSTED) - 1)
        volume = held.liquid + held.pores - self._in_pores() + self._in_cracks(volumes.void)
        gap, before = space[self._equations.faces.symbols.gap], self._in_cracks(volumes.crack)
        opening = np.maximum(gap, 0)
        gap += opening
        share = (volume - before) / (self._in_cracks(volumes.crack) - before or np.inf)
        gap += opening * (max(share, -0.5) - 1)
