"""Which way a front goes on, from the jump of the displacement behind it."""

import math
from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import KDTree

from phasefield_hf.models.paths.crack_path import WAKE, CrackPath
from phasefield_hf.models.paths.criteria import TURNS, hoop_stresses, kink
from phasefield_hf.models.paths.surface import Surface
from phasefield_hf.models.vectors import across, applied, dot, unit
from phasefield_hf.parallel import joined, total

#: A jump below this, a fiftieth of a running tip's, has no direction worth following.
IDLE = 0.1
#: A point is on no front if the middle of the crack around it is within this part of the window.
#: On a straight front it is a third.
OVERTAKEN = 0.1
Load = tuple[NDArray, NDArray, NDArray, NDArray]


class Kinking:
    def __init__(self, surface: Surface) -> None:
        self._surface, self._length, self._constants = (
            surface,
            surface.zone.length,
            surface.constants,
        )
        self._radius = surface.constants.kink_window * self._length

    @cached_property
    def _images(self) -> NDArray:
        """The signs and the shifts of the mirror images. The first is the body itself."""
        surface, space = self._surface, self._surface.space
        # Every roller is a mirror, whether or not the case counts the body's other half.
        held = space[surface.rock.medium.boundaries.held][surface.nodes] > 0
        node, axis = np.nonzero(held & (held.sum(axis=1, keepdims=True) == 1))
        planes = joined(space.comm, np.c_[axis, space.points[surface.nodes[node], axis]])
        planes = planes[np.unique((planes / (1, self._length)).round(3), True, axis=0)[1]]
        choices = [
            [(1, 0.0), *((-1, 2 * place) for place in planes[planes[:, 0] == k, 1])]
            for k in range(space.s.dimension)
        ]
        return np.transpose(list(product(*choices)), (2, 0, 1))

    def kinked(self, path: CrackPath, rows: NDArray) -> CrackPath:
        """These points of a front, turned to the greatest G / Gc."""
        front, comm = path[rows], self._surface.space.comm
        weight, jump, *rest = (total(comm, part) for part in self._behind(path, front))
        normals, stress, middle, moment, *rock = ((v.T / (weight + 1e-300)).T for v in rest)
        least = IDLE * self._length ** jump.shape[1]
        normals, onward = unit(normals), front.onward
        jump = jump - np.minimum(dot(jump, normals), 0)[:, None] * normals  # faces that are pressed
        loaded = (np.linalg.norm(jump, axis=1) > least) & (weight > 0)
        if front.points.shape[1] == 3:
            # The shape of the surface says which way is out, and how it slopes along the front.
            along = np.cross(normals, across(-middle, normals))
            spread = applied(moment, along) - middle * dot(middle, along)[:, None]
            slope = dot(spread, normals) / (dot(spread, along) + 1e-300)
            normals, onward = unit(normals - slope[:, None] * along), -middle
            overtaken = np.linalg.norm(middle, axis=1) < OVERTAKEN * self._radius
            front = replace(front, kind=np.where(overtaken & (front.grown > 0), WAKE, front.kind))
            onward = across(onward, normals)
        else:  # Its own way may be at right angles to that of the crack behind it, or beyond.
            turning = np.array([[0, 1], [-1, 0]])
            onward = normals @ turning * np.sign(dot(onward, front.normals @ turning))[:, None]

        # A front that moves is critical, so the jump gives its mode and K_Ic the rest.
        tensors = [np.where(loaded[:, None, None], t, np.eye(len(t.T))) for t in rock]
        if tensors:  # It is anisotropic.
            jump = np.linalg.solve(tensors[1], jump[..., None])[..., 0]
        mode = unit(np.c_[dot(jump, normals), dot(jump, onward)])
        stress *= np.sqrt(2 * np.pi * self._constants.hoop_radius)
        on_face, on_end = applied(stress, normals), applied(stress, onward)
        load = (
            mode[:, 0],
            mode[:, 1],
            dot(on_end, onward) - dot(on_face, normals),
            dot(on_face, onward),
        )
        angle = self._turn(replace(front, normals=normals, onward=onward), load, tensors)[:, None]
        cos, sin = np.cos(angle), np.sin(angle)
        turned = {"normals": cos * normals - sin * onward, "onward": cos * onward + sin * normals}
        return front.with_rows(loaded, replace(front, **turned)[loaded])

    def _turn(self, front: CrackPath, load: Load, tensors: list[NDArray]) -> NDArray:
        """That of the greatest G / Gc. `load` is what `kink` takes, and `tensors` are the toughness
        and the compliance of an anisotropic rock."""

        def hardness(turns: NDArray) -> NDArray | float:
            if not tensors:
                return 1.0
            faces = np.cos(turns)[..., None] * front.normals
            faces -= np.sin(turns)[..., None] * front.onward
            costs, gives = (dot(applied(t, faces), faces) + 1e-300 for t in tensors)
            return costs / gives

        def release(turns: NDArray) -> NDArray:
            singular, uniform = hoop_stresses(*load, turns=turns)
            return np.maximum(singular + uniform, 0) ** (4 / 3) / hardness(turns)

        if not (toughness := self._surface.toughness):
            return kink(*load, hardness=hardness(TURNS))
        turn = kink(*load, hardness=hardness(TURNS) * toughness.ahead(front))
        return toughness.deflected(front, turn, release) if front.points.shape[1] == 2 else turn

    def _facing(self, path: CrackPath, front: CrackPath) -> NDArray:
        """A normal that is within a right angle of those on both legs of a sharp kink."""
        if front.points.shape[1] == 3:
            return front.normals
        near = path.tree.query_ball_point(front.points, self._radius)
        own = zip(map(np.array, near), front.crack, strict=True)
        behind = [path.normals[rows[path.crack[rows] == crack]].mean(axis=0) for rows, crack in own]
        return front.normals + unit(np.array(behind))

    def _behind(self, path: CrackPath, front: CrackPath) -> list[NDArray]:
        """This rank's sums over the crack, and its images, behind each point of a front: a weight,
        the jump, and with that weight the normal, the uniform stress, the offset, its square, and
        the tensors of an anisotropic rock."""
        surface, space, s = self._surface, self._surface.space, self._surface.near_tip
        (mirrors, shifts), damage = self._images, space[surface.phase_field.value]
        signs, n = np.repeat(mirrors, len(front), axis=0), space.s.dimension
        images = (mirrors[:, None] * front.points + shifts[:, None]).reshape(-1, n)
        reach = np.hypot(self._radius, surface.zone.radius)
        cells = space.fine[space.at_corners(damage, space.fine).any(axis=0)]
        centres = space.grid.centres[cells]
        cells = cells[KDTree(images).query(centres, distance_upper_bound=reach)[0] < reach]
        nearest = surface.nearest(path, space.grid.centres[cells])
        pairs = KDTree(images).sparse_distance_matrix(
            KDTree(nearest.feet), self._radius, output_type="ndarray"
        )
        image, cell, behind = pairs["i"], pairs["j"], pairs["v"] / self._radius
        point = image % len(front)
        share = (1 - behind**2) ** 2 * space.volumes[cells][cell]
        share *= nearest.crack[cell] == front.crack[point]
        # The rest is weighted like the jump, which is in the broken cells and rises as sqrt(r).
        core = space.at_corners(damage, cells).min(axis=0)
        weight = share * (core**self._constants.broken_exponent)[cell] * np.sqrt(behind)
        facing = signs * np.tile(self._facing(path, front), (len(mirrors), 1))
        side = np.sign(dot(nearest.normals[cell], facing[image]))

        def summed(factor: NDArray, values: NDArray) -> NDArray:
            """Over each image's cells, in the body's own axes."""
            matrix = sparse.coo_array((factor, (image, cell)), (len(images), len(cells)))
            return matrix @ values.reshape(len(cells), math.prod(values.shape[1:]))

        # Counted from the front's middle, the squares lose no digits.
        feet, images = (p - front.points.mean(axis=0) for p in (nearest.feet, images))
        whole, first = summed(weight, np.ones(len(cells))), summed(weight, feet)
        offset = first - whole * images
        square = summed(weight, feet[:, :, None] * feet[:, None]).reshape(-1, n, n)
        square -= images[:, :, None] * offset[:, None] + first[:, :, None] * images[:, None]
        stress = summed(weight, space.cell_means(s.uniform_stress, cells)).reshape(-1, n, n)
        jump, both = space.cell_means(s.jump, cells), signs[:, :, None] * signs[:, None]
        sums = [whole[:, 0], signs * summed(share * side, jump)]
        sums += [signs * summed(weight * side, nearest.normals), both * stress]
        sums += [signs * offset, both * square]
        sums += [both * summed(weight, space[t][cells]).reshape(-1, n, n) for t in s.anisotropy]
        return [part.reshape(-1, len(front), *part.shape[1:]).sum(axis=0) for part in sums]
