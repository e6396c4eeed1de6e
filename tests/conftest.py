import os

import pytest

# Tests on two ranks run beside others, and a rank that waits must not spin on the core of one
# that works. This is MPICH's setting for that.
os.environ.setdefault("MPIR_CVAR_CH4_PROGRESS_THROTTLE", "1")


@pytest.fixture
def bands(monkeypatch):
    """All cracks are bands, as they are where one lies in a boundary."""
    monkeypatch.setattr("phasefield_hf.mesh.build.suits_layers", lambda case: False)
