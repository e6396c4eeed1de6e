"""Isotropic elasticity, in plane strain or 3D, and the part of its energy that drives cracks."""

from typing import NamedTuple

import ufl
from ufl.core.expr import Expr

from phasefield_hf.laws.algebra import isotropic, positive, principal_values, tangential


class Moduli(NamedTuple):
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

    @property
    def plane(self) -> Expr:
        """E' = E / (1 - nu^2)."""
        return 4 * self.shear * (self.lame + self.shear) / self.constrained


def strain(displacement: Expr) -> Expr:
    """epsilon = sym grad u."""
    return ufl.sym(ufl.grad(displacement))


def stress(epsilon: Expr, moduli: Moduli) -> Expr:
    """C : epsilon = lambda tr(epsilon) 1 + 2 G epsilon."""
    return isotropic(moduli.lame * ufl.tr(epsilon), epsilon) + 2 * moduli.shear * epsilon


def elastic_strain(sigma: Expr, moduli: Moduli) -> Expr:
    """C^-1 : sigma."""
    dilation = ufl.tr(sigma) / (moduli.dimension * moduli.bulk)
    return (sigma - isotropic(moduli.lame * dilation, sigma)) / (2 * moduli.shear)


def membrane_stress(epsilon: Expr, normal: Expr, moduli: Moduli) -> Expr:
    """2 G [e + lambda / M tr(e) P], with e = P epsilon P: a layer's, free to thin and shear."""
    along = tangential(normal)
    stretch = along * epsilon * along
    return 2 * moduli.shear * (stretch + moduli.lame / moduli.constrained * ufl.tr(stretch) * along)


def total_stress(epsilon: Expr, pressure: Expr, biot: Expr, moduli: Moduli) -> Expr:
    """sigma = C : epsilon - b p 1."""
    return stress(epsilon, moduli) - isotropic(biot * pressure, epsilon)


def equilibrium(sigma: Expr, body_force: Expr, test: Expr) -> Expr:
    """-(div sigma + f) = 0, in weak form."""
    return ufl.inner(sigma, strain(test)) - ufl.dot(body_force, test)


def outer_rock(displacement: Expr, ray: Expr, normal: Expr, test: Expr, moduli: Moduli) -> Expr:
    """The same for all the rock beyond a boundary, as an integral over that boundary.

    Along each `ray` from the centre, u is taken to fade as r^(1 - n) in n dimensions, as it does
    far from any crack. That gives its slope across the boundary, and the energy of each cone.
    """
    n, depth = moduli.dimension, ufl.dot(ray, normal)

    def outside(u: Expr) -> Expr:
        return strain(u) - ufl.sym(ufl.outer((n - 1) * u + ufl.grad(u) * ray, normal)) / depth

    return ufl.inner(stress(outside(displacement), moduli), outside(test)) * depth / n


def plate_bending(displacement: Expr, normal: Expr, test: Expr) -> Expr:
    """A penalty on the slope of u . n along a boundary, which a rigid plate forbids."""
    slopes = [tangential(normal) * ufl.dot(normal, ufl.grad(u)) for u in (displacement, test)]
    return ufl.dot(*slopes)


def strain_energy(epsilon: Expr, moduli: Moduli) -> Expr:
    """epsilon : C : epsilon / 2."""
    return ufl.inner(stress(epsilon, moduli), epsilon) / 2


def volumetric_split(epsilon: Expr, moduli: Moduli) -> Expr:
    """K <tr epsilon>^2 / 2 + G |dev epsilon|^2: all but the energy of a loss of volume."""
    deviator, dilation = ufl.dev(epsilon), positive(ufl.tr(epsilon))
    return moduli.bulk / 2 * dilation**2 + moduli.shear * ufl.inner(deviator, deviator)


def spectral_strain_split(epsilon: Expr, moduli: Moduli) -> Expr:
    """lambda <tr epsilon>^2 / 2 + G sum <epsilon_i>^2: the paper's H+ before its maximum."""
    stretch = sum(positive(value) ** 2 for value in principal_values(epsilon))
    return moduli.lame / 2 * positive(ufl.tr(epsilon)) ** 2 + moduli.shear * stretch


def spectral_stress_split(epsilon: Expr, moduli: Moduli) -> Expr:
    """sigma+ : C^-1 : sigma+ / 2, where sigma+ keeps the tensile principal values of C : epsilon.

    At an opening tip all of them are tensile, so the split leaves the toughness as it is.
    """
    tensile = [positive(value) for value in principal_values(stress(epsilon, moduli))]
    lateral = moduli.lame / (moduli.dimension * moduli.bulk) * sum(tensile) ** 2
    return (sum(value**2 for value in tensile) - lateral) / (4 * moduli.shear)
