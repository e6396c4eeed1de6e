"""Isotropic elasticity, in plane strain or 3D, and the part of its energy that drives cracks."""

from __future__ import annotations

import ufl
from ufl.core.expr import Expr

from phasefield_hf.physics.symbols import Symbols, positive


def strain(displacement: Expr) -> Expr:
    return ufl.sym(ufl.grad(displacement))


def stress(s: Symbols, epsilon: Expr) -> Expr:
    """lambda tr(epsilon) 1 + 2 mu epsilon."""
    return s.lame * ufl.tr(epsilon) * ufl.Identity(s.dimension) + 2 * s.shear_modulus * epsilon


def bulk_modulus(s: Symbols) -> Expr:
    """Mean stress over volume strain; in plane strain, both taken in the plane."""
    return s.lame + 2 * s.shear_modulus / s.dimension


def constrained_modulus(s: Symbols) -> Expr:
    return s.lame + 2 * s.shear_modulus


def principal_values(tensor: Expr) -> list[Expr]:
    """The eigenvalues of a symmetric tensor, in closed form."""
    dimension = tensor.ufl_shape[0]
    mean, deviator = ufl.tr(tensor) / dimension, ufl.dev(tensor)
    size = ufl.inner(deviator, deviator)
    if dimension == 2:
        return [mean + sign * ufl.sqrt(size / 2) for sign in (1, -1)]
    radius = ufl.sqrt(size / 6) + 1e-60
    angle = ufl.acos(ufl.max_value(-1, ufl.min_value(1, ufl.det(deviator) / (2 * radius**3)))) / 3
    return [mean + 2 * radius * ufl.cos(angle + 2 * ufl.pi * k / 3) for k in range(3)]


def tensile_strain_energy(s: Symbols, epsilon: Expr, split: str) -> Expr:
    """The paper's H+ before its maximum over time; "spectral" is Miehe's split of the strain."""
    trace = ufl.tr(epsilon)
    if split == "spectral":
        stretch = sum(positive(value) ** 2 for value in principal_values(epsilon))
        return s.lame / 2 * positive(trace) ** 2 + s.shear_modulus * stretch
    return _unsplit_or_volumetric(s, trace, ufl.dev(epsilon), split)


def tensile_stress_energy(s: Symbols, tau: Expr, split: str) -> Expr:
    """The complementary energy of the stress `tau`; "spectral" keeps its tensile principal values.

    At an opening tip all of them are tensile, so the split leaves the toughness as it is.
    """
    modulus = s.dimension * bulk_modulus(s)
    if split == "spectral":
        tensile = [positive(value) for value in principal_values(tau)]
        squares = sum(value**2 for value in tensile)
        return (squares - s.lame / modulus * sum(tensile) ** 2) / (4 * s.shear_modulus)
    deviator = ufl.dev(tau) / (2 * s.shear_modulus)
    return _unsplit_or_volumetric(s, ufl.tr(tau) / modulus, deviator, split)


def _unsplit_or_volumetric(s: Symbols, trace: Expr, deviator: Expr, split: str) -> Expr:
    """All the energy, or (Amor's split) all but that of a loss of volume."""
    dilation = trace if split == "none" else positive(trace)
    return bulk_modulus(s) / 2 * dilation**2 + s.shear_modulus * ufl.inner(deviator, deviator)
