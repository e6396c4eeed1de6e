"""The limits of tracked cracks, as warnings for the runs that meet them."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.case.regime import regime
from phasefield_hf.models.paths.crack_path import BLUNT, LEAP, CrackPath
from phasefield_hf.models.paths.origins import Origins
from phasefield_hf.models.paths.surface import Surface
from phasefield_hf.models.vectors import applied, dot
from phasefield_hf.parallel import largest

#: A kink is too tight for the band if the normal stress falls across it by this many K / sqrt(L).
TIGHT = 0.75
#: A traction of so many K / sqrt(L) along a crack changes its load by some per cent.
HEAVY = 0.5
#: A viscous crack runs ahead if a step adds so many L to a wing.
STRIDE = 6.0
#: A path that has turned by so many degrees depends on the steps, below this L / h.
TURNED, COARSE = 20.0, 3.0
#: A growing disc is too small until its radius is so many L.
SMALL_DISC = 20.0


def warnings(surface: Surface, origins: Origins, path: CrackPath) -> Iterator[str]:
    space, s, given, zone = surface.space, surface.s, surface.given, surface.zone
    rock, origin = surface.rock, origins.numbers
    if origins.meets_another() or (path.kind == LEAP).any():
        yield (
            "A growing crack has come within about 4 L of another given crack. If that is shut, Gu "
            "and Weng's criterion decides whether it is crossed, and the last 4 L are taken in one "
            "leap. One that is not crossed is left only at its tips. The pressure is approximate "
            "until the crack is well past it."
        )
    if set(path.crack[path.kind == BLUNT]) - set(path.crack[path.grown > zone.length]):
        yield (
            "A given crack is about to kink, so its tip has been broken through to the corner. It "
            "has not grown yet, but crack_length and surface_energy count up to 2 L more a tip."
        )
    grown = origins.grown_cells()
    if surface.toughness:
        yield from _of_interfaces(surface, surface.toughness.met(path[path.grown > 0]))
    _, crack, normals = given.nearest(space.grid.centres[grown])
    before, after = (
        dot(applied(space[rock.symbols.prestress][grown], n), n)
        for n in (normals, space[s.normal][grown])
    )
    fall = np.maximum(after - before, 0) * (crack + 1 == origin[grown])
    strength = space.cell_means(surface.near_tip.strength, grown)
    if largest(space.comm, fall / strength) > TIGHT:
        yield (
            "A crack has kinked, and the stress that shuts it falls across the kink by more than "
            "three quarters of K_Ic / sqrt(L). The band does not resolve so tight a kink, nor how "
            "it pinches the flow, so length and pressure are approximate. To see by how much, run "
            "again with a smaller phase_field.length."
        )
    if largest(space.comm, rock.loads.largest_traction() / strength) > HEAVY:
        yield (
            "A crack has grown under a boundary's traction of over half of K_Ic / sqrt(L). The "
            "part of that stress that is along the crack drives the band's blunt tip, though it "
            "would not drive a sharp one. Give a uniform stress under [in_situ] instead."
        )
    yield from _of_resolution(surface, path)
    if origins.at_a_slant(rock.case):
        yield (
            "A crack has grown at a slant to the cells. It rests wherever it steps from one row to "
            "the next, and its net pressure is then up to 4 % too high at mesh.refinement = 4."
        )


def _of_interfaces(surface: Surface, energies: NDArray) -> Iterator[str]:
    case = surface.rock.case
    if case.domain.dimension == 3 and case.regions and len(np.unique(energies)) > 1:
        yield (
            "A crack in 3D has grown through rocks of different toughness. That sets its pace, but "
            'it does not turn along their interface. phase_field.paths = "free" lets it.'
        )


def _of_resolution(surface: Surface, path: CrackPath) -> Iterator[str]:
    """Where the steps or the cells are known to move the answer by over 2 %."""
    case, length, front = surface.rock.case, surface.zone.length, path[path.leading]
    if not len(front := front[front.grown > length]):
        return
    if case.domain.dimension == 3:
        if surface.given.tree.query(front.points)[0].max() < SMALL_DISC * length:
            yield (
                f"A crack in 3D has grown, but by less than {SMALL_DISC:g} L. Expect its radius "
                "and opening to be about 4 % too small at mesh.refinement = 2, and more so as it "
                "starts. For a disc, domain.axisymmetric is more accurate and far faster."
            )
        return
    straight = np.abs(dot(front.normals, surface.given.nearest(front.points)[2])).min()
    if straight < np.cos(np.radians(TURNED)) and case.mesh.refinement < COARSE:
        yield (
            f"A crack has turned, on cells of over L / {COARSE:g}. There time.steps can move its "
            "length by 2 % and its opening by 5 %. mesh.refinement = 4 cures that."
        )
    if not (found := regime(case)):
        return
    old = path[: int(surface.space[surface.s.old_points])]
    stride = old.tree.query(front.points)[0].max() if len(old) else 0.0
    if found.name.startswith("viscosity") and stride > STRIDE * length:
        yield (
            f"A crack that viscosity governs has grown by over {STRIDE:g} L in one step, and can "
            "then be 3 % too long. Raise time.steps."
        )
    if found.leak_off > 1 and surface.space.grid.has_wakes:
        yield (
            "Most of the fluid leaks off through a sharp wake. What stays in the crack can then "
            "be 2 to 3 % too little. To see by how much, run again with half the "
            "phase_field.length."
        )
