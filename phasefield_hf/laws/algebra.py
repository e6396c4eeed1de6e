"""Algebra that several laws share."""

from collections.abc import Callable

import ufl
from ufl.core.expr import Expr


def positive(value: Expr) -> Expr:
    """max(value, 0), with slope 1 at 0."""
    return ufl.conditional(ufl.ge(value, 0), value, 0)


def negative(value: Expr) -> Expr:
    """max(-value, 0), with slope 0 at 0."""
    return ufl.conditional(ufl.lt(value, 0), -value, 0)


def slope(function: Callable[[Expr], Expr], at: Expr) -> Expr:
    """f'(x)."""
    variable = ufl.variable(at)
    return ufl.diff(function(variable), variable)


def magnitude(tensor: Expr) -> Expr:
    """sqrt(T : T)."""
    return ufl.sqrt(ufl.inner(tensor, tensor))


def isotropic(value: Expr, like: Expr) -> Expr:
    """`value` times the identity, in the dimension of the vector or tensor `like`."""
    return value * ufl.Identity(like.ufl_shape[0])


def normal_part(tensor: Expr, normal: Expr) -> Expr:
    """n . T n."""
    return ufl.dot(normal, tensor * normal)


def tangential(normal: Expr) -> Expr:
    """1 - n n, which projects onto a surface."""
    return isotropic(1, normal) - ufl.outer(normal, normal)


def principal_values(tensor: Expr) -> list[Expr]:
    """The eigenvalues of a symmetric tensor, the largest first, in closed form."""
    dimension = tensor.ufl_shape[0]
    mean, deviator = ufl.tr(tensor) / dimension, ufl.dev(tensor)
    size = ufl.inner(deviator, deviator)
    if dimension == 2:
        return [mean + sign * ufl.sqrt(size / 2) for sign in (1, -1)]
    radius = ufl.sqrt(size / 6) + 1e-60
    angle = ufl.acos(ufl.max_value(-1, ufl.min_value(1, ufl.det(deviator) / (2 * radius**3)))) / 3
    return [mean + 2 * radius * ufl.cos(angle + 2 * ufl.pi * k / 3) for k in range(3)]


def tensile_part(tensor: Expr) -> Expr:
    """The tensor with its negative principal values set to 0, by Sylvester's formula.

    Only the axis of a value whose sign no other has is needed, so equal values do no harm.
    """
    largest, *rest = principal_values(tensor)

    def part(value: Expr, *others: Expr) -> Expr:
        result = isotropic(value, tensor)
        for other in others:
            apart = ufl.conditional(ufl.eq(value, other), 1, value - other)
            result = result * (tensor - isotropic(other, tensor)) / apart
        return result

    least, middle = rest[0], rest[-1]
    one = part(positive(largest), *rest)
    more = tensor - part(-negative(least), largest, middle) if len(rest) == 2 else tensor
    return ufl.conditional(ufl.gt(middle, 0), more, one)


def in_space(tensor: Expr, across: Expr) -> Expr:
    """A plane tensor as a 3 x 3 one, with `across` as its last entry. A 3D one stays as it is."""
    if tensor.ufl_shape == (3, 3):
        return tensor
    return ufl.as_matrix([[*(tensor[i, j] for j in (0, 1)), 0] for i in (0, 1)] + [[0, 0, across]])
