"""The laws and the constants that the weak forms are written with."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from ufl.core.expr import Expr

from phasefield_hf.laws.elasticity import Moduli
from phasefield_hf.laws.flow import Permeability
from phasefield_hf.models.constants import Constants


@dataclass(frozen=True)
class Laws:
    constants: Constants
    #: Gamma_d(d, grad d, L).
    crack_density: Callable[[Expr, Expr, Expr], Expr]
    #: The part of a strain's energy that drives damage.
    split: Callable[[Expr, Moduli], Expr]
    #: g(d), from 1 at d = 0 to 0 with no slope at d = 1.
    degradation: Callable[[Expr], Expr]
    #: k(w) of the crack, and how that is spread over the band.
    permeability: Permeability
    conduction: Literal["cubic", "band", "printed"]
    #: Whether the model's own opening is the paper's, and not the integral across the band.
    pointwise: bool
    #: Whether the cracks' normals are known without the phase field.
    known_normals: bool
    #: Whether the cracks leak by Carter's coefficient, and whether they hold proppant.
    carter: bool = False
    proppant: bool = False
