"""Linear elasticity, in plane strain or 3D, and the part of its energy that drives cracks."""

from dataclasses import dataclass

import ufl
from ufl.core.expr import Expr

from phasefield_hf.laws.algebra import (
    in_space,
    isotropic,
    normal_part,
    positive,
    principal_values,
    tangential,
)


@dataclass(frozen=True, eq=False)
class Moduli:
    """Isotropic rock. Tensors have the dimension of the case, unless they are said to be 3 x 3."""

    lame: Expr
    shear: Expr
    dimension: int

    @property
    def bulk(self) -> Expr:
        """K, mean stress over volume strain; in plane strain, both taken in the plane."""
        return self.lame + 2 * self.shear / self.dimension

    @property
    def constrained(self) -> Expr:
        """M = lambda + 2 G."""
        return self.lame + 2 * self.shear

    def stress(self, epsilon: Expr) -> Expr:
        """C : epsilon = lambda tr(epsilon) 1 + 2 G epsilon."""
        return isotropic(self.lame * ufl.tr(epsilon), epsilon) + 2 * self.shear * epsilon

    def strain(self, sigma: Expr) -> Expr:
        """C^-1 : sigma."""
        dilation = ufl.tr(sigma) / (self.dimension * self.bulk)
        return (sigma - isotropic(self.lame * dilation, sigma)) / (2 * self.shear)

    def whole_stress(self, epsilon: Expr) -> Expr:
        """C : epsilon, 3 x 3."""
        return in_space(self.stress(epsilon), self.lame * ufl.tr(epsilon))

    def hoop_stress(self) -> Expr:
        """The same for a unit of strain across the plane of a 2D case."""
        return self.lame * ufl.Identity(3) + 2 * self.shear * ufl.unit_matrix(2, 2, 3)

    def swelling_stress(self) -> Expr:
        """C : 1, 3 x 3, which holds back a unit of linear expansion."""
        return (3 * self.lame + 2 * self.shear) * ufl.Identity(3)

    def confined(self, normal: Expr) -> Expr:
        """The stiffness of a layer against thinning."""
        return self.constrained

    def plane(self, normal: Expr) -> Expr:
        """E' = E / (1 - nu^2), which makes K^2 / E' of a crack's K."""
        return 4 * self.shear * (self.lame + self.shear) / self.constrained

    def thickening(self, tau: Expr, normal: Expr) -> Expr:
        """n . tau n / M, the strain across a layer that has the traction tau n."""
        return normal_part(tau, normal) / self.constrained

    def shearing(self, tau: Expr, normal: Expr) -> Expr:
        """The same along it: the shear of tau n, over G."""
        return (tau * normal - normal_part(tau, normal) * normal) / self.shear

    def membrane_stress(self, tau: Expr, normal: Expr) -> Expr:
        """What is left of tau in a layer that is free to thin and shear.

        That is 2 G [e + lambda / M tr(e) P], with e = P (C^-1 : tau) P.
        """
        along = tangential(normal)
        stretch = along * self.strain(tau) * along
        return 2 * self.shear * (stretch + self.lame / self.constrained * ufl.tr(stretch) * along)

    def tensile_energy(self, sigma: Expr) -> Expr:
        """sigma+ : C^-1 : sigma+ / 2, where sigma+ keeps the tensile principal values."""
        tensile = [positive(value) for value in principal_values(sigma)]
        lateral = self.lame / (self.dimension * self.bulk) * sum(tensile) ** 2
        return (sum(value**2 for value in tensile) - lateral) / (4 * self.shear)


def strain(displacement: Expr) -> Expr:
    """epsilon = sym grad u."""
    return ufl.sym(ufl.grad(displacement))


def total_stress(epsilon: Expr, pressure: Expr, biot: Expr, moduli: Moduli) -> Expr:
    """sigma = C : epsilon - b p 1."""
    return moduli.stress(epsilon) - isotropic(biot * pressure, epsilon)


def outer_rock(displacement: Expr, ray: Expr, normal: Expr, test: Expr, moduli: Moduli) -> Expr:
    """The virtual work of all the rock beyond a boundary, as an integral over that boundary.

    Along each `ray` from the centre, u is taken to fade as r^(1 - n) in n dimensions, as it does
    far from any crack. That gives its slope across the boundary, and the energy of each cone.
    """
    n, depth = moduli.dimension, ufl.dot(ray, normal)

    def outside(u: Expr) -> Expr:
        return strain(u) - ufl.sym(ufl.outer((n - 1) * u + ufl.grad(u) * ray, normal)) / depth

    return ufl.inner(moduli.stress(outside(displacement)), outside(test)) * depth / n


def outer_rock_of_revolution(
    displacement: Expr, ray: Expr, normal: Expr, test: Expr, radius: Expr, moduli: Moduli
) -> Expr:
    """The same around an axis, where u fades as it does in 3D."""
    depth = ufl.dot(ray, normal)

    def outside(u: Expr) -> tuple[Expr, Expr]:
        slope = ufl.sym(ufl.outer(2 * u + ufl.grad(u) * ray, normal)) / depth
        return strain(u) - slope, u[0] / radius

    plane, hoop = outside(displacement)
    stress = moduli.whole_stress(plane) + hoop * moduli.hoop_stress()
    return ufl.inner(stress, in_space(*outside(test))) * depth / 3


def plate_bending(displacement: Expr, normal: Expr, test: Expr) -> Expr:
    """A penalty on the slope of u . n along a boundary, which a rigid plate forbids."""
    slopes = [tangential(normal) * ufl.dot(normal, ufl.grad(u)) for u in (displacement, test)]
    return ufl.dot(*slopes)


def strain_energy(epsilon: Expr, moduli: Moduli) -> Expr:
    """epsilon : C : epsilon / 2."""
    return ufl.inner(moduli.stress(epsilon), epsilon) / 2


def volumetric_split(epsilon: Expr, moduli: Moduli) -> Expr:
    """All but the energy of a mean compression: K <tr epsilon>^2 / 2 + G |dev epsilon|^2."""
    sigma = moduli.stress(epsilon)
    rest = sigma + isotropic(positive(-ufl.tr(sigma)) / moduli.dimension, sigma)
    return ufl.inner(rest, moduli.strain(rest)) / 2


def spectral_strain_split(epsilon: Expr, moduli: Moduli) -> Expr:
    """lambda <tr epsilon>^2 / 2 + G sum <epsilon_i>^2: the paper's H+ before its maximum."""
    stretch = sum(positive(value) ** 2 for value in principal_values(epsilon))
    return moduli.lame / 2 * positive(ufl.tr(epsilon)) ** 2 + moduli.shear * stretch


def spectral_stress_split(epsilon: Expr, moduli: Moduli) -> Expr:
    """The energy of the tensile principal values of C : epsilon.

    At an opening tip all of them are tensile, so the split leaves the toughness as it is.
    """
    return moduli.tensile_energy(moduli.stress(epsilon))
