"""The linear solvers inside Newton's method.

- "direct": MUMPS on the whole matrix, factorised afresh for every solve.
- "kept": GMRES, preconditioned by that factorisation for as long as it serves.
- "blocks": GMRES, preconditioned field by field, with each unknown's relaxation added. Each
  symmetric block is factorised, and those that span the mesh are kept while they serve.
- "multigrid": the same, with GAMG for the blocks that span the mesh.

GMRES is preconditioned on the left, so that its norm is that of the error.
"""

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from phasefield_hf.fem.discretisation import rigid_modes
from phasefield_hf.fem.symbols import Pairs
from phasefield_hf.fem.system import System
from phasefield_hf.linear.options import NO_MEMORY, WORKSPACE, cholesky, mumps, own, prefixed
from phasefield_hf.parallel import largest

#: By dimension: the unknowns up to which a failed solve is tried again with "direct".
DIRECT_UP_TO = {2: 2_000_000, 3: 300_000}
#: A kept preconditioner is renewed when a solve needs this many more iterations than its first.
STALE = 3
#: Multigrid takes as long to set up as so many iterations, and waits until that many were extra.
SET_UP = 25
#: Whole factors are also renewed when an entry on the diagonal has changed by this factor.
DRIFT = 3.0
#: A block's preconditioner is never renewed before its diagonal has changed by this factor.
UNMOVED = 1.05
#: A looser solve costs the loops around it more iterations than it saves.
RELATIVE_TOLERANCE = 1e-3

GMRES = {
    "ksp_type": "gmres",
    "ksp_pc_side": "left",
    "ksp_gmres_restart": "60",
    "ksp_gmres_cgs_refinement_type": "refine_ifneeded",
    "ksp_rtol": str(RELATIVE_TOLERANCE),
}
#: Where penalties switch on or off, kept factors are wrong by a matrix of low rank. GMRES mends
#: that in as many iterations, but misjudges the error by the size of the penalty.
STIFF = {"ksp_rtol": "1e-6", "ksp_max_it": "60"}
#: Factorising such a system takes as long as about so many iterations.
STIFF_STALE = 20
#: No penalty changes its diagonal by this factor, but a crack that begins to conduct does.
STIFF_DRIFT = 1e5
#: So many of a step's solves may fail with its kept factors, and start again with new ones.
STIFF_RETRIES = 3
#: By dimension: the most unknowns of a stiff system, times the ranks, that PETSc factorises itself.
OWN_UP_TO = {2: 500_000, 3: 5_000}
GAMG = {
    "pc_type": "gamg",
    "pc_gamg_threshold": "0.01",
    "pc_gamg_aggressive_coarsening": "1",
    "pc_gamg_coarse_eq_limit": "1000",
    "pc_gamg_reuse_interpolation": "false",
    # Chebyshev smoothing needs the largest eigenvalue, whose estimate fails at high contrast.
    "mg_levels_ksp_type": "richardson",
    "mg_levels_pc_type": "sor",
    "mg_levels_ksp_max_it": "1",
}


