"""The state before the first step: the cracks laid, and shut by the in-situ stress."""

from __future__ import annotations

import numpy as np

from phasefield_hf.mesh.cracks import InitialCracks
from phasefield_hf.solvers.problem import Problem

#: The prescribed driving force, in Gc / 2L. It holds d within 1e-6 of 1, out to L from the crack.
DRIVING_FORCE = 1e6
#: How far the damage ahead of a broken band lengthens the crack, in L. See docs/theory.md.
BAND_TIP = 1.3
CELL_TIP = {"AT1": 0.5, "AT2": 0.75}


def lay_cracks(problem: Problem, cracks: InitialCracks) -> None:
    space, s, case, fine = problem.space, problem.s, problem.case, problem.fine
    length = float(space[s.length])
    corners = problem.grid.points[problem.grid.cells[fine]]
    broken = np.zeros(len(space.points))
    if case.model.initial_crack == "driving_force":
        # Whole cells are driven, so that the broken band is 2 L wide on average.
        inside = cracks.within(corners.mean(axis=1), length, BAND_TIP * length)[:, None]
        force = DRIVING_FORCE * space[s.fracture_energy][fine, None] / (2 * length)
        space[s.history][fine] = force * inside
    else:
        trim = CELL_TIP[case.model.crack_density] * length + cracks.size / 2
        broken[space.marked(space.cell_nodes[fine[cracks.cut_cells(corners, trim)]])] = 1.0
    space[s.phase_field], space[s.mesh_toughening] = broken, 1.0
    problem.damage.solve(broken, np.ones_like(broken), 1e-10)
    problem.update_normal(cracks)
    problem.band.update_profile()

    normal = space[s.normal][fine]
    closing = np.einsum("ci,cij,cj->c", normal, space[s.prestress][fine], normal)
    space[s.gap] = np.minimum(space.nodal_mean(fine, closing), 0.0) * length / space[s.modulus]
    set_crack_pressures(problem, cracks)


def set_crack_pressures(problem: Problem, cracks: InitialCracks) -> None:
    """Give each node the prescribed pressure of the nearest initial crack."""
    case, space = problem.case, problem.space
    pressures = [c.pressure for c in case.cracks if c.pressure is not None]
    if pressures:
        nearest = cracks.nearest(space.points)[1] if len(set(pressures)) > 1 else 0
        space[problem.s.crack_pressure] = np.array(pressures)[nearest] - case.in_situ.pore_pressure
