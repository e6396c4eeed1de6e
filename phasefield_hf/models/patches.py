"""The tips of plane layers that near their toughness, and the patches of band that they get.

The jump behind a tip gives its K_I and K_II. A patch is a short crack that goes on from there in
the direction of the greatest hoop stress, and from then on its phase field decides.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.case.layers import layer_sizes
from phasefield_hf.case.schema import Crack
from phasefield_hf.mesh.cracks import sampled
from phasefield_hf.models.fracture.given import Given
from phasefield_hf.models.interface import Nucleation
from phasefield_hf.models.layers.cells import LayerCells
from phasefield_hf.models.layers.faces import LayerFaces
from phasefield_hf.models.paths.criteria import hoop_stresses, kink
from phasefield_hf.models.vectors import applied, dot
from phasefield_hf.parallel import joined

#: The jump is read within so many cells of a tip.
BEHIND = 5.0
#: Tips that have less than this part of the highest load wait, as its growth may relieve them.
LEADING = 0.5


class LayerTips:
    """`given` has the shapes of all cracks, and `free` masks the layers that may grow."""

    def __init__(self, given: Given, cells: LayerCells, faces: LayerFaces, free: NDArray) -> None:
        self._given, self._cells, self._faces = given, cells, faces
        self._tips = np.flatnonzero(free[given.shapes.tip_crack])
        self._cell = layer_sizes(given.rock.case).at_tips

    def _table(self) -> NDArray:
        """For the cells of all ranks: crack, place, normal, jump over that at K_Ic and a unit
        distance, and the uniform stress over K_Ic."""
        rock, cells, now = self._given.rock, self._cells, self._faces.read()
        space, medium, normal = rock.space, rock.medium, self._faces.symbols.normal
        modulus = medium.moduli.plane(normal)
        square = space.at_centres(modulus * medium.effects.toughening(normal), space.layers)
        energies = rock.ground.values("fracture_energy", np.inf)[space.layers]
        toughness = np.sqrt(square * energies)[:, None]
        jump = (now["opening"] + now["dilation"])[:, None] * cells.normals + now["slip"]
        jump *= space.at_centres(modulus, space.layers)[:, None] * np.sqrt(2 * np.pi) / 8
        stress = self._faces.stress(now).reshape(-1, 4)
        columns = cells.crack, cells.places, cells.normals, jump / toughness, stress / toughness
        return joined(space.comm, np.column_stack(columns))

    def _loads(self) -> tuple[NDArray, NDArray, NDArray]:
        """For each tip its load over its toughness, now and as if it had grown as far as a patch;
        and the way that it would grow."""
        shapes, table = self._given.shapes, self._table()
        onward, behind = shapes.onward[self._tips], np.zeros((len(self._tips), 8))
        for row, tip in enumerate(self._tips):
            own = table[table[:, 0] == shapes.tip_crack[tip]]
            distance = np.linalg.norm(own[:, 1:3] - shapes.tips[tip], axis=1)
            near = distance <= max(BEHIND * self._cell, distance.min(initial=np.inf))
            if near.any():
                own[:, 3:7] *= np.sign(own[:, 3:5] @ own[distance.argmin(), 3:5])[:, None]
                own[:, 5:7] /= np.sqrt(np.maximum(distance, self._cell / 10))[:, None]
                behind[row] = np.median(own[near, 3:], axis=0)
        normals = onward[:, ::-1] * (-1, 1)
        normals *= np.where(dot(normals, behind[:, :2]) < 0, -1, 1)[:, None]
        # Uniform stress on a kink of length l counts as it does in the hoop stress at 4 l / pi^2.
        stress = behind[:, 4:].reshape(-1, 2, 2) * np.sqrt(8 * self._length / np.pi)
        nearing = self._given.rock.constants.patch_load
        on_face, jump = applied(stress, normals), behind[:, 2:4] / nearing
        along = dot(applied(stress, onward), onward) - dot(on_face, normals)
        field = dot(jump, normals), dot(jump, onward), along, dot(on_face, onward)
        singular, uniform = hoop_stresses(*field)
        reaches = (singular + uniform).max(axis=0) + dot(on_face, normals)
        angle = kink(*field)[:, None]
        ways = np.cos(angle) * onward + np.sin(angle) * normals
        return singular.max(axis=0), reaches, ways

    @property
    def _length(self) -> float:
        """That of a patch: a running tip's taper, behind which half an L is broken."""
        rock = self._given.rock
        return (rock.constants.tip_allowance + 0.5) * rock.length

    def patches(self) -> Nucleation | None:
        """Those that the present state calls for."""
        if not len(self._tips):
            return None
        (rock, shapes, zone), (starts, reaches, ways) = self._given[:3], self._loads()
        loads = np.minimum(starts, reaches)
        chosen = loads > max(1, LEADING * loads.max())
        if not chosen.any():
            return None
        parents, starts = shapes.tip_crack[self._tips[chosen]], shapes.tips[self._tips[chosen]]
        lines = np.array([*map(self._line, parents, starts, ways[chosen])])
        cracks = tuple(
            Crack(points=tuple(map(tuple, line.tolist())), pressure=rock.case.cracks[k].pressure)
            for k, line in zip(parents, lines, strict=True)
        )
        targets = sampled(lines, zone.size)
        return Nucleation(loads.max(), cracks, targets, zone, True, tuple(parents.tolist()))

    def warnings(self) -> Iterator[str]:
        parents = self._given.parents
        if (parents != np.arange(len(parents))).any():
            yield (
                "A thin layer has begun to grow, with a patch that adds about 2.5 L at once. Until "
                "it has grown well past that, it is too long and its pressure too low."
            )
        if len(self._tips) and (self._loads()[0] > 1).any():
            yield (
                "A thin layer's tip is past its toughness, but stays, as the stress would stop its "
                "growth within about 4 L. A smaller phase_field.length shows such short wings."
            )

    def _line(self, parent: int, start: NDArray, way: NDArray) -> NDArray:
        """A patch ends on another crack that it meets."""
        shapes = self._given.shapes
        points = start + np.outer(np.linspace(0, self._length, 65)[1:], way)
        distance, crack, _ = shapes.nearest(points)
        meets = (distance < shapes.size / 4) & (crack != parent)
        return np.array([start, points[meets.argmax() if meets.any() else -1]])
