"""Fluid-filled fracture in porous rock by the phase-field method.

The names in `__all__` are the public interface. Each is imported when it is first used, so that
reading a case or a result does not start MPI.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from phasefield_hf.case.schema import Case
    from phasefield_hf.errors import CaseError, SolverError
    from phasefield_hf.load import load_case
    from phasefield_hf.models.extension.equations import Equations, Field
    from phasefield_hf.models.extension.public import Model, Physics
    from phasefield_hf.models.extension.state import State
    from phasefield_hf.results.reader import load_results
    from phasefield_hf.runner import run
    from phasefield_hf.simulation import Simulation

__all__ = ["Case", "CaseError", "Simulation", "SolverError", "load_case", "load_results", "run"]
__all__ += ["Equations", "Field", "Model", "Physics", "State"]

_HOMES = {
    "Case": "case.schema",
    "CaseError": "errors",
    "Equations": "models.extension.equations",
    "Field": "models.extension.equations",
    "Model": "models.extension.public",
    "Physics": "models.extension.public",
    "State": "models.extension.state",
    "Simulation": "simulation",
    "SolverError": "errors",
    "load_case": "load",
    "load_results": "results.reader",
    "run": "runner",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
