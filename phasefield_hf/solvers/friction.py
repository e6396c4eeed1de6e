"""Which stretches of crack stick. Without that, blocks cut out by shut cracks would float."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from phasefield_hf.case.schema import Case
from phasefield_hf.mesh.cracks import InitialCracks
from phasefield_hf.parallel import largest
from phasefield_hf.solvers.discretisation import Discretisation
from phasefield_hf.solvers.front import BROKEN

#: In a network, an open crack of the median size may lag a step's opening by this share.
LAG = 0.05


def damping(case: Case, cracks: InitialCracks | None) -> float:
    """The part of its stiffness with which an open crack resists a step's motion.

    It is zero unless the cracks cut out blocks, which a flow would push about freely.
    """
    if cracks is None or not case.solves_flow or case.model.coupling != "two_pressure":
        return 0.0
    return LAG * cracks.size / (2 * cracks.block_size) if cracks.block_size else 0.0


def _held(space: Discretisation, cells: NDArray) -> NDArray:
    """Whether each cell's faces touch, with friction enough for the in-situ shear."""
    s = space.s
    gap = space[s.gap][space.cell_nodes[cells]].max(axis=1)
    normal = space[s.normal][cells]
    traction = np.einsum("cij,cj->ci", space[s.prestress][cells], normal)
    shear = traction - normal * (traction * normal).sum(axis=1, keepdims=True)
    contact = -gap * space[s.modulus] / space[s.length]
    return (gap < 0) & (np.linalg.norm(shear, axis=1) <= space[s.friction][cells] * contact)


def stick(space: Discretisation) -> None:
    """At the start of a step, let every broken cell that is held stick."""
    damage = space[space.s.phase_field][space.cell_nodes]
    broken = np.flatnonzero(damage.min(axis=1) > BROKEN)
    space[space.s.stuck] = 0.0
    space[space.s.stuck][broken] = np.where(_held(space, broken), 1.0, space[space.s.damping])


def release(space: Discretisation) -> bool:
    """Free the cells that are held no longer, until the step ends. Returns whether any were."""
    stuck = np.flatnonzero(space[space.s.stuck] == 1)
    freed = ~_held(space, stuck)
    space[space.s.stuck][stuck[freed]] = space[space.s.damping]
    return bool(largest(space.comm, freed))
