"""What a crack loses to its rock by diffusion, through a layer that may be thinner than a cell."""

from ufl.core.expr import Expr

from phasefield_hf.laws import flow
from phasefield_hf.models.equations.band import BandTerms

#: The number of decaying modes that make up the half integral in time.
MODES = 18


class Exchange:
    """Of fluid, between two pressures; or of heat, between two temperatures."""

    def __init__(
        self,
        band: BandTerms,
        width: Expr,
        sides: tuple[Expr, Expr],
        conductivity: Expr,
        capacity: Expr,
    ) -> None:
        """`sides` has the value in the crack, and that in the rock."""
        new, step = band.medium.geometry.symbols, band.medium.scales.time_step
        self.sides, self.width, self.diffusivity = sides, width, conductivity / capacity
        self.area, self.old_area = area, old = band.cracks.band.area, band.cracks.band.old_area
        #: The modes of the half integral, their change in a step, and the step's own share.
        self.memory, self.recall, self.uptake = new.nodal(MODES + 1), new.nodal(), new.nodal()
        # Faces that are new have been there for times spread evenly over the step.
        jump, grown = sides[0] - sides[1], area - old
        #: In a step and a unit volume.
        self.loss = flow.leak_off(
            step / width * (old + grown / 2) * jump,
            self.uptake * (old + 2 / 3 * grown) * jump + self.recall,
            conductivity,
            capacity,
        )
