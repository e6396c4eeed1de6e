"""Where a run has left the ground on which its answer can be trusted."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.models.cracks import Cracks
from phasefield_hf.models.fractures import Fractures
from phasefield_hf.models.paths.nucleation import tensions
from phasefield_hf.models.rock.rock import Rock
from phasefield_hf.models.rock.stresses import Stresses
from phasefield_hf.models.rock.supports import walls
from phasefield_hf.parallel import anywhere, joined

#: The two openings disagree where they differ by this part of the largest one.
DISAGREEMENT = 0.25
TOO_SHALLOW = (
    "The rock is past its tensile strength, but in a layer too thin for a new crack of 5 L, so "
    "none has started there. To see its cracks, lower phase_field.length to a fifth of that depth."
)
THERMAL_ARRAYS = (
    "Cracks may start here by cooling. phase_field.length then sets their number and first depth: "
    "half of it can give several times as many. Run again with that, to see."
)


def of_coarse_cells(rock: Rock, cracks: Cracks) -> Iterator[str]:
    space, case = rock.space, rock.case
    if case.propagates and not (case.mesh.adaptive or case.mesh.window):
        widest = max(2 * cracks.damage.zone.size, rock.length) * space.s.dimension**0.5
        coarse = space.cell_nodes[space.grid.diameters > widest]
        if anywhere(space.comm, cracks.broken()[coarse]):
            yield (
                "A crack has grown into coarse cells, where it is too tough and its opening is "
                "wrong. Set mesh.adaptive = true, or a larger mesh.reach."
            )


def of_walls(rock: Rock, cracks: Fractures) -> Iterator[str]:
    points = rock.space.points[cracks.broken()]
    ends = joined(rock.space.comm, np.min([points, -points], axis=1, initial=np.inf)[None])
    low, high = ends.min(axis=0)
    return walls(rock.case, low, -high, cracks.size())


def of_loose_rock(rock: Rock) -> Iterator[str]:
    space = rock.space
    if anywhere(space.comm, np.abs(space[rock.symbols.displacement]) > space.grid.extent / 10):
        yield (
            "Some rock has moved by over a tenth of the body's size: cracks have probably cut a "
            "piece loose. Its displacement, the openings around it and crack_volume mean nothing."
        )


def of_holes(rock: Rock, stresses: Stresses) -> Iterator[str]:
    spots = tensions(rock, stresses)
    if anywhere(rock.space.comm, spots.outward.any(axis=1) & (spots.tension > 0)):
        yield (
            "The wall of a hole is in effective tension, and cannot break. To let it, give "
            "rock.tensile_strength, rock.fracture_toughness and phase_field.length."
        )


def of_hoop_stress(rock: Rock, stresses: Stresses) -> Iterator[str]:
    space = rock.space
    cells = np.setdiff1d(space.all_cells, space.cracked)
    pores = rock.pore_pressure()[space.cell_nodes[cells]].mean(axis=1)
    tension, strength = pores - stresses.total(cells)[:, 2, 2], rock.strengths(cells)
    if anywhere(space.comm, (tension > strength) & (strength > 0)):
        yield (
            "The hoop stress has passed the rock's tensile strength. A crack would start along the "
            "axis, which an axisymmetric case cannot have. Use a plane section across it, or 3D."
        )


def of_openings(cracks: dict[str, NDArray]) -> Iterator[str]:
    pointwise, integral = cracks["opening"], cracks["opening_integral"]
    apart = np.abs(pointwise - integral) > DISAGREEMENT * integral.max(initial=0.0)
    if apart.size and apart.mean() >= 0.05:  # more than the tips alone
        spans = {axis: cracks[axis][apart] for axis in "xyz" if axis in cracks}
        where = ", ".join(f"{k} from {v.min():.4g} to {v.max():.4g}" for k, v in spans.items())
        yield (
            f"The pointwise opening disagrees with the integral one along {apart.mean():.0%} of "
            f"the cracks ({where}). It holds only in a fully broken band 2 L wide, which a grown "
            'crack is not. Use the column opening_integral, or set model.opening = "integral".'
        )
