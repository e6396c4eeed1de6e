"""The cracks of a model on one mesh that are thin layers."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf.models.equations.layers import LayerSymbols
from phasefield_hf.models.fractures import ABSURD, REACH, Faces, Holding, Intake, Nodal, Place
from phasefield_hf.models.interface import Nonlinearity, SolveDamage
from phasefield_hf.models.layers.cells import LayerCells
from phasefield_hf.models.layers.faces import LayerFaces, Readings
from phasefield_hf.models.layers.flow import LayerFlow
from phasefield_hf.models.rock.rock import Rock
from phasefield_hf.models.vectors import dot
from phasefield_hf.parallel import joined, largest, total

#: In 2D a well is so many L wide, and so feeds the one pair of nodes that the mesh has for it.
POINT = 0.01


class Layers:
    """See `Fractures`. Results list their points about `spacing` apart."""

    def __init__(
        self,
        rock: Rock,
        symbols: LayerSymbols,
        cells: LayerCells,
        faces: LayerFaces,
        flow: LayerFlow | None,
        spacing: float,
    ) -> None:
        self._rock, self._space, self._s, self._spacing = rock, rock.space, symbols, spacing
        self._cells, self._faces, self._flow = cells, faces, flow
        self.cells, self.volumes = rock.space.layers, cells.volumes
        self.pressure = symbols.fluid.pressure
        self.nonlinearity: Nonlinearity | None = faces

    def start(self, solve_damage: SolveDamage) -> None:
        self._faces.remember()
        if self._flow:
            self._flow.start(self._faces.read()["width"])
        self._prescribe()

    def _prescribe(self) -> None:
        """Where cracks with different pressures meet, a node has their mean."""
        space, cracks = self._space, self._rock.case.cracks
        if pressures := [crack.pressure for crack in cracks if crack.pressure is not None]:
            given = space.nodal_mean(self.cells, np.array(pressures)[self._cells.crack])
            space[self.pressure][self.wet()] = (given - self._rock.ground.pressure)[self.wet()]

    def prepare_step(self) -> None:
        """Their shape never changes."""

    def begin_step(self, start: float, step: float) -> None:
        if self._flow:
            self._flow.begin_step(start, step)
        self._prescribe()
        self._follow(self._faces.read())

    def update(self, monotone: bool) -> float:
        """What lags stays as it is once it is near enough, so that the accepted state balances."""
        suction = np.minimum(self._space[self._s.fluid.old_pressure], 0)
        if largest(self._space.comm, suction) > ABSURD * self._rock.case.rock.youngs_modulus:
            return 0.0  # A well takes more than there is, which is warned of and never settles.
        now, slack = self._faces.read(), self._rock.constants.lag_tolerance
        tolerance = slack * self._rock.case.solver.tolerance
        lags = [self._faces.weakening(now)]
        if self._flow:
            lags.append(self._flow.lent(now["parting"]))
            lags.append(self._flow.unsettled(now["width"], tolerance))
        if max(lags) >= tolerance:
            self._follow(now)
        return max(lags) / slack

    def disturb(self) -> None:
        """A crack has grown in the step, and so the faces have a new state to settle to."""
        self._faces.disturb()
        if self._flow:
            self._flow.disturb()

    def _follow(self, now: Readings) -> None:
        self._faces.follow(now)
        if self._flow:
            self._flow.follow(now["width"])

    def remember(self) -> None:
        self._faces.remember()

    def accept(self, start: float, step: float) -> None:
        self.remember()
        if self._flow:
            self._flow.accept(step)

    def size(self, counted: NDArray | float = 0.0) -> float:
        """Less what has been `counted` in each cell, as a part times its own normal."""
        shares = 1 - np.abs((counted * self._cells.normals).sum(axis=1))
        return float(total(self._space.comm, self._cells.covered @ shares))

    def wet(self) -> NDArray:
        return self._cells.areas > 0

    broken = wet

    def distance(self, point: NDArray) -> float:
        return self._cells.nearest(point)[0]

    def touches(self, point: NDArray) -> bool:
        """In tight rock, a well that has not been refused feeds the nearest crack."""
        case = self._rock.case
        reach = self._rock.length * (1 + 1 / case.mesh.refinement)
        return case.is_tight or self.distance(point) < reach

    def inflow(self) -> NDArray:
        return self._cells.areas / self._rock.volumes

    def intake(self, point: NDArray) -> Intake:
        radius = POINT if self._space.s.dimension == 2 else self._rock.constants.well_radius
        return Intake(self.inflow(), radius * self._rock.length)

    def degradation(self) -> NDArray:
        """The rock is whole right up to a layer."""
        return np.ones(len(self._space.points))

    def fluid_pressure(self) -> NDArray:
        return self._space[self.pressure] + self._rock.ground.pressure

    def _state(self) -> dict[str, NDArray]:
        """The opening counts all the width that the fluid has beyond that at rest."""
        now = self._faces.read()
        now |= {name: np.linalg.norm(now[name], axis=1) for name in ("slip", "shear")}
        return now | {"opening": now["opening"] + now["dilation"], "parted": now["opening"]}

    def nodal(self) -> Nodal:
        now, at_nodes = self._state(), self._cells.at_nodes
        jumps = at_nodes(now["opening"]), at_nodes(now["slip"])
        return Nodal(1.0 * self.wet(), self.fluid_pressure(), *jumps)

    def pointwise(self, cells: NDArray) -> NDArray:
        openings = np.zeros(len(self._space.all_cells))
        openings[self.cells] = self._state()["opening"]
        return openings[cells]

    def probed(self, point: NDArray, place: Place) -> Place:
        distance, *on_layer = self._cells.nearest(point)
        return Place(*on_layer) if distance < REACH * self._rock.length else place

    def holding(self, points: NDArray) -> Holding:
        """The faces that are nearest to these, on all ranks."""
        comm, now = self._space.comm, self._faces.read()
        rows = KDTree(joined(comm, self._cells.places)).query(points)[1]
        friction, cohesion, stuck = self._faces.holding(now)
        laws = friction, cohesion, self._rock.strengths(self.cells)
        columns = self._faces.stress(now), *laws, now["opening"] <= 0, stuck
        return Holding(*(joined(comm, column)[rows] for column in columns))

    def faces(self) -> Faces:
        now, cells = self._state(), self._cells
        shear = self._space[self._rock.symbols.moduli.shear][self.cells]
        return Faces(cells.covered, cells.paired * shear, now["slip"], now["parted"])

    def points(self, added: dict[str, NDArray]) -> dict[str, NDArray]:
        """Their values are linear over each facet."""
        comm, cells, now, n = self._space.comm, self._cells, self._state(), self._space.s.dimension
        rows, weights, areas = cells.listed(self._spacing)

        def of_pairs(name: str, at_tip: float | None = None) -> NDArray:
            return dot(cells.at_corners(now[name], at_tip)[rows], weights)

        def of_nodes(values: NDArray) -> NDArray:
            corners = values[cells.nodes[rows]]
            return dot(np.c_[corners[:, :2].mean(axis=1), corners[:, 2:]], weights)

        places = cells.places[rows] + np.einsum("ck,cki->ci", weights[:, 1:], cells.edges[rows])
        opening, columns = of_pairs("opening", 0.0), dict(zip("xyz", places.T, strict=False))
        columns |= {"opening": opening, "pressure": of_nodes(self.fluid_pressure())}
        columns |= {"opening_integral": opening, "slip": of_pairs("slip", 0.0)}
        columns |= {"crack": 1.0 * cells.crack[rows]} | {k: of_nodes(v) for k, v in added.items()}
        aperture = of_pairs("width") - of_pairs("opening") + opening
        columns |= {"weight": areas, "hydraulic_aperture": aperture}
        columns |= {"normal_stress": of_pairs("pressure"), "shear_stress": of_pairs("shear")}
        table = joined(comm, np.column_stack(list(columns.values())))
        order = np.lexsort(table[:, n - 1 :: -1].round(9).T)
        return dict(zip(columns, table[order].T, strict=True))

    def warnings(self) -> Iterator[str]:
        yield from self._faces.warnings()
        yield from self._flow.warnings() if self._flow else ()
