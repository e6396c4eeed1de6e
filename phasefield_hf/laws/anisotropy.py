"""Linear elasticity of any symmetry. Matrices are Voigt's, with shear strains counted twice."""

from dataclasses import dataclass

import ufl
from ufl.core.expr import Expr

from phasefield_hf.laws.algebra import in_space, normal_part, tangential, tensile_part
from phasefield_hf.laws.elasticity import Moduli

#: By dimension, the entries of a symmetric tensor in the order of a vector.
VOIGT = {2: [(0, 0), (1, 1), (0, 1)], 3: [(0, 0), (1, 1), (2, 2), (0, 1), (1, 2), (0, 2)]}


@dataclass(frozen=True, eq=False)
class AnisotropicModuli(Moduli):
    """Lame's constants are kept, for the terms that need only the right order of magnitude."""

    #: In plane strain it has a fourth row, for the stress across the plane.
    stiffness: Expr
    compliance: Expr
    swelling: Expr
    #: H, half the inverse of Barnett and Lothe's L. A tip releases K . H K, and its faces part
    #: along H K.
    tips: Expr

    def _vector(self, tensor: Expr, shear: int) -> Expr:
        entries = VOIGT[self.dimension]
        return ufl.as_vector([tensor[i, j] * (1 if i == j else shear) for i, j in entries])

    def _tensor(self, vector: Expr, shear: float) -> Expr:
        def entry(i: int, j: int) -> Expr:
            value = vector[VOIGT[self.dimension].index((min(i, j), max(i, j)))]
            return value if i == j else shear * value

        axes = range(self.dimension)
        return ufl.as_matrix([[entry(i, j) for j in axes] for i in axes])

    def stress(self, epsilon: Expr) -> Expr:
        return self._tensor(self.stiffness * self._vector(epsilon, 2), 1)

    def strain(self, sigma: Expr) -> Expr:
        return self._tensor(self.compliance * self._vector(sigma, 1), 0.5)

    def whole_stress(self, epsilon: Expr) -> Expr:
        return in_space(self.stress(epsilon), (self.stiffness * self._vector(epsilon, 2))[3])

    def hoop_stress(self) -> Expr:
        return self.swelling - self.whole_stress(ufl.Identity(2))

    def swelling_stress(self) -> Expr:
        return self.swelling

    def _layer(self, normal: Expr) -> Expr:
        """Q^-1, for the acoustic tensor Q = n . C n: a layer's jump for each unit of traction."""
        jumps = [ufl.unit_vector(k, self.dimension) for k in range(self.dimension)]
        tractions = [self.stress(ufl.sym(ufl.outer(jump, normal))) * normal for jump in jumps]
        return ufl.inv(ufl.as_tensor(tractions))

    def confined(self, normal: Expr) -> Expr:
        return 1 / normal_part(self._layer(normal), normal)

    def plane(self, normal: Expr) -> Expr:
        return 1 / normal_part(self.tips, normal)

    def thickening(self, tau: Expr, normal: Expr) -> Expr:
        return ufl.dot(self._layer(normal) * normal, tau * normal)

    def shearing(self, tau: Expr, normal: Expr) -> Expr:
        return tangential(normal) * (self._layer(normal) * (tau * normal))

    def membrane_stress(self, tau: Expr, normal: Expr) -> Expr:
        jump = self._layer(normal) * (tau * normal)
        return tau - self.stress(ufl.sym(ufl.outer(jump, normal)))

    def tensile_energy(self, sigma: Expr) -> Expr:
        tensile = tensile_part(sigma)
        return ufl.inner(tensile, self.strain(tensile)) / 2
