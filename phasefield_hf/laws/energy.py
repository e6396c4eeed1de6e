"""The energy that rock holds, and that which a growing crack takes out of it."""

import ufl
from ufl.core.expr import Expr

from phasefield_hf.laws.elasticity import Moduli, strain_energy


def stored_energy(epsilon: Expr, tau: Expr, degradation: Expr, moduli: Moduli) -> Expr:
    """That of the strain less the crack's, (1 - g) C^-1 : tau, and of g tau on the crack's."""
    cracked = (1 - degradation) * moduli.strain(tau)
    return strain_energy(epsilon - cracked, moduli) + degradation * ufl.inner(tau, cracked) / 2


def closure_work(before: Expr, after: Expr, softened: Expr, moduli: Moduli) -> Expr:
    """(g_old - g) tau_old : C^-1 : tau / 2, the work that would close a step's new faces again.

    This is Irwin's integral: the stress that was there, on the opening that is there now.
    """
    return softened * ufl.inner(before, moduli.strain(after)) / 2