class LinearSolver:
    def __init__(self, system: System, multigrid: bool, keep: bool) -> None:
        self._system, unknowns = system, [field.unknown for field in system.fields.values()]
        self._fields = list(system.groups)
        self._vectors = [unknown.name for unknown in unknowns if unknown.symbol.ufl_shape]
        #: These live on a few cells. They are cheap to factorise, and change with every solve.
        self._local = [unknown.name for unknown in unknowns if unknown.cells is not None]
        self._fits = system.x.size < DIRECT_UP_TO[system.space.s.dimension]
        self._stiff = stiff = any(unknown.stiff for unknown in unknowns)
        if stiff and keep:
            self._usual = "kept"
        elif multigrid or not keep:
            self._usual = "multigrid" if multigrid and not stiff else "direct"
        else:
            self._usual = "blocks" if self._local else "kept"
        #: Whether the last solve had the factors of its own matrix.
        self.exact = self._distrusted = False
        self.name = self._usual
        self._first: int | None = None
        self._spare, self._extra, self._retries = 1, 0, 0
        self._diagonals: dict[str, NDArray] = {}

    def strengthen(self) -> bool:
        """After a failure, turn to new factors or the direct solver. Returns whether it could."""
        if self._stiff and not self.exact and self._retries < STIFF_RETRIES:
            self._retries += 1
            return True
        possible = self.name != "direct" and self._fits
        self.name = "direct" if possible else self.name
        return possible

    def starved(self, pc: PETSc.PC) -> int:
        """After a failure, MUMPS's status if a factorisation has lacked memory, and otherwise 0."""
        parts = [pc]
        if pc.getType() == "fieldsplit":
            parts = [inner.getPC() for inner in pc.getFieldSplitSubKSP()]
        reasons = PETSc.PC.FailedReason.FACTOR_OUTMEMORY, PETSc.PC.FailedReason.FACTOR_OTHER
        failed = [part.getFactorMatrix() for part in parts if part.getFailedReason() in reasons]
        statuses = {factors.getMumpsInfog(1) for factors in failed}
        status = min(statuses & {*WORKSPACE, *NO_MEMORY}, default=0)
        return self._system.space.comm.allreduce(status, min)

    def widen(self) -> bool:
        """Give MUMPS more spare workspace, unless it has had enough. Returns whether it did."""
        self._spare *= 4
        return self._spare <= 16

    def distrust(self) -> bool:
        """Have stale factors of a stiff system renewed for the next solve. Returns whether it will.

        They can hide an error of the fluid's balance where a crack conducts far more than it did.
        """
        self._distrusted = self._stiff and not self.exact
        return self._distrusted

    def relax(self) -> bool:
        """Go back to the usual solver. Returns whether that is a change."""
        changed, self.name, self._retries = self.name != self._usual, self._usual, 0
        return changed

    @property
    def _is_split(self) -> bool:
        return self.name in ("blocks", "multigrid") and len(self._fields) > 1

    def operators(self) -> tuple[PETSc.Mat, PETSc.Mat]:
        if self._is_split:
            return self._system.unrelaxed, self._system.relaxed
        matrix = self._system.matrix
        # PETSc renews a preconditioner when its matrix changes, so a copy is what keeps it.
        return matrix, matrix if self.name == "direct" else matrix.duplicate()

    def options(self) -> dict[str, str]:
        return {
            key: str(self._spare * int(value)) if key.endswith("mumps_icntl_14") else value
            for key, value in self._options().items()
        }

    def _options(self) -> dict[str, str]:
        dimension = self._system.space.s.dimension
        if self.name == "direct":
            return mumps("lu", dimension) | {"ksp_type": "preonly"}
        if self.name == "kept" and self._stiff:
            return self._quick_to_apply() | GMRES | STIFF
        if self.name == "kept":
            return mumps("lu", dimension) | GMRES | {"ksp_max_it": "40"}
        patience = 120 if self._fits and self.name == "blocks" else 600
        options = GMRES | {"ksp_max_it": str(patience)}
        if not self._is_split:
            return options | GAMG
        options |= {
            "pc_type": "fieldsplit",
            "pc_fieldsplit_type": "multiplicative",
            "pc_use_amat": "false",
        }
        for name in self._fields:
            exact = self.name == "blocks" or name in self._local
            inner = cholesky(self._block(name), dimension) if exact else GAMG
            options |= prefixed(f"fieldsplit_{name}_", inner | {"ksp_type": "preonly"})
        return options

    def _quick_to_apply(self) -> dict[str, str]:
        comm = self._system.space.comm
        if self._system.x.size * comm.size > OWN_UP_TO[self._system.space.s.dimension]:
            return mumps("lu", self._system.space.s.dimension)
        return own("lu", comm.size)

    def attach(self, snes: PETSc.SNES) -> None:
        ksp, pmat = snes.getKSP(), snes.getJacobian()[1]
        self._first = None
        if not self._is_split:
            if self.name == "multigrid":
                pmat.setNearNullSpace(self._rigid_motions())
            return
        splits = dict(zip(self._fields, pmat.getNestISs()[0], strict=True))
        if self.name == "multigrid":
            for name in self._fields:
                _declare_symmetric(self._block(name))
            for name in self._vectors:
                self._block(name).setNearNullSpace(self._rigid_motions())
        ksp.getPC().setFieldSplitIS(*splits.items())

    def _rigid_motions(self) -> PETSc.NullSpace:
        space = self._system.space
        basis: list[PETSc.Vec] = []
        for mode in rigid_modes(space.points[: space.owned]):
            vector = PETSc.Vec().createWithArray(np.array(mode).ravel(), comm=space.comm).copy()
            for other in basis:
                vector.axpy(-vector.dot(other), other)
            vector.normalize()
            basis.append(vector)
        return PETSc.NullSpace().create(vectors=basis, comm=space.comm)

    def _drift(self, now: NDArray, then: NDArray) -> float:
        """The factor by which a diagonal entry is off, and so errors are misjudged."""
        ratio = (np.abs(now) + 1e-300) / (np.abs(then) + 1e-300)
        return np.exp(largest(self._system.space.comm, np.log(ratio)))

    def update(self, snes: PETSc.SNES, negligible: float, stale: Pairs, renew: bool) -> None:
        """Assemble, and decide what to keep. An error of norm `negligible` needs no solve."""
        self._system.jacobian(self._is_split, stale)
        ksp = snes.getKSP()
        ksp.setTolerances(atol=0.0 if self._stiff else negligible)
        self.exact = self.name == "direct"
        if self.exact:
            return
        keep = used = bool(ksp.getConvergedReason())
        if used and self.name == "kept" and (self._stiff or not renew):
            drift = self._drift(*(m.getDiagonal().array for m in snes.getJacobian()[:2]))
            renew = drift > (STIFF_DRIFT if self._stiff else DRIFT)
        if used:
            self._first = ksp.its if self._first is None else self._first
            extra = max(ksp.its - self._first, 0)
            if self.name == "multigrid":  # Its finest smoother always has the present matrix.
                self._extra += extra
                keep = self._extra <= SET_UP
            else:
                keep = (ksp.its <= STIFF_STALE if self._stiff else extra <= STALE) and not renew
            self._extra *= keep
            self._first = self._first if keep else None
        keep, self._distrusted = keep and not self._distrusted, False
        if not (self._is_split or keep):
            self._system.matrix.copy(snes.getJacobian()[1], PETSc.Mat.Structure.SAME)
            self.exact = self.name == "kept"
        if self._is_split and used and ksp.getPC().getType() == "fieldsplit":
            for name, inner in zip(self._fields, ksp.getPC().getFieldSplitSubKSP(), strict=True):
                if name not in self._local:
                    inner.getPC().setReusePreconditioner(keep or not self._moved(name))
        elif self._is_split:
            self._diagonals = {name: self._block(name).getDiagonal().array for name in self._fields}

    def _block(self, name: str) -> PETSc.Mat:
        k = self._fields.index(name)
        return self._system.relaxed.getNestSubMatrix(k, k)

    def _moved(self, name: str) -> bool:
        """Whether a field's block has changed since this last said so."""
        now = self._block(name).getDiagonal().array
        if moved := self._drift(now, self._diagonals[name]) > UNMOVED:
            self._diagonals[name] = now
        return moved


def _declare_symmetric(matrix: PETSc.Mat) -> None:
    """GAMG then needs no transpose of it."""
    for option in (PETSc.Mat.Option.SYMMETRIC, PETSc.Mat.Option.SYMMETRY_ETERNAL):
        matrix.setOption(option, True)
