"""Leak-off that is given by Carter's coefficient, and does not enter the pores."""

from ufl.core.expr import Expr

from phasefield_hf.fem.symbols import History
from phasefield_hf.laws import slurry
from phasefield_hf.laws.algebra import positive
from phasefield_hf.models.equations.band import BandTerms
from phasefield_hf.models.equations.exchange import MODES

#: Faces are wet where they are above the pore pressure by well over the first part of E. An opening
#: counts as the second times E / L, so an open crack is wet at any pressure.
SLIGHT, OPEN = 2e-6, 10.0


class Carter:
    def __init__(self, band: BandTerms, gap: Expr) -> None:
        medium, cracks, new = band.medium, band.cracks, band.medium.geometry.symbols
        self.coefficient = new.cellwise()
        #: As an `Exchange` has them.
        self.memory, self.recall, self.uptake = new.nodal(MODES + 1), new.nodal(), new.nodal()
        self.history = History(self.memory, belongs="crack", per_area=True)
        modulus, self.area, self.old_area = (
            medium.scales.modulus,
            cracks.band.area,
            cracks.band.old_area,
        )
        excess = cracks.fluid.pressure - medium.rock.pore_pressure
        opened = OPEN * modulus / medium.scales.length * positive(gap)
        self.wet = slurry.wetness(excess + opened, SLIGHT * modulus)
        # Faces that are new have been there for times spread evenly over the step.
        faces = self.old_area + 2 / 3 * (self.area - self.old_area)
        #: In a step and a unit volume.
        self.loss = slurry.carter_leak_off(
            self.coefficient, self.uptake * faces * self.wet + self.recall
        )
