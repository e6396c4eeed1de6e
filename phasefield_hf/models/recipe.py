"""What a model is made of, before it meets a mesh, as the keys of a case's [model] name it."""

from dataclasses import dataclass, replace

from phasefield_hf.case import schema
from phasefield_hf.laws import elasticity, flow, fracture
from phasefield_hf.mesh.zone import Zone
from phasefield_hf.models.constants import Constants
from phasefield_hf.models.equations.laws import Laws
from phasefield_hf.models.extension.public import NONE, Parts

SPECTRAL = {
    "two_pressure": elasticity.spectral_stress_split,
    "one_pressure": elasticity.spectral_strain_split,
}
SPLITS = {"volumetric": elasticity.volumetric_split, "none": elasticity.strain_energy}
DENSITIES = {"AT1": fracture.at1_density, "AT2": fracture.at2_density}


@dataclass(frozen=True)
class Recipe:
    """A public `Model` replaces some of its laws, and adds to its physics."""

    options: schema.Model
    laws: Laws
    physics: Parts = NONE

    @property
    def one_pressure(self) -> bool:
        """Whether it has the paper's coupling, whose phase field lives in all cells."""
        return self.options.coupling == "one_pressure"

    def with_constants(self, **values: float) -> "Recipe":
        constants = replace(self.laws.constants, **values)
        return replace(self, laws=replace(self.laws, constants=constants))

    def zone(self, case: schema.Case) -> Zone | None:
        """The fine cells that the cracks need."""
        if not case.has_band or case.phase_field is None:
            return None
        length, k = case.phase_field.length, self.laws.constants
        # Where all cells are solved for and none is refined, a wide zone costs next to nothing.
        free = not case.mesh.adaptive and self.one_pressure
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


def recipe_of(case: schema.Case) -> Recipe:
    options = case.model
    laws = Laws(
        constants=_constants(case),
        crack_density=DENSITIES[options.crack_density],
        split=SPLITS.get(options.split, SPECTRAL[options.coupling]),
        degradation=fracture.quadratic_degradation,
        permeability=flow.parallel_plates,
        conduction=options.permeability,
        pointwise=options.opening == "pointwise",
        known_normals=options.normal == "phase_field",
        carter=case.leaks_by_carter,
        proppant=case.proppant is not None,
    )
    return Recipe(options, laws)


def _constants(case: schema.Case) -> Constants:
    # A tapered tip is the stiffer, the higher Poisson's ratio. With this the crack has the
    # compliance of a sharp one that ends at the given tip.
    allowance = Constants.tip_allowance + 0.7 * (0.25 - case.rock.poissons_ratio)
    constants = Constants(tip_allowance=allowance)
    if case.model.crack_density == "AT2":  # its tail is cut where d is 3 %
        constants = replace(constants, band_radius=3.5, tip_allowance=allowance + 0.2)
    if case.model.initial_crack == "driving_force":  # a band 2 L wide, with round ends
        constants = replace(constants, tip_allowance=1.3)
    return replace(constants, grading=0.3) if case.domain.dimension == 3 else constants
