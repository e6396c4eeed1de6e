"""Reads a solved state: fields for output, values at probes, and the cracks' centre lines."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.mesh.data import MeshData
from phasefield_hf.models.fractures import Fractures, Nodal, Place
from phasefield_hf.models.rock.rock import Rock
from phasefield_hf.models.rock.stresses import Stresses
from phasefield_hf.parallel import joined, total

#: Gives the added fields by name: in the rock, and in the cracks.
AddedValues = Callable[[], dict[str, tuple[NDArray, NDArray]]]
#: Faces have slipped, or are open, beyond this many L. Slip below this part of the opening is the
#: cells' own error.
MOVED, SKEW = 1e-9, 0.05


class Outputs:
    def __init__(
        self, rock: Rock, cracks: Fractures | None, stresses: Stresses, added: AddedValues
    ) -> None:
        self._rock, self._space, self._cracks = rock, rock.space, cracks
        self._stresses, self._added = stresses, added
        self._uses_pointwise = cracks is not None and rock.medium.laws.pointwise

    def _nodal(self) -> Nodal:
        if self._cracks is None:
            nothing = np.zeros(len(self._space.points))
            return Nodal(nothing, self._rock.pore_pressure(), nothing, nothing)
        nodal = self._cracks.nodal()
        return nodal._replace(opening=np.maximum(nodal.opening, 0.0))

    def fields(self, with_crack_pressure: bool) -> MeshData:
        space, nodal, pointwise = self._space, self._nodal(), np.zeros(len(self._space.all_cells))
        inside = nodal.damage > self._rock.constants.in_crack
        cells = space.all_cells[inside[space.cell_nodes].all(axis=1)]
        pointwise[cells] = self._cracks.pointwise(cells) if self._cracks else 0.0
        own = integral = nodal.opening * inside
        if self._uses_pointwise:
            own = space.nodal_mean(cells, pointwise[cells])
        point_data = {
            "displacement": space[self._rock.symbols.displacement].copy(),
            "pressure": np.where(inside, nodal.pressure, self._rock.pore_pressure()),
            "phase_field": nodal.damage.copy(),
            "opening": own,
            "opening_integral": integral,
            "slip": nodal.slip * inside,
        }
        for name, (in_rock, in_cracks) in self._added().items():
            point_data[name] = np.where(inside, in_cracks, in_rock)
        if with_crack_pressure:
            point_data["crack_pressure"] = nodal.pressure * inside
        cell_data = {"opening_pointwise": pointwise} | self._rock.ground.fields()
        cell_data |= self._stresses.fields(point_data["pressure"])
        cells = space.cell_nodes.astype(np.int64)
        return MeshData(space.grid.cell_type, space.points, cells, cell_data, point_data)

    @cached_property
    def _places(self) -> list[tuple[Place, Place]]:
        """Where each probe reads the rock's values, and where the cracks'."""
        places = []
        for point in (np.array(probe.point) for probe in self._rock.case.probes):
            place = Place(*self._space.grid.interpolation(point))
            places.append((place, self._cracks.probed(point, place) if self._cracks else place))
        return places

    def _at(self, place: Place, field: NDArray) -> float:
        """On a face between cells, a value that differs among them is their mean."""
        values = (field[self._space.cell_nodes[place.cells]] * place.weights).sum(axis=1)
        return float(joined(self._space.comm, values).mean())

    def probes(self) -> dict[str, float]:
        space, row, stresses = self._space, dict[str, float](), dict[str, float]()
        nodal, pores = self._nodal(), self._rock.pore_pressure()
        for probe, (in_rock, in_crack) in zip(self._rock.case.probes, self._places, strict=True):
            name, (damage, pressure, opening, slip) = (
                probe.name,
                (self._at(in_crack, v) for v in nodal),
            )
            if self._cracks and self._uses_pointwise:
                opening = float(joined(space.comm, self._cracks.pointwise(in_crack.cells)).mean())
            if not (inside := damage > self._rock.constants.in_crack):
                pressure, opening, slip = self._at(in_rock, pores), 0.0, 0.0
            row |= {f"{name}.pressure": pressure, f"{name}.opening": opening, f"{name}.slip": slip}
            for axis, moved in zip("xyz", space[self._rock.symbols.displacement].T, strict=False):
                row[f"{name}.displacement_{axis}"] = self._at(in_rock, moved)
            for key, both in self._added().items():
                row[f"{name}.{key}"] = self._at(in_crack if inside else in_rock, both[int(inside)])
            stresses |= self._stresses.probe(name, np.array(probe.point), in_rock.cells, pressure)
        return row | stresses

    def slip(self) -> dict[str, float]:
        """How much of the cracks has slipped or is open, with their mirror images."""
        if self._cracks is None:
            return {}
        (areas, moments, slip, parted), least = self._cracks.faces(), MOVED * self._rock.length
        sums = [
            moments @ slip,
            areas @ (slip > np.maximum(SKEW * parted, least)),
            areas @ (parted > least),
        ]
        size = "length" if self._rock.case.domain.body_dimension == 2 else "area"
        found = self._rock.case.mirror_copies * total(self._space.comm, sums)
        return dict(
            zip(("seismic_moment", f"slipped_{size}", f"open_{size}"), found.tolist(), strict=True)
        )

    def cracks(self) -> dict[str, NDArray]:
        added = {name: in_cracks for name, (_, in_cracks) in self._added().items()}
        if self._cracks:
            return self._cracks.points(added)
        names = [*"xyz"[: self._space.s.dimension], "opening", "pressure", "opening_integral"]
        names += ["slip", "crack", *added, "weight", "hydraulic_aperture", "normal_stress"]
        return dict.fromkeys([*names, "shear_stress"], np.empty(0))
