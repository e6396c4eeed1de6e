"""The cracks of a model on one mesh, where some are layers and the others bands."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray
from ufl.core.expr import Expr

from phasefield_hf.fem.symbols import Pairs
from phasefield_hf.models.cracks import Cracks
from phasefield_hf.models.fractures import Faces, Intake, Nodal, Place
from phasefield_hf.models.interface import Nonlinearity, SolveDamage
from phasefield_hf.models.layers.faces import PATIENCE
from phasefield_hf.models.layers.layers import Layers
from phasefield_hf.parallel import largest

#: The layers have a new load once the phase field has passed its former peak by this.
MOVED = 0.02


class Mixed:
    """See `Fractures`. `parents` has for each crack the number that results list it under."""

    def __init__(self, bands: Cracks, layers: Layers, parents: NDArray) -> None:
        self._bands, self._layers, self._parents = bands, layers, parents
        self._rock, self._space = bands.given.rock, bands.given.rock.space
        self._both = bands, layers
        self.cells, self.pressure = self._space.cracked, bands.pressure
        self.volumes = self._rock.volumes_of(self.cells)
        assert bands.nonlinearity and layers.nonlinearity
        self.nonlinearity: Nonlinearity | None = _Both(bands.nonlinearity, layers.nonlinearity)
        self._peak = bands.phase_field.values.copy()

    def start(self, solve_damage: SolveDamage) -> None:
        for part in self._both:
            part.start(solve_damage)

    def prepare_step(self) -> None:
        self._bands.prepare_step()
        self._peak = self._bands.phase_field.values.copy()

    def begin_step(self, start: float, step: float) -> None:
        for part in self._both:
            part.begin_step(start, step)

    def update(self, monotone: bool) -> float:
        damage = self._bands.phase_field.values
        if largest(self._space.comm, np.maximum(damage - self._peak, 0)) > MOVED:
            self._peak = np.maximum(self._peak, damage)
            self._layers.disturb()
        return max(part.update(monotone) for part in self._both)

    def remember(self) -> None:
        for part in self._both:  # The layers come last, as they forget the step's start.
            part.remember()

    def accept(self, start: float, step: float) -> None:
        for part in self._both:
            part.accept(start, step)

    def size(self) -> float:
        """Where a band lies along a layer, the two are one crack."""
        space, s, thin = self._space, self._bands.symbols, self._space.layers
        band = space[s.band.indicator][space.cell_nodes[thin]].mean(axis=1)
        return self._bands.size() + self._layers.size(band[:, None] * space[s.paths.normal][thin])

    def wet(self) -> NDArray:
        return self._bands.wet() | self._layers.wet()

    def broken(self) -> NDArray:
        return self._bands.broken() | self._layers.broken()

    def touches(self, point: NDArray) -> bool:
        return self._bands.touches(point) or self._layers.touches(point)

    def inflow(self) -> NDArray:
        return self._bands.inflow() + self._layers.inflow()

    def intake(self, point: NDArray) -> Intake:
        """That of the kind which is nearer."""
        space = self._space
        distances = np.linalg.norm(space.points[self._bands.broken()] - point, axis=1)
        to_band = space.comm.allreduce(distances.min(initial=np.inf), min)
        on_band = to_band + self._bands.damage.zone.size < self._layers.distance(point)
        return (self._bands if on_band else self._layers).intake(point)

    def degradation(self) -> NDArray:
        return self._bands.degradation()

    def fluid_pressure(self) -> NDArray:
        return self._bands.fluid_pressure()

    def nodal(self) -> Nodal:
        """A layer's nodes have its values, unless a band has broken the rock there."""
        own = self._layers.wet() & ~self._bands.broken()
        pairs = zip(self._layers.nodal(), self._bands.nodal(), strict=True)
        return Nodal(*(np.where(own, *pair) for pair in pairs))

    def pointwise(self, cells: NDArray) -> NDArray:
        values = (part.pointwise(cells) for part in self._both)
        return np.where(self._space.grid.is_rock[cells], *values)

    def probed(self, point: NDArray, place: Place) -> Place:
        return (
            place if self._bands.phase_field.touches(point) else self._layers.probed(point, place)
        )

    def faces(self) -> Faces:
        return Faces(*map(np.concatenate, zip(*(p.faces() for p in self._both), strict=True)))

    def points(self, added: dict[str, NDArray]) -> dict[str, NDArray]:
        bands, layers = (part.points(added) for part in self._both)
        columns = {name: np.r_[values, layers[name]] for name, values in bands.items()}
        columns["crack"] = 1.0 * self._parents[columns["crack"].astype(int)]
        order = np.lexsort((columns["y"].round(9), columns["x"].round(9)))
        return {name: values[order] for name, values in columns.items()}

    def warnings(self) -> Iterator[str]:
        for part in self._both:
            yield from part.warnings()


class _Both:
    """See `Nonlinearity`."""

    def __init__(self, bands: Nonlinearity, layers: Nonlinearity) -> None:
        self._both, self.active_set = (bands, layers), bands.active_set + layers.active_set
        #: How often the layers' faces have changed their state in this solve.
        self._switches = 0

    def begin_step(self) -> bool:
        self._switches = 0
        return bool(sum(part.begin_step() for part in self._both))

    def update_active_set(self, near: bool) -> bool:
        bands, layers = (part.update_active_set(near) for part in self._both)
        self._switches += layers
        return bands or layers

    def is_stalled(self) -> bool:
        """A band may need an iteration for each cell that opens, so only the layers' count."""
        return self._switches > PATIENCE

    def step_excess(self, rise: Callable[[Expr], tuple[NDArray, NDArray]]) -> float:
        return max(part.step_excess(rise) for part in self._both)

    def linearise(self, first: bool) -> None:
        self._switches *= not first
        for part in self._both:
            part.linearise(first)

    def unchanged(self) -> bool:
        return all(part.unchanged() for part in self._both)

    def assembling(self) -> Pairs:
        return [pair for part in self._both for pair in part.assembling()]
