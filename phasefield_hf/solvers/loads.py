"""Sets the rock, the fluid, the boundary conditions and the wells of a case on a mesh."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from phasefield_hf.case.schema import Boundary, Case, InSitu, Region
from phasefield_hf.errors import CaseError
from phasefield_hf.mesh.grid import Grid
from phasefield_hf.solvers.discretisation import Discretisation

#: A plate's resistance to bending, over E times the size of the domain.
PLATE_STIFFNESS = 1e5
#: A stress difference of this times K / sqrt(L) turns a crack within about 10 L.
TURNING_LIMIT = 0.3


def loaded_boundaries(case: Case) -> dict[str, Boundary]:
    """The boundaries that add an integral to the residuals."""
    return {
        name: side
        for name, side in case.boundaries.items()
        if side.traction is not None or side.influx is not None or side.displacement == "plate"
    }


def _prestress(state: InSitu, dimension: int) -> NDArray:
    compression = [
        [state.sigma_xx, state.sigma_xy, state.sigma_xz],
        [state.sigma_xy, state.sigma_yy, state.sigma_yz],
        [state.sigma_xz, state.sigma_yz, state.sigma_zz],
    ]
    return (state.pore_pressure * np.eye(3) - compression)[:dimension, :dimension]


def _covers(region: Region, grid: Grid) -> NDArray:
    inside = np.ones(len(grid.cells), dtype=bool)
    if region.name is not None:
        inside &= np.isin(grid.cell_data["region"], grid.regions[region.name])
    for along, limits in zip(grid.centres.T, (region.x, region.y, region.z), strict=False):
        if limits is not None:
            inside &= (along >= limits[0]) & (along <= limits[1])
    return inside


def set_materials(space: Discretisation, case: Case) -> None:
    s = space.s
    for region in (Region(case.rock, case.in_situ), *case.regions):
        cells, rock = _covers(region, space.grid), region.rock
        modulus, ratio = rock.youngs_modulus, rock.poissons_ratio
        for symbol, value in (
            (s.lame, modulus * ratio / ((1 + ratio) * (1 - 2 * ratio))),
            (s.shear_modulus, modulus / (2 * (1 + ratio))),
            (s.fracture_energy, rock.fracture_energy or 1.0),  # any value lays a fixed crack
            (s.biot, rock.biot_coefficient),
            (s.porosity, rock.porosity),
            (s.permeability, rock.permeability),
            (s.density, rock.density),
            (s.friction, rock.friction_coefficient),
            (s.prestress, _prestress(region.in_situ, s.dimension)),
            (s.rock_source, region.source),
        ):
            space[symbol][cells] = value
    # Until a crack comes near, the normal is that of one opened against the least stress.
    space[s.normal] = np.linalg.eigh(space[s.prestress])[1][:, :, -1]
    space[s.tip_energy] = space[s.fracture_energy]
    space[s.modulus] = case.rock.youngs_modulus
    space[s.turning_limit] = TURNING_LIMIT if case.propagates else 1e30
    space[s.gravity] = np.array(case.domain.gravity or 0.0)
    space[s.length] = case.phase_field.length if case.phase_field else space.grid.extent / 100
    if (fluid := case.fluid) is not None:
        space[s.viscosity] = fluid.viscosity
        space[s.compressibility] = 1 / fluid.bulk_modulus
        space[s.fluid_density] = fluid.density
        space[s.minimum_aperture] = fluid.minimum_aperture
        space[s.pressure_floor] = max(fluid.cavitation_pressure - case.in_situ.pore_pressure, -1e30)
    for k, side in enumerate(loaded_boundaries(case).values()):
        space[s.tractions[k]] = np.array(side.traction or 0.0)
        space[s.influxes[k]] = side.influx or 0.0
        if side.displacement == "plate":
            space[s.plate_stiffnesses[k]] = PLATE_STIFFNESS * space[s.modulus] * space.grid.extent


@dataclass
class Supports:
    #: (nodes, dimension): displacements held at 0, and those of them on symmetry planes.
    held: NDArray
    mirrors: NDArray
    #: The nodes of each boundary with a prescribed pressure. No node is in two.
    drained: dict[str, NDArray]


def supports(space: Discretisation, case: Case) -> Supports:
    grid = space.grid
    held = np.zeros(space.points.shape, dtype=bool)
    mirrors, drained = held.copy(), {}
    taken = np.zeros(len(held), dtype=bool)

    # Every exterior facet that the case does not name is fixed.
    corners = grid.facet_nodes(grid.exterior_facets())
    tags = grid.cell_data["facets"][tuple(grid.exterior_facets().T)]
    named = [tag for name in case.boundaries for tag in grid.boundaries[name]]
    held[space.marked(space.node_of_point[corners[~np.isin(tags, named)]])] = True

    for name, side in case.boundaries.items():
        nodes = space.node_of_point[grid.facet_nodes(grid.facets(name))]
        if side.displacement == "fixed":
            held[space.marked(nodes)] = True
        elif side.displacement == "roller":
            spans = np.ptp(space.points[nodes], axis=1)
            flat = spans <= 1e-6 * spans.max(axis=1, keepdims=True)
            if space.comm.allreduce(not flat.any(axis=1).all(), op=MPI.LOR):
                raise CaseError(
                    f"{case.source}: boundary.{name}.displacement: a roller must be normal to x, "
                    'y or z. Turn the mesh, or use "fixed" or "free".'
                )
            normal = np.column_stack([space.marked(nodes[column]) for column in flat.T])
            held |= normal
            mirrors |= normal & (name in case.domain.symmetry)
        if side.pressure is not None:
            drained[name] = space.marked(nodes) & ~taken
            taken |= drained[name]

    modes = rigid_modes(space.points[held.any(axis=1)] / grid.extent)[:, held[held.any(axis=1)]]
    if np.linalg.matrix_rank(space.comm.allreduce(modes @ modes.T), rtol=1e-13) < len(modes):
        raise CaseError(
            f"{case.source}: boundary: nothing keeps the rock from sliding or turning as a whole. "
            'Give a boundary displacement = "fixed", or more of them "roller".'
        )
    return Supports(held, mirrors, drained)


def rigid_modes(points: NDArray) -> NDArray:
    """(modes, points, dimension): the translations and rotations."""
    axes = np.eye(points.shape[1])
    modes = [np.broadcast_to(axis, points.shape) for axis in axes]
    for i, first in enumerate(axes):
        modes += [points @ (np.outer(first, other) - np.outer(other, first)) for other in axes[:i]]
    return np.array(modes)


def spread(space: Discretisation, point: NDArray, density: NDArray, volumes: NDArray) -> NDArray:
    """A nodal field of unit integral: `density` under a bell of radius L around a point."""
    squares = np.where(density > 0, ((space.points - point) ** 2).sum(axis=1), np.inf)
    nearest = space.comm.allreduce(squares.min(initial=np.inf), op=MPI.MIN)
    bell = density * np.exp((nearest - squares) / space[space.s.length] ** 2)
    return bell / space.comm.allreduce((bell * volumes)[: space.owned].sum())
