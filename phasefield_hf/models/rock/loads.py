"""What a case's boundaries do to the rock at a time, and the forces that they exert."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.case.schema import Boundary, Case, PointSupport
from phasefield_hf.fem.discretisation import Discretisation
from phasefield_hf.models.equations.medium import Medium
from phasefield_hf.models.rock.ground import Ground
from phasefield_hf.models.rock.points import point_loads
from phasefield_hf.models.rock.supports import facet_areas, far_centre, loaded_boundaries, supports


def factor(side: Boundary | PointSupport, time: float) -> float:
    return float(np.interp(time, *np.transpose(side.ramp))) if side.ramp else 1.0


def driven(case: Case) -> dict[str, Boundary | PointSupport]:
    return {**case.boundaries, **{support.name: support for support in case.supports}}


def corners(case: Case) -> Iterator[float]:
    """The times at which a ramp changes its slope."""
    return (time for side in driven(case).values() for time, _ in side.ramp)


class Loads:
    def __init__(self, space: Discretisation, medium: Medium, case: Case, ground: Ground) -> None:
        self._space, self._case, self._ground, self._rock = space, case, ground, medium.rock
        self._s = s = medium.boundaries
        #: The boundaries that add an integral to the residuals, in the order of their numbers.
        self.loaded = loaded_boundaries(case)
        space[s.held], space[s.mirrored], space[s.drained], self._holds = supports(space, case)
        space[s.centre] = far_centre(case)
        plate = medium.laws.constants.plate_stiffness * case.rock.youngs_modulus * space.grid.extent
        for k, side in enumerate(self.loaded.values()):
            space[s.plates[k]] = plate * (side.displacement == "plate")
        #: The boundaries that have a force. Beyond an infinite one, the rock goes on.
        self.names = [name for name in space.grid.boundaries if name not in case.infinite_faces]
        self.names += [support.name for support in case.supports]
        self._time = 0.0

    def press(self, time: float) -> None:
        space, s, self._time = self._space, self._s, time
        for k, side in enumerate(self.loaded.values()):
            space[s.tractions[k]] = factor(side, time) * np.array(side.traction or 0.0)
            space[s.normal_loads[k]] = factor(side, time) * (side.normal_load or 0.0)

    def at_points(self) -> NDArray:
        """The present forces of the supports, on the nodes."""
        shares = [factor(support, self._time) * (self._time > 0) for support in self._case.supports]
        return point_loads(self._space, self._case, shares)

    def hold(self) -> None:
        """Put the displacements that are held at 0 back there."""
        still = self._space[self._s.held].ravel() > 0
        for name, side in driven(self._case).items():
            if isinstance(side.displacement, tuple):
                still[self._holds[name]] = False
        self._space[self._rock.displacement].ravel()[still] = 0.0

    def traction(self, name: str, areas: NDArray) -> NDArray:
        """The present force on each of a boundary's facets, beyond the in-situ one."""
        if name not in self.loaded:
            return 0 * areas
        space, s, k = self._space, self._s, list(self.loaded).index(name)
        sizes = np.linalg.norm(areas, axis=1, keepdims=True)
        return space[s.tractions[k]] * sizes - space[s.normal_loads[k]] * areas

    def largest_traction(self) -> float:
        loads = self._s.tractions + self._s.normal_loads
        return max((float(np.linalg.norm(self._space[load])) for load in loads), default=0.0)

    def begin_step(self, start: float, step: float) -> None:
        space, s, end = self._space, self._s, start + step
        self.press(end)
        for k, side in enumerate(self.loaded.values()):
            space[s.influxes[k]] = factor(side, start + step / 2) * (side.influx or 0.0)
        for k, side in enumerate(self._case.boundaries.values(), 1):
            if side.pressure is not None:
                nodes = space[s.drained] == k
                excess = side.pressure - self._ground.pressure[nodes]
                space[self._rock.pore_pressure][nodes] = factor(side, end) * excess
        for name, held in driven(self._case).items():
            if isinstance(held.displacement, tuple):
                places, moved = self._holds[name], np.array(held.displacement, dtype=float)
                values = factor(held, end) * moved[places % space.s.dimension]
                space[self._rock.displacement].ravel()[places] = values

    def forces(self, reaction: NDArray, walls: dict[str, NDArray]) -> dict[str, list[float]]:
        """On the body, from the momentum's residual and this rank's forces on the holes' walls."""
        space, n = self._space, self._space.s.dimension
        forces = {name: walls.get(name, np.zeros(n)) for name in self.names}
        for name, places in self._holds.items():
            own = places[places < space.owned * n]
            forces[name] = forces[name] + np.bincount(own % n, reaction.ravel()[own], n)
        for name in self.loaded.keys() & forces:
            areas = facet_areas(self._case, space.grid, space.grid.facets(name))
            forces[name] = forces[name] + self.traction(name, areas).sum(axis=0)
        for support in self._case.supports if space.comm.rank == 0 else ():
            forces[support.name] += factor(support, self._time) * np.array(support.force)
        totals = space.comm.allreduce(np.reshape(list(forces.values()), (-1, n)))
        return dict(zip(forces, totals.tolist(), strict=True))

    def columns(self, forces: dict[str, list[float]]) -> dict[str, float]:
        return {
            f"force.{name}_{axis}": forces[name][k] if forces else 0.0
            for name in self.names
            for k, axis in enumerate("xyz"[: self._space.s.dimension])
        }
