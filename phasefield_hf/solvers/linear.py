"""The linear solvers inside Newton's method.

All but the plainest are GMRES, preconditioned on the left so that its norm is that of the error.

- "factorise": a fresh MUMPS factorisation of the whole matrix for every solve.
- "whole": that factorisation, kept for as long as it is a good preconditioner.
- "blocks": displacement, then crack, then pores, with a fixed-stress Schur approximation. The
  symmetric factorisations of displacement and pores are kept.
- "multigrid": the same blocks, with GAMG for those two.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from petsc4py import PETSc

from phasefield_hf.case.schema import Solver
from phasefield_hf.solvers.loads import rigid_modes
from phasefield_hf.solvers.options import MUMPS, prefixed
from phasefield_hf.solvers.system import System
import os

#: The number of unknowns from which multigrid is the faster, by dimension.
MULTIGRID_FROM = {2: 1_500_000, 3: 300_000}
#: A kept preconditioner is renewed when a solve needs this many more iterations than its first.
STALE = int(os.environ.get("ST",4))

GMRES = {
    "ksp_type": "gmres",
    "ksp_pc_side": "left",
    "ksp_gmres_restart": "60",
    "ksp_gmres_cgs_refinement_type": "refine_ifneeded",
    "ksp_max_it": "120",
}
CHOLESKY = MUMPS | {"pc_type": "cholesky"}
#: PETSc's own factorisations have less overhead than MUMPS, but work on one rank only.
SMALL = {"pc_factor_mat_solver_type": "petsc", "pc_factor_mat_ordering_type": "nd", "pc_factor_zeropivot": "1e-300"}
GAMG = {
    "pc_type": "gamg",
    "pc_gamg_threshold": "0.02",
    "pc_gamg_aggressive_coarsening": "0",
    "pc_gamg_coarse_eq_limit": "1000",
    "mg_levels_ksp_max_it": "2",
}


@dataclass
class LinearSolver:
    system: System
    name: str
    _first: int | None = None
    _kept: list[PETSc.PC] = field(default_factory=list)

    @classmethod
    def suited_to(cls, system: System, settings: Solver) -> LinearSolver:
        s = system.space.s
        large = system.x.size >= MULTIGRID_FROM[s.dimension]
        if settings.linear == "krylov" or (settings.linear == "auto" and large):
            return cls(system, "multigrid")
        if not settings.accelerate:
            return cls(system, "factorise")
        return cls(system, "blocks" if s.gap in system.fields else "whole")

    def strengthen(self) -> bool:
        """After a failure, move on to a sturdier solver, if there is one that fits in memory."""
        sturdier = {"blocks": "whole", "whole": "factorise"}
        known = self.name in sturdier
        self.name = sturdier.get(self.name, self.name)
        return known

    def _splits(self) -> dict[str, list]:
        s = self.system.space.s
        groups = {
            "displacement": [s.displacement],
            "gap": [s.gap],
            "crack": [s.crack_pressure],
            "pores": [s.pore_pressure],
        }
        present = {k: [f for f in group if f in self.system.fields] for k, group in groups.items()}
        return {name: group for name, group in present.items() if group}

    @property
    def _is_split(self) -> bool:
        return self.name in ("blocks", "multigrid") and len(self._splits()) > 1

    def operators(self) -> tuple[PETSc.Mat, PETSc.Mat]:
        matrix = self.system.matrix
        return matrix, self.system.relaxed if self._is_split else matrix

    def options(self) -> dict[str, str]:
        if self.name == "factorise":
            return MUMPS | {"ksp_type": "preonly"}
        if self.name == "whole":
            return MUMPS | GMRES
        small = SMALL if self.system.space.comm.size == 1 and self.system.space.s.dimension == 2 and not os.environ.get("MU") else {}
        symmetric = GAMG if self.name == "multigrid" else CHOLESKY | small
        krylov = GMRES | ({"ksp_max_it": "600"} if self.name == "multigrid" else {})
        if not self._is_split:
            return krylov | symmetric
        options = krylov | {"pc_type": "fieldsplit", "pc_fieldsplit_type": "multiplicative"}
        for name in self._splits():
            inner = MUMPS | small if name in ("gap","crack") else symmetric
            options |= prefixed(f"fieldsplit_{name}_", inner | {"ksp_type": "preonly"})
        return options

    def attach(self, ksp: PETSc.KSP) -> None:
        self._first, self._kept = None, []
        if not self._is_split:
            if self.name == "multigrid":
                self.system.matrix.setNearNullSpace(self._rigid_motions())
            return
        splits = {name: self.system.indices(group) for name, group in self._splits().items()}
        splits["displacement"].setBlockSize(self.system.space.s.dimension)
        if self.name == "multigrid":
            splits["displacement"].compose("nearnullspace", self._rigid_motions())
        ksp.getPC().setFieldSplitIS(*splits.items())

    def _rigid_motions(self) -> PETSc.NullSpace:
        space = self.system.space
        basis: list[PETSc.Vec] = []
        for mode in rigid_modes(space.points[: space.owned]):
            vector = PETSc.Vec().createWithArray(np.array(mode).ravel(), comm=space.comm).copy()
            for other in basis:
                vector.axpy(-vector.dot(other), other)
            vector.normalize()
            basis.append(vector)
        return PETSc.NullSpace().create(vectors=basis, comm=space.comm)

    def update(self, ksp: PETSc.KSP, tolerance: float, size: float) -> None:
        """Assemble, and decide what to keep, for a Newton solve to `tolerance`."""
        self.system.jacobian(relaxed=self._is_split)
        if self.name == "factorise":
            return
        pc, last = ksp.getPC(), ksp.getIterationNumber()
        rtol = float(os.environ.get("RT",1e-3))
        ksp.setTolerances(rtol=rtol, atol=1e-4 * min(tolerance, 1e-3) * size)
        if not ksp.getConvergedReason():
            return  # nothing has been solved yet
        if not self._kept:
            inner = [sub.getPC() for sub in pc.getFieldSplitSubKSP()] if pc.type == "fieldsplit" else [pc]
            self._kept = [p for p in inner if "crack" not in p.getOptionsPrefix() and "gap" not in p.getOptionsPrefix()]
        # Iterations for two digits, so that loose and tight solves compare.
        effort = last * 2 / -np.log10(self._rtol) if hasattr(self,"_rtol") else last
        self._rtol = rtol
        self._first = effort if self._first is None else self._first
        stale = effort > self._first + STALE
        for kept in self._kept:
            kept.setReusePreconditioner(not stale)
        if stale:
            self._first = None
