"""What a model is made of, before it meets a case or a mesh."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ufl.core.expr import Expr

from phasefield_hf.case import schema
from phasefield_hf.laws.elasticity import Moduli
from phasefield_hf.laws.flow import Permeability, parallel_plates
from phasefield_hf.laws.fracture import quadratic_degradation
from phasefield_hf.mesh.build import Zone
from phasefield_hf.models.constants import Constants
from phasefield_hf.models.public import NONE, Parts


@dataclass(frozen=True)
class Recipe:
    """A public `Model` replaces its laws, and adds to its physics."""

    #: The class of the model, which is made anew for each mesh.
    model: Any
    #: The keys of the case's [model].
    options: schema.Model
    constants: Constants
    #: Gamma_d(d, grad d, L).
    crack_density: Callable[[Expr, Expr, Expr], Expr]
    #: The part of a strain's energy that drives damage.
    split: Callable[[Expr, Moduli], Expr]
    #: g(d), from 1 at d = 0 to 0 with no slope at d = 1.
    degradation: Callable[[Expr], Expr] = quadratic_degradation
    #: k(w) of the crack.
    permeability: Permeability = parallel_plates
    physics: Parts = NONE

    def zone(self, case: schema.Case) -> Zone | None:
        """The fine cells that the cracks need."""
        if not case.has_band or case.phase_field is None:
            return None
        length, k = case.phase_field.length, self.constants
        # Where all cells are solved for and none is refined, a wide zone costs next to nothing.
        free = not case.mesh.adaptive and self.model.damage_everywhere
        return Zone(
            length=length,
            size=length / case.mesh.refinement,
            radius=k.band_radius * length,
            margin=k.zone_margin * length,
            grading=k.grading,
            slowing=k.grading_slows * length / case.mesh.refinement,
            first=length * (self.options.initial_crack == "driving_force"),
            later=free * k.band_radius * length,
        )
