"""`doctor`: try each part of the installation, in a process of its own since some crash."""

import platform
import shutil
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from phasefield_hf.launcher import OPEN_MPI_STOPS, own_mpirun, unlaunched_environment

#: All that the package imports beside DOLFINx's stack, each by its module and its name for pip.
LIBRARIES = {
    name: name for name in ["cffi", "gmsh", "matplotlib", "meshio", "numpy", "pint", "pyogrio"]
}
LIBRARIES |= {
    name: name for name in ["pyvista", "scipy", "shapely", "svgelements", "threadpoolctl"]
}
LIBRARIES |= {
    "PIL": "pillow",
    "tomli_w": "tomli-w",
    **{name: name for name in ("ezdxf", "gstools", "lasio", "pyproj")},
}
CONDA = (Path(sys.prefix) / "conda-meta").is_dir()
#: Seconds for one trial.
TIMEOUT = 120


@dataclass(frozen=True)
class Trial:
    name: str
    #: Python that prints one line if all is well.
    code: str
    cure: str
    #: False: runs work without it.
    essential: bool = True


TRIALS = (
    Trial(
        "libraries",
        f"""
import importlib
found, broken = [], []
for module, name in {LIBRARIES}.items():
    try:
        found.append(f"{{name}} {{getattr(importlib.import_module(module), '__version__', '')}}")
    except Exception as error:
        broken.append(f"{{name}} ({{error}})")
assert not broken, "cannot import " + ", ".join(broken)
print(", ".join(text.strip() for text in found))
""",
        "Install those with pip.",
    ),
    Trial(
        "MPI",
        "from mpi4py import MPI; print(*MPI.Get_library_version().splitlines()[0].split())",
        "If start-up fails on a network device, set UCX_TLS=self,sm,tcp.",
    ),
    Trial(
        "DOLFINx",
        """
from mpi4py import MPI
import dolfinx, dolfinx.fem.petsc
from petsc4py import PETSc
assert dolfinx.__version__.startswith("0.11."), f"this is DOLFINx {dolfinx.__version__}"
assert PETSc.ScalarType(0).dtype == "float64", "PETSc's numbers are not real doubles"
print(dolfinx.__version__, "with PETSc", ".".join(map(str, PETSc.Sys.getVersion())))
""",
        "Install DOLFINx 0.11 with real PETSc: "
        + (
            "conda install -c conda-forge fenics-dolfinx=0.11 'petsc=*=real*'"
            if CONDA
            else "pip install 'dolfinx-solver-real==0.11.*', or `make setup` with micromamba"
        ),
    ),
    Trial(
        "compiler",
        """
import os, tempfile
from mpi4py import MPI
with tempfile.TemporaryDirectory() as os.environ["XDG_CACHE_HOME"]:
    import ufl
    from dolfinx import fem, mesh
    from phasefield_hf.fem.jit import compiled
    square = mesh.create_unit_square(MPI.COMM_SELF, 1, 1)
    form = 2 * ufl.SpatialCoordinate(square)[0] * ufl.dx
    made = compiled(MPI.COMM_SELF, lambda options: fem.form(form, jit_options=options))
    assert abs(fem.assemble_scalar(made) - 1) < 1e-12, "its code is wrong"
print("compiles and assembles a form")
""",
        "Forms need a C compiler and Python's headers: "
        + (
            "conda install -c conda-forge c-compiler"
            if CONDA
            else "sudo apt-get install gcc python3-dev"
        ),
    ),
    Trial(
        "MUMPS",
        """
from mpi4py import MPI
from petsc4py import PETSc
PETSc.Options()["mat_mumps_icntl_7"] = 5
rows = [[j for j in (i - 1, i, i + 1) if 0 <= j < 300] for i in range(300)]
matrix = PETSc.Mat().createAIJ((300, 300), nnz=3, comm=MPI.COMM_SELF)
for i, row in enumerate(rows):
    matrix.setValues(i, row, [3.0 if j == i else -1.0 for j in row])
matrix.assemble()
factors = PETSc.PC().create(MPI.COMM_SELF)
factors.setOperators(matrix)
factors.setType("lu")
factors.setFactorSolverType("mumps")
factors.setUp()
assert factors.getFactorMatrix().getMumpsInfog(7) == 5, "it lacks METIS, which 3D cases need"
print("factorises a matrix, ordered by METIS")
""",
        "Use a PETSc that was built with MUMPS and METIS.",
    ),
    Trial(
        "gmsh",
        """
from phasefield_hf.mesh.gmsh_session import gmsh_session
with gmsh_session() as gmsh:
    print(gmsh.__version__, "starts")
""",
        "gmsh makes the quadrilateral meshes, and reads yours.",
    ),
    Trial(
        "EGL",
        """
import resource
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
import pyvista
plotter = pyvista.Plotter(off_screen=True, window_size=[32, 32])
plotter.add_mesh(pyvista.Sphere(), color="red")
assert plotter.screenshot(return_img=True).std() > 0, "the picture is blank"
print("renders off screen")
""",
        "Runs keep their results and curves, but pyvista cannot draw. "
        "sudo apt-get install libegl1 libegl-mesa0 libgl1-mesa-dri",
        essential=False,
    ),
)
_COUNT_RANKS = """
from mpi4py import MPI
assert MPI.COMM_WORLD.allreduce(1) == 2, "it starts copies that cannot see each other"
if MPI.COMM_WORLD.rank == 0:
    print("starts 2 ranks")
"""


def examine() -> bool:
    """Print a line for each part. False if runs cannot work."""
    print(f"{'ok':8}{'Python':11}{platform.python_version()} at {sys.executable}")
    healthy = True
    for verdict, name, text in _findings():
        print(f"{verdict:8}{name:11}{text}", flush=True)
        healthy &= verdict != "FAILED"
    print("The installation works." if healthy else "Runs cannot work until that is put right.")
    return healthy


def _findings() -> Iterator[tuple[str, str, str]]:
    for trial in TRIALS:
        works, text = _attempt([sys.executable, "-c", trial.code])
        if works and trial.name == "MPI" and "Open MPI" in text:
            text += f"\n{'':19}{OPEN_MPI_STOPS}"
        verdict = "ok" if works else "FAILED" if trial.essential else "warning"
        yield verdict, trial.name, text if works else f"{text}\n{'':19}{trial.cure}"
    yield from _launchers()


def _launchers() -> Iterator[tuple[str, str, str]]:
    own, first = own_mpirun(), shutil.which("mpirun")
    for launcher in {Path(path).resolve(): path for path in (own, first) if path}.values():
        works, text = _attempt([launcher, "-n", "2", sys.executable, "-c", _COUNT_RANKS])
        if not works and launcher != own:
            text += f"\n{'':19}It may belong to another MPI. Use {own or 'the mpirun of mpi4py'}."
        yield "ok" if works else "warning", "mpirun", f"{launcher}: {text}"
    if not (own or first):
        yield "warning", "mpirun", "none was found, so runs can use only one core."


def _attempt(command: list[str]) -> tuple[bool, str]:
    """Whether it worked, and its last word."""
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=TIMEOUT,
            env=unlaunched_environment(),
        )
    except subprocess.TimeoutExpired:
        return False, f"no answer in {TIMEOUT} s"
    except OSError as error:
        return False, str(error)
    if done.returncode < 0:
        return False, f"crashed (signal {-done.returncode})"
    lines = (done.stderr if done.returncode else done.stdout).strip().splitlines()
    errors = [line for line in lines if "Error: " in line]
    last = (errors or lines or [f"exit status {done.returncode}"])[-1]
    return done.returncode == 0, last.rpartition("AssertionError: ")[2]
