"""Reads a solved problem: fields for output, values at probes, and the cracks' centre lines."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from phasefield_hf.mesh.build import cell_size
from phasefield_hf.mesh.data import MeshData
from phasefield_hf.parallel import joined
from phasefield_hf.solvers.front import BROKEN
from phasefield_hf.solvers.problem import Problem

#: Above this d, a point reports the crack's opening and pressure rather than the rock's.
IN_CRACK = 0.3
#: The cells whose d is above this end near the sharp crack's tip.
TIP_DAMAGE = 0.6


class Sampler:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        space, s, case = problem.space, problem.s, problem.case
        self._damage = space[s.phase_field]
        self._pore = space[s.pore_pressure] + case.in_situ.pore_pressure
        one_pressure = case.solves_flow and s.crack_pressure not in problem.system.fields
        self._crack = (
            self._pore if one_pressure else space[s.crack_pressure] + case.in_situ.pore_pressure
        )
        self._integral = np.maximum(space[s.smooth_opening], 0.0)
        self._uses_pointwise = case.model.opening == "pointwise"

    def _cell_mean(self, values: NDArray) -> NDArray:
        weights = self._problem.s.quadrature_weights
        return values @ weights / weights.sum()

    def _pointwise(self, cells: NDArray) -> NDArray:
        problem = self._problem
        if not problem.case.cracks:
            return np.zeros(len(cells))
        return self._cell_mean(problem.space.evaluate(problem.equations.pointwise_opening, cells))

    def fields(self) -> MeshData:
        problem, space = self._problem, self._problem.space
        inside = self._damage > IN_CRACK
        pointwise = np.zeros(len(space.all_cells))
        cells = np.flatnonzero(inside[space.cell_nodes].all(axis=1)).astype(np.int32)
        pointwise[cells] = self._pointwise(cells)
        opening = integral = self._integral * inside
        if self._uses_pointwise:
            opening = space.nodal_mean(cells, pointwise[cells])
        point_data = {
            "displacement": space[problem.s.displacement].copy(),
            "pressure": np.where(inside, self._crack, self._pore),
            "phase_field": self._damage.copy(),
            "opening": opening,
            "opening_integral": integral,
        }
        if problem.case.cracks and problem.case.model.coupling == "two_pressure":
            point_data["crack_pressure"] = self._crack * inside
        cell_data = {"opening_pointwise": pointwise, "region": problem.grid.cell_data["region"]}
        cells = space.cell_nodes.astype(np.int64)
        return MeshData(problem.grid.cell_type, space.points, cells, cell_data, point_data)

    def probes(self) -> dict[str, float]:
        """On a face between cells, a value that differs among them is their mean."""
        problem, space = self._problem, self._problem.space
        row = {}
        for probe, (cells, weights) in zip(problem.case.probes, problem.probe_cells, strict=True):
            nodes = space.cell_nodes[cells]
            nodal = [self._damage, self._pore, self._crack, self._integral]
            nodal += list(space[problem.s.displacement].T)
            values = [(field[nodes] * weights).sum(axis=1) for field in nodal]
            if self._uses_pointwise:
                values[3] = self._pointwise(cells)
            damage, pore, crack, opening, *moved = joined(problem.comm, np.array(values).T).mean(0)
            row[f"{probe.name}.pressure"] = float(crack if damage > IN_CRACK else pore)
            row[f"{probe.name}.opening"] = float(opening if damage > IN_CRACK else 0.0)
            for axis, value in zip("xyz", moved, strict=False):
                row[f"{probe.name}.displacement_{axis}"] = float(value)
        return row

    def cracks(self) -> dict[str, NDArray]:
        """Points about a cell apart on the middle of the broken band, with the values there."""
        problem, space = self._problem, self._problem.space
        n = problem.s.dimension
        # The pointwise opening needs broken rock. The integral one holds out to the tip.
        least = BROKEN if self._uses_pointwise else TIP_DAMAGE
        cells = np.flatnonzero(self._damage[space.cell_nodes].min(axis=1) > least).astype(np.int32)
        nodes = space.cell_nodes[cells]
        integral, pressure = self._integral[nodes].mean(axis=1), self._crack[nodes].mean(axis=1)
        opening = self._pointwise(cells) if self._uses_pointwise else integral
        columns = [problem.grid.centres[cells], space[problem.s.normal][cells]]
        table = joined(problem.comm, np.column_stack([*columns, opening, pressure, integral]))
        names = [*"xyz"[:n], "opening", "pressure", "opening_integral"]
        if not len(table):
            return dict.fromkeys(names, np.empty(0))
        table = table[np.lexsort(table[:, :n].round(12).T[::-1])]
        centres, normals = table[:, :n], table[:, n : 2 * n]
        length = float(space[problem.s.length])
        spacing = max(cell_size(problem.case), length / 4)

        # Slide evenly spread cells along their normals to the middle of those around them.
        comm, tree = problem.comm, KDTree(centres)
        seeds = np.array_split(_thinned(centres, spacing), comm.size)[comm.rank]
        points = centres[seeds]
        width = 2 * length if problem.case.model.initial_crack == "driving_force" else length
        for _ in range(5):
            around = tree.query_ball_point(points, width + spacing)
            shift = np.reshape([centres[near].mean(axis=0) for near in around], (-1, n)) - points
            points = points + normals[seeds] * (shift * normals[seeds]).sum(axis=1, keepdims=True)
        points = joined(comm, points)
        points = points[_thinned(points, spacing)]
        values = table[tree.query(points)[1], 2 * n :]
        return dict(zip(names, np.c_[points, values].T, strict=True))


def _thinned(points: NDArray, spacing: float) -> NDArray:
    """The numbers of a subset of the points, no two of them much closer than `spacing`."""
    tree, free, kept = KDTree(points), np.ones(len(points), dtype=bool), []
    for k, point in enumerate(points):
        if free[k]:
            kept.append(k)
            free[tree.query_ball_point(point, 0.9 * spacing)] = False
    return np.array(kept)
