"""The faces of the default model's cracks on one mesh: their friction, and what they remember."""

import math

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.models.equations.faces import FaceTerms
from phasefield_hf.models.fracture.band import Band
from phasefield_hf.models.fracture.given import Given


class Faces:
    def __init__(self, given: Given, terms: FaceTerms, band: Band) -> None:
        self._given, self._terms, self._band, self._s = given, terms, band, terms.symbols
        self._rock, self._space, s = given.rock, given.rock.space, terms.symbols
        given.rock.space[s.friction] = given.rock.ground.values("friction_coefficient")
        given.set_by_crack(s.friction, lambda crack: crack.friction_coefficient)
        given.set_by_crack(s.cohesion, lambda crack: crack.cohesion or None)
        given.set_by_crack(s.dilatancy, lambda c: math.tan(math.radians(c.dilation_angle)) or None)

    def slip_and_parting(self, slip: NDArray) -> tuple[NDArray, NDArray]:
        space, s = self._space, self._s
        moved = space.nodal_mean(
            space.fine, np.maximum(space[s.slid], 1 - space[s.stuck])[space.fine]
        )
        return slip * (moved >= 0.5), space[s.gap]

    def tractions(self, cells: NDArray) -> tuple[NDArray, NDArray]:
        normal, shear = self._space.cell_means(self._terms.tractions, cells).T
        return normal, shear

    def weigh_flanks(self, damage: NDArray) -> None:
        """The flanks of the initial `damage` stand in for its broken cells too."""
        space, s, terms = self._space, self._s, self._terms
        space[s.initial_damage] = damage
        broken = 1 - self._rock.constants.broken_margin / 10
        space[s.flank] = damage[space.cell_nodes].min(axis=1) < broken
        lost, in_flanks = (
            space.integral(f, space.fine) for f in (terms.lost, terms.lost_in_flanks)
        )
        space[s.flank] *= lost / in_flanks if in_flanks else 1.0
        space[s.flank][self._given.wake.cells] = 0.0

    def relaid(self) -> None:
        """What slip has opened is shared out among a wake's cells as their area is."""
        space, s, cells = self._space, self._s, self._given.wake.cells
        # Broken cells at a wake's end would tie its faces together by their flanks' shear.
        ends = self._given.wake.settled & (space[self._terms.band.cracks.phase_field.value] == 1)
        space[s.flank][ends[space.cell_nodes].all(axis=1)] = 0.0
        volume = space[self._terms.band.cracks.band.area] * space[s.dilation]
        for symbol in (s.dilated, s.held_volume):
            space[symbol][cells] = volume[space.cell_nodes[cells]].mean(axis=1)

    def rest(self) -> None:
        """All faces stick, under the in-situ stress."""
        space, s, fine, rock = self._space, self._s, self._space.fine, self._rock
        space[s.stuck][fine] = 1.0
        normal = space[self._terms.band.normal][fine]
        closing = np.einsum("ci,cij,cj->c", normal, space[rock.symbols.prestress][fine], normal)
        pressing = np.minimum(space.nodal_mean(fine, closing), 0)
        space[s.gap] = pressing * rock.length / rock.case.rock.youngs_modulus

    def touch(self, nodes: NDArray) -> None:
        """The faces at these nodes touch, and may part in the next step."""
        space, s = self._space, self._s
        cells = nodes[space.cell_nodes].any(axis=1)
        space[s.gap][nodes], space[s.held_volume][cells], space[s.stuck][cells] = 0.0, 0.0, 1.0

    def turnable(self) -> NDArray:
        """All fine cells but those of given cracks that stick."""
        space, s = self._space, self._s
        given = space[s.initial_damage][space.cell_nodes[space.fine]].max(axis=1) > 0
        return space.fine[~(given & (space[s.stuck][space.fine] > 0))]

    def remember(self) -> None:
        space, s, terms, band = self._space, self._s, self._terms, self._band
        space[s.slid][space[s.sliding].any(axis=(1, 2))] = 1.0
        space[s.parted][space.cells_above(space[s.gap], 0.0)] = 1.0
        dilates = any(crack.dilation_angle for crack in self._rock.case.cracks)
        held = [(s.held_load, terms.load), (s.held_stress, terms.taken)]
        held += [(s.held_volume, terms.volume)] + [(s.dilated, terms.dilating)] * dilates
        held += [(s.held_pull, terms.pull)] * self._rock.medium.effects.expands
        # Only cells that are shut can stick in the next step, and need what they hold.
        shut = space.fine[space[s.gap][space.cell_nodes[space.fine]].max(axis=1) <= 0]
        cells = space.fine if dilates else shut
        if space.comm.allreduce(len(cells)):
            for symbol, values in [(k, space.cell_means(v, cells)) for k, v in held]:
                space[symbol][cells] = values
        if dilates:
            space[s.dilation] = np.maximum(band.across(band.source(terms.dilation_source)), 0)
        # On a wake's long cells, a sum of the solved opening would only blur it.
        sharp, opening = self._given.wake.nodes, space[terms.band.cracks.band.smooth_opening]
        opening[sharp] = (np.maximum(space[s.gap], 0) + space[s.dilation])[sharp]
        if s.pack:
            opening[sharp] += space[s.pack.width][sharp]
