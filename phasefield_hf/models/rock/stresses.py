"""The stress in a solved state. It includes the in-situ stress, and compression is positive."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.models.equations.derived import StressTerms
from phasefield_hf.models.rock.rock import Rock
from phasefield_hf.models.vectors import applied, dot, unit

#: Gives the pressure on a boundary at some points, or None if it is not the wall of a hole.
HolePressure = Callable[[str, NDArray], NDArray | None]
#: The entries of a symmetric tensor, in ParaView's order.
ENTRIES = {"xx": (0, 0), "yy": (1, 1), "zz": (2, 2), "xy": (0, 1), "yz": (1, 2), "xz": (0, 2)}
#: A probe is on a boundary within this part of a facet's size.
ON = 0.1


class Stresses:
    def __init__(self, rock: Rock, terms: StressTerms, in_hole: HolePressure) -> None:
        self._rock, self._space, self._ground = rock, rock.space, rock.ground
        self._terms, self._in_hole = terms, in_hole
        #: The boundaries whose traction is known.
        self.free = [k for k, side in rock.case.boundaries.items() if side.displacement == "free"]
        self._samples: dict[str, Callable[[], NDArray]] = {}

    def total(self, cells: NDArray) -> NDArray:
        """(cells, 3, 3)."""
        return self._ground.stress(cells) - self._space.cell_means(self._terms.total, cells)

    def on_boundary(self, name: str, facets: NDArray) -> NDArray:
        """The same on facets of a free boundary.

        A cell has the stretch of its facet, but not its traction.
        """
        space = self._space
        cells, n = facets[:, 0], space.s.dimension
        normal = np.pad(unit(space.grid.facet_areas(facets)), ((0, 0), (0, 3 - n)))
        traction = applied(self._ground.stress(cells), normal)
        traction[:, :n] -= self._rock.loads.traction(name, normal[:, :n])
        if (fluid := self._in_hole(name, space.grid.centres[cells])) is not None:
            traction = fluid[:, None] * normal
        stress = self._ground.stress(cells) - space.facet_means(self._terms.total, facets)
        # The stress of each unit of jump across a layer on the facet. One jump gives the traction.
        layer = np.einsum(
            "cklij,cl->ckij", space.cell_means(self._terms.stiffness, cells), normal[:, :n]
        )
        acoustic = np.einsum("ckij,cj->cik", layer, normal)[:, :n]
        jump = np.linalg.solve(acoustic, (traction - applied(stress, normal))[:, :n, None])
        return stress + np.einsum("ckij,ck->cij", layer, jump[..., 0])

    def fields(self, pressure: NDArray) -> dict[str, NDArray]:
        """On the cells. The effective stress is the total less all of the nodal `pressure`."""
        space = self._space
        rows, columns = np.transpose(list(ENTRIES.values()))
        total = self.total(space.all_cells)[:, rows, columns]
        fluid = np.outer(pressure[space.cell_nodes].mean(axis=1), [1, 1, 1, 0, 0, 0])
        return {"stress": total, "effective_stress": total - fluid}

    def probe(self, name: str, point: NDArray, cells: NDArray, pressure: float) -> dict[str, float]:
        """At a point in some of this rank's `cells`."""
        if name not in self._samples:
            self._samples[name] = self._on_boundary(point) or self._fit(point, cells)
        total = self._space.comm.allreduce(self._samples[name]())
        entries = list(ENTRIES.items())[: 2 * self._space.s.dimension]
        row = {f"{name}.sigma_{key}": float(total[place]) for key, place in entries}
        return row | {
            f"{name}.effective_sigma_{key}": float(total[place] - pressure)
            for key, place in entries[:3]
        }

    def _on_boundary(self, point: NDArray) -> Callable[[], NDArray] | None:
        """This rank's share of a mean over the nearest facets, if the point is on free ones."""
        grid = self._space.grid
        for name in self.free:
            facets = grid.facets(name)
            offsets = grid.points[grid.facet_nodes(facets)] - point
            size = np.linalg.norm(np.ptp(offsets, axis=1), axis=1)
            middle = offsets.mean(axis=1) / size[:, None]
            weights = np.maximum(1 - np.linalg.norm(middle, axis=1), 0)
            weights *= np.abs(dot(middle, unit(grid.facet_areas(facets)))) < ON
            if (total := grid.comm.allreduce(weights.sum())) > 0.4:
                break
        else:
            return None
        near = weights > 0
        return lambda: np.tensordot(weights[near] / total, self.on_boundary(name, facets[near]), 1)

    def _fit(self, point: NDArray, cells: NDArray) -> Callable[[], NDArray]:
        """The same of a linear fit to the cells of one region around the point."""
        space, number = self._space, self._ground.number
        region = space.comm.allreduce(int(number[cells].max(initial=0)), max)
        touching = space.marked(space.cell_nodes[cells])[space.cell_nodes].any(axis=1)
        patch = space.all_cells[touching & (number == region) & space.grid.is_rock]
        centres, count = space.grid.centres[patch] - point, space.comm.allreduce(len(patch))
        middle = space.comm.allreduce(centres.sum(axis=0)) / count
        spread = space.comm.allreduce((centres - middle).T @ (centres - middle))
        weights = 1 / count - (centres - middle) @ np.linalg.pinv(spread, 1e-6) @ middle
        return lambda: np.tensordot(weights, self.total(patch), 1)
