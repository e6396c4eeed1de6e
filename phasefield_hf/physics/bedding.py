"""Transversely isotropic rock, whose stiffness, permeability and toughness have one axis."""

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.case.schema import Rock
from phasefield_hf.models.extension.equations import Equations
from phasefield_hf.models.extension.public import Physics
from phasefield_hf.models.extension.state import State


class Bedding(Physics):
    def declare(self, equations: Equations) -> None:
        equations.allow_anisotropy()

    def set_up(self, state: State) -> None:
        n = state.case.domain.dimension
        for region, cells in state.regions:
            if bedding := (rock := region.rock).bedding:
                normal = np.pad(bedding.normal, (0, 3 - len(bedding.normal)))
                across = np.outer(normal, normal)[:n, :n]
                along = np.eye(n) - across
                weakness = (bedding.fracture_energy or 1.0) / (rock.fracture_energy or 1.0)
                state.orient(
                    cells,
                    stiffness=stiffness(rock, normal),
                    permeability=rock.permeability * along + bedding.permeability * across,
                    toughness=along + weakness * across,
                )


def stiffness(rock: Rock, normal: NDArray) -> NDArray:
    """C, from its five parts: areal stretch, thickening, their coupling, and two kinds of shear."""
    bedding = rock.bedding
    assert bedding is not None
    across = np.outer(normal, normal)
    along, coupling = (
        np.eye(3) - across,
        -(2**0.5) * bedding.poissons_ratio / bedding.youngs_modulus,
    )
    areal = (1 - rock.poissons_ratio) / rock.youngs_modulus
    moduli = np.linalg.inv([[areal, coupling], [coupling, 1 / bedding.youngs_modulus]])
    axes = np.array([along / 2**0.5, across])

    def paired(first: NDArray, second: NDArray) -> NDArray:
        return np.einsum("ik,jl->ijkl", first, second) + np.einsum("il,jk->ijkl", first, second)

    shear = rock.youngs_modulus / (2 + 2 * rock.poissons_ratio)
    return (
        np.einsum("ab,aij,bkl->ijkl", moduli, axes, axes)
        + shear * (paired(along, along) - np.multiply.outer(along, along))
        + bedding.shear_modulus * (paired(along, across) + paired(across, along))
    )
