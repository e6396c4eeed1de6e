"""Which way a front goes on, from the jump of the displacement behind it."""

from dataclasses import replace
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf.models.criteria import kink
from phasefield_hf.models.surface import Surface
from phasefield_hf.models.trace import WAKE, Trace
from phasefield_hf.models.vectors import across, applied, dot, unit
from phasefield_hf.parallel import joined

#: A jump below this, a fiftieth of a running tip's, has no direction worth following.
IDLE = 0.1
#: A point is on no front if the middle of the crack around it is within this part of the window.
#: On a straight front it is a third.
OVERTAKEN = 0.1


class Steering:
    def __init__(self, surface: Surface) -> None:
        self._surface, space, s = surface, surface.space, surface.s
        self._length, self._constants = surface.zone.length, s.constants
        self._radius = s.constants.steering_window * self._length
        # Every roller is a mirror, whether or not the case counts the body's other half.
        held = space[s.held][surface.nodes] > 0
        node, axis = np.nonzero(held & (held.sum(axis=1, keepdims=True) == 1))
        planes = joined(space.comm, np.c_[axis, space.points[surface.nodes[node], axis]])
        planes = planes[np.unique((planes / (1, self._length)).round(3), True, axis=0)[1]]
        choices = [
            [(1, 0.0), *((-1, 2 * place) for place in planes[planes[:, 0] == k, 1])]
            for k in range(s.dimension)
        ]
        #: The signs and the shift of each image. The first is the body itself.
        self._images = [tuple(np.transpose(choice)) for choice in product(*choices)]

    def steered(self, trace: Trace, rows: NDArray) -> Trace:
        """These points of a front, turned to the greatest hoop stress."""
        front, comm = trace[rows], self._surface.space.comm
        parts = [self._behind(trace, front, *image) for image in self._images]
        sums = [comm.allreduce(np.sum(part, axis=0)) for part in zip(*parts, strict=True)]
        weight, jump, *rest = sums
        normals, stress, middle, moment = ((v.T / (weight + 1e-300)).T for v in rest)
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

        # A front that moves is critical, so the jump gives its mode and K_Ic the rest.
        mode = unit(np.c_[dot(jump, normals), dot(jump, onward)])
        stress *= np.sqrt(2 * np.pi * self._constants.hoop_radius)
        on_face, on_end = applied(stress, normals), applied(stress, onward)
        along = dot(on_end, onward) - dot(on_face, normals)
        angle = kink(mode[:, 0], mode[:, 1], along, dot(on_face, onward))[:, None]
        cos, sin = np.cos(angle), np.sin(angle)
        turned = {"normals": cos * normals - sin * onward, "onward": cos * onward + sin * normals}
        return front.with_rows(loaded, replace(front, **turned)[loaded])

    def _behind(self, trace: Trace, front: Trace, signs: NDArray, shift: NDArray) -> list[NDArray]:
        """This rank's sums over one image of the crack behind each point of a front: a weight, the
        jump, and with that weight the normal, the uniform stress, and the offset and its square."""
        surface, space, s = self._surface, self._surface.space, self._surface.s
        reach, images = np.hypot(self._radius, surface.zone.radius), signs * front.points + shift
        pairs = KDTree(images).sparse_distance_matrix(
            surface.cell_tree, reach, output_type="ndarray"
        )
        damage = space[s.phase_field][space.cell_nodes[space.fine[pairs["j"]]]]
        pairs, core = pairs[damage.any(axis=1)], damage[damage.any(axis=1)].min(axis=1)
        point, (cells, column) = pairs["i"], np.unique(space.fine[pairs["j"]], return_inverse=True)
        nearest = surface.nearest(trace, space.grid.centres[cells])
        offsets = signs * (nearest.feet[column] - images[point])
        normals, jumps = (
            signs * nearest.normals[column],
            signs * space.cell_means(s.jump, cells)[column],
        )
        stresses = np.outer(signs, signs) * space.cell_means(s.uniform_stress, cells)[column]

        behind = np.linalg.norm(offsets, axis=1) / self._radius
        share = np.maximum(1 - behind**2, 0) ** 2 * (nearest.crack[column] == front.crack[point])
        share *= space.volumes[cells][column]
        # The rest is weighted like the jump, which is in the broken cells and rises as sqrt(r).
        weight = share * core**self._constants.broken_exponent * np.sqrt(behind)
        side = np.sign(dot(normals, front.normals[point]))
        terms = [(weight, np.ones(len(point))), (share * side, jumps), (weight * side, normals)]
        terms += [(weight, v) for v in (stresses, offsets, offsets[:, :, None] * offsets[:, None])]
        sums = [np.zeros((len(front), *values.shape[1:])) for _, values in terms]
        for total, (factor, values) in zip(sums, terms, strict=True):
            np.add.at(total, point, (factor * values.T).T)
        return sums
