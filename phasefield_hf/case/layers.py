"""Which cases have their cracks as thin layers, and how fine the cells around those are."""

from typing import NamedTuple

from phasefield_hf.case.schema import Case, Model


class LayerSizes(NamedTuple):
    """The side of a cell, and what it gains for each unit of distance from those places."""

    at_tips: float
    at_wells: float
    along: float
    grading: float


def suits_layers(case: Case) -> bool:
    """A crack needs a phase field only to grow, or for one of the paper's laws."""
    grows = case.starts_cracks or (case.propagates and any(c.propagate for c in case.cracks))
    laws = ("coupling", "opening", "permeability", "initial_crack")
    default = all(getattr(case.model, law) == getattr(Model, law) for law in laws)
    plane = case.domain.dimension == 2 and case.mesh.adaptive
    return bool(case.cracks) and plane and default and not grows


def layer_sizes(case: Case) -> LayerSizes:
    """Linear cells that grow by g are too stiff by about g^2, and number 1 / g^2 for each tip.

    So the error of the cells at the tips is made to fall as that does, and g rises with the number
    of cracks, until the mesh grows as its square root.
    """
    assert case.phase_field is not None
    length = case.phase_field.length
    grading = min(0.35 / case.mesh.refinement * len(case.cracks) ** 0.25, 0.6)
    # Heat is carried upwind, which is right only to first order in the cells along a crack.
    along = (2 if case.solves_heat else 9) * grading * length
    return LayerSizes(min(5 * grading**2 * length, along), 2 * grading * length, along, grading)
