"""What happens closer to a tip than any mesh resolves: its kink, and whether it crosses a crack.

Both are read from the singular field of a sharp crack. Tension is positive.
"""

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.models.vectors import across, applied, dot, unit

#: The turns that are tried, to 0.05 degrees.
TURNS = np.radians(np.arange(-1600, 1601) / 20)[:, None]


def kink(
    opening: NDArray,
    sliding: NDArray,
    along: NDArray,
    shear: NDArray,
    hardness: NDArray | float = 1,
) -> NDArray:
    """The angle, towards the normal, of the greatest hoop stress at a distance r from a tip.

    `opening` and `sliding` are K_I and K_II over sqrt(2 pi r). The uniform stress has the `shear`,
    and is greater by `along` in the direction of the crack than across it. Compression there damps
    the turn. Tension would turn a crack in pure opening too, by the sign of the rounding error.

    `hardness` is K_Ic^2 at each of the TURNS. To second order in the turn, the hoop stress is the
    energy release rate to the power 3/4. So that power gives the turn of the greatest G / Gc.
    """
    singular, uniform = hoop_stresses(opening, sliding, along, shear)
    return TURNS[((singular + uniform) / hardness**0.75).argmax(axis=0), 0]


def hoop_stresses(
    opening: NDArray, sliding: NDArray, along: NDArray, shear: NDArray, turns: NDArray = TURNS
) -> tuple[NDArray, NDArray]:
    """At each turn: the singular one; and the uniform one, less that straight ahead."""
    cos, sin = np.cos(turns / 2), np.sin(turns / 2)
    singular = cos**2 * (opening * cos - 3 * sliding * sin)
    return singular, np.minimum(along, 0) * np.sin(turns) ** 2 - shear * np.sin(2 * turns)


def opening_field(angle: NDArray) -> NDArray:
    """(..., 2, 2): the stress around a tip over K_I / sqrt(2 pi r), along it and across it."""
    cos, sin = np.cos(angle / 2), np.sin(angle / 2)
    split, shear = sin * np.sin(1.5 * angle), sin * np.cos(1.5 * angle)
    return np.moveaxis(cos * np.array([[1 - split, shear], [shear, 1 + split]]), (0, 1), (-2, -1))


def crosses(
    onward: NDArray,
    normal: NDArray,
    face: NDArray,
    stress: NDArray,
    friction: NDArray,
    cohesion: NDArray | float = 0.0,
    strength: NDArray | float = 0.0,
) -> NDArray:
    """Whether tips cross stuck cracks with the normals `face`, under the effective `stress`.

    After Renshaw and Pollard, and Gu and Weng: on either arm the tip's field is raised until the
    rock reaches its tensile `strength`. The tip crosses if Coulomb's law holds both arms then.
    """
    frame, eye = np.stack([onward, normal], axis=-1), np.eye(onward.shape[1])
    held = np.linalg.eigvalsh(stress)[:, -1] < strength
    reserve = np.where(held[:, None, None], np.multiply.outer(strength, eye) - stress, eye)
    for side in (1, -1):
        field = opening_field(np.arctan2(side * dot(face, onward), -side * dot(face, normal)))
        field = frame @ field @ frame.transpose(0, 2, 1)
        # At the strength, the field has been raised by one over this.
        most = np.linalg.eigvals(np.linalg.solve(reserve, field)).real.max(axis=1)
        traction = applied(most[:, None, None] * stress + field, unit(face))
        resisted = most * cohesion - friction * dot(traction, face)
        held &= dot(traction, across(traction, face)) < resisted
    return held
