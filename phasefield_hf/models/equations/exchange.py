"""What a crack loses to its rock by diffusion, through a skin that may be thinner than a cell."""

from collections.abc import Callable
from typing import NamedTuple, Self

from ufl.core.expr import Expr

from phasefield_hf.fem.symbols import History
from phasefield_hf.laws import flow
from phasefield_hf.models.equations.medium import Medium

#: The number of decaying modes that make up the half integral in time.
MODES = 18


class Exchange:
    """Of fluid, between two pressures; or of heat, between two temperatures.

    `sides` has the value in the crack and that in the rock, and `width` is the distance that the
    mesh does not resolve. The crack's area in a unit volume is `weight` times the `areas`, which
    are those now and at the start of the step.
    """

    def __init__(
        self,
        medium: Medium,
        width: Expr,
        areas: tuple[Expr, Expr],
        sides: tuple[Expr, Expr],
        conductivity: Expr,
        capacity: Expr,
        weight: Expr = 1,
    ) -> None:
        new, step = medium.geometry.symbols, medium.scales.time_step
        self.sides, self.width, self.diffusivity = sides, width, conductivity / capacity
        self.area, self.old_area = area, old = areas
        #: The modes of the half integral, their change in a step, and the step's own share.
        self.memory, self.recall, self.uptake = new.nodal(MODES + 1), new.nodal(), new.nodal()
        self.history = History(self.memory, belongs="crack", per_area=True)
        # Faces that are new have been there for times spread evenly over the step.
        jump, grown = sides[0] - sides[1], area - old
        #: In a step and a unit volume.
        self.loss = weight * flow.leak_off(
            step / width * (old + grown / 2) * jump,
            self.uptake * (old + 2 / 3 * grown) * jump + self.recall,
            conductivity,
            capacity,
        )

    @classmethod
    def of_layer(
        cls,
        medium: Medium,
        area: Expr,
        sides: tuple[Expr, Expr],
        conductivity: Expr,
        capacity: Expr,
    ) -> Self:
        """Its area never changes, and its cells differ from node to node."""
        width = medium.geometry.symbols.nodal()
        return cls(medium, width, (1, 1), sides, conductivity, capacity, area)


class CrackSide(NamedTuple):
    """What a field needs that the fluid in the cracks carries."""

    pressure: Expr
    #: The fluid in a unit volume at the start of the step.
    held: Expr
    #: Makes an exchange with the rock, of its sides, conductivity and capacity.
    exchange: Callable[[tuple[Expr, Expr], Expr, Expr], Exchange]
    #: What the name of its memory begins with in a checkpoint.
    prefix: str = ""
