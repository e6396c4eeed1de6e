"""What the equations need to know of an anisotropic stiffness."""

from itertools import product

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.errors import CaseError
from phasefield_hf.fem.discretisation import Discretisation
from phasefield_hf.laws.anisotropy import VOIGT, AnisotropicModuli
from phasefield_hf.laws.elasticity import Moduli
from phasefield_hf.models.rock.rock import Rock
from phasefield_hf.models.vectors import unit


def set_isotropic(rock: Rock) -> None:
    """Give the tensors the values of each cell's own rock."""
    space, s, tensors, eye = rock.space, rock.symbols, rock.medium.effects.anisotropy, np.eye(3)
    moduli, n = rock.medium.moduli, space.s.dimension
    assert tensors and isinstance(moduli, AnisotropicModuli)
    pairs = np.einsum("ik,jl->ijkl", eye, eye) + np.einsum("il,jk->ijkl", eye, eye)
    lame, shear = space[s.moduli.lame], space[s.moduli.shear]
    parts = (lame, np.multiply.outer(eye, eye)), (shear, pairs)
    stiffness = sum(
        np.multiply.outer(size, _matrix(part, _rows(n), VOIGT[n])) for size, part in parts
    )
    space[moduli.stiffness] = stiffness
    space[moduli.compliance] = np.linalg.inv(space[moduli.stiffness][:, : len(VOIGT[n])])
    space[moduli.swelling] = np.multiply.outer(3 * lame + 2 * shear, eye)
    plane = 4 * shear * (lame + shear) / (lame + 2 * shear)
    space[moduli.tips] = np.multiply.outer(1 / plane, np.eye(n))
    space[tensors.permeability] = np.multiply.outer(space[s.permeability], np.eye(n))
    space[tensors.toughness] = np.eye(n)


def _rows(dimension: int) -> list[tuple[int, int]]:
    return VOIGT[dimension] + [(2, 2)] * (dimension == 2)


def _matrix(
    tensor: NDArray, rows: list[tuple[int, int]], columns: list[tuple[int, int]]
) -> NDArray:
    return np.array([[tensor[*row, *column] for column in columns] for row in rows])


def set_stiffness(space: Discretisation, moduli: Moduli, cells: NDArray, tensor: NDArray) -> None:
    n = moduli.dimension
    assert isinstance(moduli, AnisotropicModuli)
    if tensor.shape != (3,) * 4 or np.linalg.eigvalsh(_matrix(tensor, VOIGT[3], VOIGT[3]))[0] <= 0:
        raise CaseError("model: a stiffness must be positive definite, of the shape (3, 3, 3, 3).")
    space[moduli.stiffness][cells] = _matrix(tensor, _rows(n), VOIGT[n])
    space[moduli.compliance][cells] = np.linalg.inv(_matrix(tensor, VOIGT[n], VOIGT[n]))
    space[moduli.swelling][cells] = np.einsum("ijkk->ij", tensor)
    space[moduli.tips][cells] = tip_compliance(tensor, n)


def tip_compliance(tensor: NDArray, dimension: int) -> NDArray:
    """H. In 3D it depends on the way that the front runs, and n . H n is fitted to all ways."""
    if dimension == 2:
        return _of_front(tensor, *np.eye(3)[:2])[:2, :2]
    ways = unit(
        np.array([way for way in product(range(-1, 2), repeat=3) if way > (0, 0, 0)], float)
    )
    frames = [(n, m) for n, m in product(ways, repeat=2) if abs(n @ m) < 1e-9]
    found = [n @ _of_front(tensor, m, n) @ n for n, m in frames]
    return np.linalg.lstsq([np.outer(n, n).ravel() for n, _ in frames], found)[0].reshape(3, 3)


def _of_front(tensor: NDArray, onward: NDArray, normal: NDArray) -> NDArray:
    """L^-1 / 2, with Barnett and Lothe's integral L over the directions around a front."""
    angles = np.linspace(0, np.pi, 64, endpoint=False)[:, None]
    m = np.cos(angles) * onward + np.sin(angles) * normal
    n = np.cos(angles) * normal - np.sin(angles) * onward
    mm, mn, nm, nn = (
        np.einsum("ai,ijkl,al->ajk", a, tensor, b) for a, b in product((m, n), repeat=2)
    )
    return np.linalg.inv((mm - mn @ np.linalg.solve(nn, nm)).mean(axis=0)) / 2
