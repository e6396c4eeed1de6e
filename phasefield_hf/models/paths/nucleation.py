"""Where whole rock reaches its tensile strength, and the crack that starts there.

The band's own strength, K / sqrt(L), belongs to the regularisation. So Rankine's criterion on
Terzaghi's effective stress decides, and a crack is started that is long enough to run.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf.case.in_situ import ground_at, pressure_at
from phasefield_hf.case.schema import Crack
from phasefield_hf.mesh.cracks import sampled, simplices
from phasefield_hf.mesh.zone import Zone
from phasefield_hf.models.interface import Nucleation
from phasefield_hf.models.paths import arrays
from phasefield_hf.models.paths.arrays import Sites
from phasefield_hf.models.rock.rock import Rock
from phasefield_hf.models.rock.stresses import Stresses
from phasefield_hf.models.vectors import unit
from phasefield_hf.parallel import before, joined, largest

#: Tensions within this part of the largest count as the same.
TIE = 0.01
#: The far side of a hole breaks too if it lacks less than this part of the stresses at play.
TWIN = 0.1
#: A peak of tension is located from the spots within so many cells.
PEAK = 3.0
#: Tensions below this part of the strength need no closer look.
FAR = 0.5


class Spots(NamedTuple):
    """The cells, with those on a free boundary standing for their facet there."""

    tension: NDArray
    points: NDArray
    normals: NDArray
    #: The boundary's outward normal, or 0.
    outward: NDArray


def tensions(rock: Rock, stresses: Stresses) -> Spots:
    """The largest effective tension, and the direction that it acts in."""
    space, grid, n = rock.space, rock.space.grid, rock.space.s.dimension
    pressure = rock.pore_pressure()
    stress, pores = stresses.total(space.all_cells), pressure[space.cell_nodes].mean(axis=1)
    points, outward = grid.centres.copy(), np.zeros_like(grid.centres)
    for name in stresses.free:
        facets = grid.facets(name)
        cells, nodes = facets[:, 0], space.node_of_point[grid.facet_nodes(facets)]
        points[cells], pores[cells] = space.points[nodes].mean(axis=1), pressure[nodes].mean(axis=1)
        stress[cells] = stresses.on_boundary(name, facets)
        outward[cells] = unit(grid.facet_areas(facets))
    effective = pores[:, None, None] * np.eye(n) - stress[:, :n, :n]
    # No crack lies in the boundary.
    effective -= rock.case.rock.youngs_modulus * outward[:, :, None] * outward[:, None]
    values, axes = np.linalg.eigh(effective)
    tension, inner = values[:, -1], ~outward.any(axis=1)
    # A single facet's stretch scatters by a per cent of the stresses. Its neighbours even that out.
    for facets in map(grid.facets, stresses.free):
        nodes, sums = space.node_of_point[grid.facet_nodes(facets)], np.zeros((len(pressure), 2))
        np.add.at(sums, nodes, np.c_[tension[facets[:, 0]], np.ones(len(facets))][:, None])
        sums = space.summed(sums)
        total, count = sums[nodes].T
        # The cells between those have the error of a large stress along the wall, and no traction
        # to mend it by. A slight strength would let that peel the wall off.
        tension[space.at_corners(sums[:, 1], space.all_cells).any(axis=0) & inner] = -np.inf
        tension[facets[:, 0]] = (total / count).mean(axis=0)
    tension[~grid.is_rock] = -np.inf
    tension[space.marked(space.cell_nodes[grid.in_wake])[space.cell_nodes].any(axis=1)] = -np.inf
    return Spots(tension, points, axes[:, :, -1], outward)


def nucleation(rock: Rock, stresses: Stresses, degradation: NDArray, zone: Zone) -> Nucleation:
    """`degradation` is g at the nodes."""
    space, s, comm, spots = rock.space, rock.space.s, rock.space.comm, tensions(rock, stresses)
    values = rock.ground.values
    strength = values("tensile_strength", np.inf)
    # At the strength, Griffith's crack has this half length. A shorter one would not run.
    squares = values("fracture_energy") * values("youngs_modulus")
    griffith = squares / (1 - values("poissons_ratio") ** 2) / (np.pi * strength**2)
    discs = s.dimension == 3 or rock.case.domain.axisymmetric & (spots.points[:, 0] < griffith)
    griffith *= np.where(discs, np.pi**2 / 4, 1)
    half = np.maximum(griffith, rock.constants.seed_length * zone.length)

    own = np.where(np.isfinite(strength), spots.tension / strength, -np.inf)
    ratio, clear = own.copy(), arrays.CLEAR * half
    cracked = KDTree(joined(comm, space.points[degradation < 0.1]))
    ratio[cracked.query(spots.points, 1, 0, 2, clear.max(initial=0))[0] < clear] = -np.inf
    shallow, waiting = None, False
    if s.dimension == 2 and not rock.case.domain.axisymmetric:
        sites = Sites(own, half, spots.points, spots.normals, spots.outward)
        shallow, waiting = _shallow(rock, sites, strength, ratio, cracked)
    most = comm.allreduce(ratio.max(initial=-np.inf), max)
    if shallow and shallow.ratio.max(initial=-np.inf) > max(most, FAR):
        point = shallow.points[shallow.ratio.argmax()]
        found = arrays.side_by_side(shallow, zone.size, _resting(rock, point))
        targets = sampled(np.concatenate([simplices(crack) for crack in found]), zone.size)
        fine = KDTree(joined(comm, space.grid.centres[space.fine])).query(targets)[0] < zone.length
        resolved = bool(fine[space.grid.contains(targets)].all())
        return Nucleation(
            shallow.ratio.max(), tuple(found), targets, zone, resolved, waiting=waiting
        )
    if most < FAR:
        none = np.empty((0, s.dimension))
        return Nucleation(max(most, -1e3), (), none, zone, True, waiting=waiting)

    # Refining would only sharpen the corners of a curved boundary.
    sharp = spots.outward.any(axis=1) | space.grid.cell_data["fine"]
    mirrors = space[rock.medium.boundaries.mirrored][space.cell_nodes] > 0
    corner = np.where(mirrors, space.points[space.cell_nodes], -np.inf).max(axis=1)
    table = np.c_[ratio, sharp, half, spots.points, spots.normals, spots.outward, corner]

    def best(score: NDArray) -> NDArray:
        """The score and the row of the highest spot, moved to the middle of its peak."""
        rows = joined(comm, np.c_[space.grid.diameters, score, table][np.argsort(score)[-1:]])
        row = rows[rows[:, 1].argmax()]
        point, normal, outward, _ = row[5:].reshape(4, -1)
        near = np.linalg.norm(spots.points - point, axis=1) < PEAK * row[0]
        near &= (np.linalg.norm(spots.outward - outward, axis=1) < 0.5) & np.isfinite(score)
        weight = np.maximum(ratio[near] - row[2] + TWIN * most, 0)
        normals = spots.normals[near] * np.sign(spots.normals[near] @ normal)[:, None]
        if total := comm.allreduce(weight.sum()):
            point[:] = comm.allreduce(weight @ spots.points[near]) / total
            normal[:] = unit(comm.allreduce(weight @ normals)[None])[0]
        return row[1:]

    first = best(ratio + TIE * most * sharp)[1:]
    rows, (point, _, outward, _) = [first], first[3:].reshape(4, -1)
    facing = (spots.outward @ outward < -0.9) & ((spots.points - point) @ outward > 0)
    score, *twin = best(np.where(facing, ratio, -np.inf))
    scale = largest(comm, rock.ground.stress(np.flatnonzero(facing)).T / strength[facing])
    if score > first[0] - TWIN * (1 + scale):
        apart = np.linalg.norm(np.array(twin[3 : 3 + s.dimension]) - point)
        rows += [np.array(twin)] * bool(s.dimension == 2 or apart > 2 * first[2])
    pressure = None if rock.case.solves_flow else _resting(rock, point)
    cracks = tuple(_seed(row[2], row[3:].reshape(4, -1), zone.size, pressure) for row in rows)
    pieces = np.concatenate([simplices(crack) for crack in cracks])
    return Nucleation(
        most, cracks, sampled(pieces, zone.size), zone, bool(first[1]), waiting=waiting
    )


def _shallow(
    rock: Rock, sites: Sites, strength: NDArray, clear: NDArray, cracked: KDTree
) -> tuple[Sites, bool]:
    """The sites of all ranks whose tension is shallow, each with a ratio that is 1 once it is both
    high and deep enough; and whether any is past its strength, and waits for that.

    They are struck from the ratios that are `clear` of cracks. A well drives its own crack.
    """
    space, comm, wells = rock.space, rock.space.comm, rock.case.injections
    fed = np.zeros(len(clear), dtype=bool)
    fed[space.grid.facets(*rock.case.holes)[:, 0]] = True
    places = [np.reshape([point for well in wells for point in well.points], (-1, 2))]
    places.append(joined(comm, sites.points[fed]))
    fed = KDTree(np.concatenate(places)).query(sites.points)[0] < sites.half
    rows = np.flatnonzero((sites.ratio > FAR) & ~(fed & np.isfinite(clear)))
    beside, own = ~np.isfinite(clear[rows]), sites(rows)
    leaves = ~beside
    leaves[beside], own.points[beside] = arrays.on_sides(own(beside), cracked)
    every = Sites(*(joined(comm, column[leaves]) for column in own))
    reached = arrays.at_ends(every, space.grid, sites.ratio * strength)
    reached /= joined(comm, strength[rows[leaves]])
    shallow = (reached < arrays.SHALLOW * every.ratio) | joined(comm, beside[leaves])
    rows = rows[leaves]
    clear[rows[shallow[before(comm, len(rows)) :][: len(rows)]]] = -np.inf
    ready = np.minimum(every.ratio, reached / arrays.REACHED)
    waiting = bool((shallow & (every.ratio > 1 + TWIN) & (ready < 1 - TWIN)).any())
    # Of those at a wall, the ones on it stand for the rest.
    inner = ~every.outward.any(axis=1)
    inner &= KDTree(every.points[~inner & shallow]).query(every.points)[0] < every.half
    return every._replace(ratio=ready)(shallow & ~inner), waiting


def _resting(rock: Rock, point: NDArray) -> float | None:
    """Among cracks with a given pressure, a new one has that of the pores."""
    if all(crack.pressure is None for crack in rock.case.cracks):
        return None
    return float(pressure_at(ground_at(rock.case, tuple(point))[1], point))


def _seed(half: float, spot: NDArray, cell: float, pressure: float | None) -> Crack:
    """The last row of `spot` has the place of each mirror plane that its cell touches."""
    point, normal, outward, mirror = spot
    on = np.isfinite(mirror) & (np.abs(normal) > 0.9)
    if on.any():
        point, normal = np.where(on, mirror, point), 1.0 * on
    if len(point) == 3:
        centre, direction = tuple(point.tolist()), tuple(normal.tolist())
        return Crack(centre=centre, radius=float(half), normal=direction, pressure=pressure)
    along = np.array([-normal[1], normal[0]])
    along *= -1 if along @ outward > 0 else 1
    ends = point - (cell if outward.any() else half) * along, point + half * along
    return Crack(points=tuple(tuple(end.tolist()) for end in ends), pressure=pressure)
