"""Which of a case's cracks are thin layers, and how fine the cells around those are."""

from typing import NamedTuple

import shapely

from phasefield_hf.case import geometry
from phasefield_hf.case.schema import Case, Model

#: More cracks than this are a network.
FEW = 4
#: A patch would add too much at once to a crack that is shorter than so many L.
SHORT = 50
#: The keys of the laws that only layers have.
LAWS = ("barton_bandis", "slip_weakening")


class LayerSizes(NamedTuple):
    """The side of a cell, and what it gains for each unit of distance from those places."""

    at_tips: float
    at_wells: float
    along: float
    grading: float


def may_grow(case: Case) -> bool:
    return case.starts_cracks or (case.propagates and any(c.propagate for c in case.cracks))


def has_sharp_wakes(case: Case) -> bool:
    """Whether growing bands become thin behind their tips, on triangles that have no layers."""
    laws = "coupling", "opening", "permeability", "initial_crack", "normal"
    default = all(getattr(case.model, law) == getattr(Model, law) for law in laws)
    return default and case.domain.dimension == 2 and case.mesh.adaptive and may_grow(case)


def layered(case: Case) -> list[bool]:
    """For each crack, whether it is a layer."""
    grows, plane = may_grow(case), case.domain.dimension == 2
    laws = ["coupling", "opening", "permeability", "initial_crack"] + ["normal"] * grows
    default = all(getattr(case.model, law) == getattr(Model, law) for law in laws)
    doubles = case.phase_field is not None and case.phase_field.resolution is not None
    thin = [any(getattr(crack, law) for law in LAWS) for crack in case.cracks]
    if doubles or case.proppant or case.leaks_by_carter or not (default and case.mesh.adaptive):
        return [False] * len(thin)
    if plane:
        thin = [law or not band for law, band in zip(thin, _expected_to_grow(case), strict=True)]
    else:  # Bands are the more accurate, as long as there are few enough to afford.
        wanted = any(thin) or len(thin) > FEW
        thin = [wanted and case.domain.size is not None and not grows] * len(thin)
    pairs = zip(case.cracks, thin, strict=True)
    mirrored = any(geometry.mirrors(crack, case.domain)[1] for crack, layer in pairs if layer)
    return [layer and not mirrored for layer in thin]


def _expected_to_grow(case: Case) -> list[bool]:
    """In a network, those that a well is on and that meet no other.

    Of a few: those that a well is on, and the short ones; or all, if a well is on none.
    """
    free = [case.propagates and crack.propagate for crack in case.cracks]
    if not (case.phase_field and any(free)):
        return free
    wells, near = [p for well in case.injections for p in well.points], 2 * case.phase_field.length
    pumped = [any(geometry.distance(p, crack) < near for p in wells) for crack in case.cracks]
    if sum(free) <= FEW:
        short = [
            geometry.measure(c, case.domain) < SHORT * case.phase_field.length for c in case.cracks
        ]
        bands = zip(free, pumped, short, strict=True)
        return [may and (fed or small or not any(pumped)) for may, fed, small in bands]
    lines = [shapely.LineString(crack.points) for crack in case.cracks]
    return [
        may and fed and shapely.intersects(line, lines).sum() == 1
        for may, fed, line in zip(free, pumped, lines, strict=True)
    ]


def suits_layers(case: Case) -> bool:
    return any(layered(case))


def layer_sizes(case: Case) -> LayerSizes:
    """Linear cells that grow by g are too stiff by about g^2, and number 1 / g^2 for each tip.

    So the error of the cells at the tips is made to fall as that does, and g rises with the number
    of cracks, until the mesh grows as its square root.
    """
    assert case.phase_field is not None
    length, fine = case.phase_field.length, case.phase_field.length / case.mesh.refinement
    grading = min(0.35 / case.mesh.refinement * len(case.cracks) ** 0.25, 0.6)
    if case.domain.dimension == 3:  # A front has many more cells than a tip.
        grading, size = min(2 * grading, 0.6), fine * len(case.cracks) ** 0.25
        return LayerSizes(size, min(size, length / 2), 4 * size, grading)
    at_tips = 5 * grading**2 * length
    if may_grow(case):  # They need be no finer than those of a band, nor grow more slowly.
        grading, at_tips = max(grading, min(2 * grading, 0.2)), max(at_tips, fine)
    # Heat is carried upwind, which is right only to first order in the cells along a crack.
    along = (2 if case.solves_heat else 9) * grading * length
    return LayerSizes(min(at_tips, along), 2 * grading * length, along, grading)
