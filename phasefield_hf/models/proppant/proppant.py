"""A case's proppant on one mesh. It moves once a step has been accepted, and acts in the next."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf.case.schema import stages
from phasefield_hf.models.equations.symbols import FaceSymbols
from phasefield_hf.models.fractures import Fractures
from phasefield_hf.models.proppant.links import links_of
from phasefield_hf.models.proppant.transport import BRIDGING, Cloud, Grains, advanced
from phasefield_hf.models.rock.rock import Rock
from phasefield_hf.models.totals import Totals
from phasefield_hf.parallel import joined

#: No two points of a crack that are neighbours are further apart than so many L.
LONGEST = 2.0


class _Listed(NamedTuple):
    """The rows of cracks.csv that stand for some area."""

    rows: NDArray
    points: NDArray
    areas: NDArray


class Proppant:
    def __init__(self, rock: Rock, cracks: Fractures, faces: FaceSymbols, totals: Totals) -> None:
        assert rock.case.proppant and rock.case.fluid and faces.pack
        self._rock, self._cracks, self._state = rock, cracks, totals.proppant
        self._wells = totals.wells
        self._gap, self._pack, self._given = faces.gap, faces.pack, rock.case.proppant
        given, fluid, n = self._given, rock.case.fluid, rock.space.s.dimension
        buoyant = (given.density - fluid.density) * np.array(rock.case.domain.gravity or [0.0] * n)
        velocity = buoyant * given.diameter**2 / (18 * (fluid.consistency or fluid.viscosity))
        self._grains = Grains(given.diameter, given.packing, velocity)
        rock.space[self._pack.packing] = given.packing
        rock.space[self._pack.permeability] = given.permeability

    def _listed(self, table: dict[str, NDArray]) -> _Listed:
        rows = np.flatnonzero(table["weight"] > 0)
        points = np.column_stack([table[axis][rows] for axis in "xyz" if axis in table])
        return _Listed(rows, points, table["weight"][rows])

    def _on(self, listed: _Listed) -> Cloud:
        """The stored state, on these points."""
        if not self._state.cloud:
            return Cloud(listed.points, listed.areas, *np.zeros((3, len(listed.rows))))
        return Cloud(*map(np.array, self._state.cloud)).carried(listed.points, listed.areas)

    def accept(self, start: float, step: float) -> None:
        table = self._cracks.points({})
        if len((listed := self._listed(table)).rows) < 2:
            return
        old, copies = self._on(listed), self._rock.case.mirror_copies
        fed = self._fed(listed, start, step) / copies
        volumes = table["opening_integral"][listed.rows] * listed.areas
        new = old._replace(volumes=volumes, ages=(old.ages + step) * (volumes > 0))
        if old.grains.any() or fed[1].any():
            longest = LONGEST * self._rock.length / min(self._rock.case.mesh.refinement, 1)
            links = links_of(listed.points, listed.areas, table["crack"][listed.rows], longest)
            new = advanced(old, volumes, links, self._grains, fed, step)
        self._state.cloud = [column.tolist() for column in new]
        self._state.injected += float(copies * self._given.density * fed[1].sum())
        narrow = volumes < BRIDGING * self._given.diameter * listed.areas
        full = new.grains > 0.99 * self._given.packing * volumes
        self._state.screened_out |= bool(fed[1, narrow | full].sum() > 1e-6 * new.grains.sum())
        self._prop(new)

    def _fed(self, listed: _Listed, start: float, step: float) -> NDArray:
        """The slurry and the grains that each point gets."""
        fed = np.zeros((2, len(listed.rows)))
        for name, well in self._rock.case.wells.items():
            state = self._wells[name]
            before, after = (
                sum(fraction * span for fraction, span in stages(well.proppant, time))
                for time in (start, start + step)
            )
            entries = [np.array([point]) for point in well.points] or [self._wall(well.boundary)]
            for rate, places in zip(state.clusters or [state.rate], entries, strict=True):
                distance = KDTree(places).query(listed.points)[0]
                near = listed.areas * (distance <= distance.min() + self._rock.length / 2)
                fed += np.outer([rate * step, max(rate, 0) * (after - before)], near / near.sum())
        return fed

    def _wall(self, name: str | None) -> NDArray:
        grid = self._rock.space.grid
        nodes = grid.facet_nodes(grid.facets(name or ""))
        return joined(grid.comm, grid.points[nodes.ravel()])

    def _prop(self, cloud: Cloud) -> None:
        """Give the pack its part of the opening, wherever the faces are apart. Their sum stays."""
        space = self._rock.space
        gap, packed = space[self._gap], space[self._pack.width]
        nodes = np.flatnonzero((gap > 0) & self._cracks.wet())
        near = KDTree(cloud.points).query(space.points[nodes], [1, 2])[1]
        wanted = (
            cloud.grains[near].sum(axis=1) / cloud.areas[near].sum(axis=1) / self._given.packing
        )
        change = np.minimum(wanted - packed[nodes], gap[nodes])
        packed[nodes] += change
        gap[nodes] -= change

    def listed(self, table: dict[str, NDArray]) -> dict[str, NDArray]:
        """The columns of cracks.csv, with the proppant's and what it leaves of the aperture."""
        given, listed, grains = self._given, self._listed(table), 0 * table["weight"]
        if len(listed.rows):
            grains[listed.rows] = self._on(listed).grains / listed.areas
        opening, packed = table["opening"], grains / given.packing
        free = np.maximum(1 - packed / (opening + 1e-300), 0) ** (2.5 * given.packing)
        conducting = np.cbrt(opening**3 * free + 12 * given.permeability * packed)
        aperture = table["hydraulic_aperture"] - opening + conducting
        return table | {"hydraulic_aperture": aperture, "proppant": given.density * grains}

    def columns(self) -> dict[str, float]:
        grains = sum(Cloud(*self._state.cloud).grains) if self._state.cloud else 0.0
        mass = self._rock.case.mirror_copies * self._given.density * grains
        return {"injected_proppant": self._state.injected, "proppant_mass": mass}

    def warnings(self) -> Iterator[str]:
        if self._state.screened_out:
            yield (
                "Proppant has bridged or packed at a well. A real one would screen out, but here "
                "the rest is laid at the nearest places with room. Pump a longer pad, or a lower "
                "fraction or smaller grains."
            )
