"""The recipe that the keys of a case's [model] name."""

from dataclasses import replace

from phasefield_hf.case.schema import Case
from phasefield_hf.laws import elasticity, fracture
from phasefield_hf.models.constants import Constants, TwoPressureConstants
from phasefield_hf.models.one_pressure import OnePressure
from phasefield_hf.models.recipe import Recipe
from phasefield_hf.models.rock import Rock
from phasefield_hf.models.two_pressure import TwoPressure

COUPLINGS = {
    "two_pressure": (TwoPressure, TwoPressureConstants(), elasticity.spectral_stress_split),
    "one_pressure": (OnePressure, Constants(), elasticity.spectral_strain_split),
}
SPLITS = {"volumetric": elasticity.volumetric_split, "none": elasticity.strain_energy}
DENSITIES = {"AT1": fracture.at1_density, "AT2": fracture.at2_density}


def recipe_of(case: Case) -> Recipe:
    options = case.model
    model, constants, spectral = COUPLINGS[options.coupling]
    # A tapered tip is the stiffer, the higher Poisson's ratio. With this the crack has the
    # compliance of a sharp one that ends at the given tip.
    allowance = constants.tip_allowance + 0.7 * (0.25 - case.rock.poissons_ratio)
    constants = replace(constants, tip_allowance=allowance)
    if options.crack_density == "AT2":  # its tail is cut where d is 3 %
        constants = replace(constants, band_radius=3.5, tip_allowance=allowance + 0.2)
    if options.initial_crack == "driving_force":  # a band 2 L wide, with round ends
        constants = replace(constants, tip_allowance=1.3)
    if case.domain.dimension == 3:
        constants = replace(constants, grading=0.3)
    density, split = DENSITIES[options.crack_density], SPLITS.get(options.split, spectral)
    return Recipe(model if case.cracks else Rock, options, constants, density, split)
