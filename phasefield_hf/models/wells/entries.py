"""Where a well meets the rock: at a point, through perforations, or along the wall of a hole."""

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray
from ufl.core.expr import Expr

from phasefield_hf.case.schema import Case, Cluster
from phasefield_hf.models.fractures import Fractures
from phasefield_hf.models.rock.rock import Rock
from phasefield_hf.models.rock.supports import facet_areas
from phasefield_hf.parallel import joined, largest

#: A point's bell is nothing beyond this many L.
REACH = 3.0


class Point:
    """`nodes` masks those that it may ever feed, and `place` is where its pressure is quoted."""

    def __init__(self, rock: Rock, cracks: Fractures | None, cluster: Cluster) -> None:
        self._rock, self._cracks, self.place, space = (
            rock,
            cracks,
            np.array(cluster.point),
            rock.space,
        )
        self._squares = squares = ((space.points - self.place) ** 2).sum(axis=1)
        self.nodes = squares <= self._least(squares) + (REACH * rock.length) ** 2
        #: r in r q |q|, the pressure that the modelled part q of its rate loses.
        self.resistance = 0.0
        if cluster.perforations:
            mirrors = space[rock.medium.boundaries.mirrored] > 0
            on = mirrors & (np.abs(space.points - self.place) < 1e-6 * space.grid.extent)
            on[:, 0] &= not rock.case.domain.axisymmetric
            parts = 2 ** sum(largest(space.comm, column) for column in on.T)
            self.resistance = parts**2 * _orifices(rock.case, cluster)

    def _least(self, values: NDArray) -> float:
        return self._rock.space.comm.allreduce(values.min(initial=np.inf), op=MPI.MIN)

    def on_crack(self) -> bool:
        return self._cracks is not None and self._cracks.touches(self.place)

    def shares(self) -> dict[Expr, NDArray]:
        """By pressure, each node's share of the flow: a bell, on the crack if there is one."""
        rock, space = self._rock, self._rock.space
        pressure, density = rock.symbols.pore_pressure, np.ones(len(space.points))
        radius = rock.constants.well_radius * rock.length
        if rock.case.phase_field is None:  # There is no L, and the bell is as narrow as it can be.
            cells = space.grid.interpolation(self.place)[0]
            radius = min(radius, largest(space.comm, space.grid.diameters[cells]))
        if (cracks := self._cracks) and self.on_crack():
            pressure, (density, radius) = cracks.pressure, cracks.intake(self.place)
        squares = np.where(density > 0, self._squares, np.inf)
        bell = density * np.exp((self._least(squares) - squares) / radius**2) * rock.volumes
        return {pressure: bell / space.comm.allreduce(bell[: space.owned].sum())}


def _orifices(case: Case, cluster: Cluster) -> float:
    """Bernoulli's rho / 2 (Cd A)^2. In 2D, a rate is that of a metre of height."""
    assert case.fluid and cluster.perforations and cluster.diameter
    area = cluster.discharge_coefficient * cluster.perforations * np.pi * cluster.diameter**2 / 4
    return case.fluid.density / 2 * ((case.domain.height or 1.0) / area) ** 2


class Wall:
    """The same for an open hole, whose pressure also loads it."""

    resistance = 0.0

    def __init__(self, rock: Rock, cracks: Fractures | None, name: str) -> None:
        self._rock, self._cracks, self.name = rock, cracks, name
        space, grid = rock.space, rock.space.grid
        self.facets = facets = grid.facets(name)
        self._corners = space.node_of_point[grid.facet_nodes(facets)]
        self.nodes, self._vectors = (
            space.marked(self._corners),
            facet_areas(rock.case, grid, facets),
        )
        self._sizes = np.linalg.norm(self._vectors, axis=1)
        points = joined(space.comm, space.points[self._corners].reshape(-1, grid.dimension))
        self.place = (points.min(axis=0) + points.max(axis=0)) / 2
        self.radius = float(np.ptp(points, axis=0).min() / 2)
        if rock.case.domain.axisymmetric:  # A hole that reaches the axis, or else surrounds it.
            self.place[0], self.radius = 0.0, float(points[:, 0].max())
        self.area = space.comm.allreduce(self._sizes.sum())

    def _lumped(self, values: NDArray) -> NDArray:
        """Each facet's value, shared out among its nodes."""
        space = self._rock.space
        nodal = np.zeros((len(space.points), *values.shape[1:]))
        np.add.at(nodal, self._corners, values[:, None] / self._corners.shape[1])
        return space.summed(nodal)

    def shares(self) -> dict[Expr, NDArray]:
        """The mouths of cracks, and the pores where the rock is permeable and not sealed."""
        rock, space, s = self._rock, self._rock.space, self._rock.symbols
        sealed = rock.case.boundaries[self.name].influx is not None
        leaks = (space[s.permeability][self.facets[:, 0]] > 0) & (not sealed)
        weights = {s.pore_pressure: self._lumped(self._sizes * leaks)}
        if cracks := self._cracks:
            weights[cracks.pressure] = cracks.inflow() * self._lumped(self._sizes)
        totals = {p: space.comm.allreduce(v[: space.owned].sum()) for p, v in weights.items()}
        return {p: v / totals[p] for p, v in weights.items() if totals[p]}

    def forces(self, resting: float) -> tuple[NDArray, NDArray]:
        """On the nodes: with the well at the pressure `resting`, and for each pascal more.

        The first replaces the in-situ traction. Neither acts on the mouth of a crack.
        """
        rock, n = self._rock, self._rock.space.s.dimension
        cells, whole = self.facets[:, 0], np.ones(len(self.facets))
        if self._cracks:
            whole = self._cracks.degradation()[self._corners].mean(axis=1)
        pressure = (
            resting + (rock.space.grid.centres[cells] - self.place) @ rock.ground.fluid_weight
        )
        vectors = whole[:, None] * self._vectors
        released = np.einsum("fij,fj->fi", rock.ground.stress(cells)[:, :n, :n], vectors)
        return self._lumped(released - pressure[:, None] * vectors), -self._lumped(vectors)
