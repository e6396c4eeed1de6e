"""A process that solves case after case, as a sweep or a fit does."""

import gc

from dolfinx.mesh import Mesh

from phasefield_hf import load_case, run
from phasefield_hf.stepping.stepper import KEPT_MESHES

BLOCK = {
    "domain": {"size": [1, 1]},
    "mesh": {"max_size": 0.5},
    "rock": {"youngs_modulus": 1e10, "poissons_ratio": 0.2},
    "time": {"steps": 1},
    "output": {"report": False},
}


def meshes():
    return sum(type(thing) is Mesh for thing in gc.get_objects())


def test_finished_meshes_give_their_communicators_back(tmp_path):
    """MPI aborts when it has none left, and Python's own collections can be that far apart."""
    case, held = load_case(BLOCK), []
    gc.collect()
    before = meshes()
    gc.disable()
    try:
        for k in range(2 * KEPT_MESHES + 4):
            run(case, tmp_path / str(k), progress=False)
            held.append(meshes() - before)
    finally:
        gc.enable()
    assert 0 < max(held) <= KEPT_MESHES + 1
