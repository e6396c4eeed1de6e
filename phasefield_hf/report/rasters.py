"""Fields as images of their values, rendered by render.py in a process of its own."""

import json
import os
import subprocess
import sys
import tempfile
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

#: A child that inherits these takes itself for a rank of the MPI job.
_LAUNCHER = ("PMI_", "PMIX_", "OMPI_", "PRTE_", "HYDRA_", "HYDI_", "MPIR_", "MPI_LOCAL", "I_MPI_")


class RenderError(Exception):
    """The fields could not be drawn. The text is for the report's reader."""


@dataclass(frozen=True)
class View:
    #: A .pvtu file.
    frame: str
    field: str
    #: The plane's two axes, and a point on it (None: the mesh's centre).
    axes: list[list[float]]
    origin: list[float] | None
    #: (axis, position) of each symmetry plane.
    mirrors: list[tuple[int, float]]
    #: Left, right, bottom, top along the axes. None: everything.
    box: list[float] | None
    #: Whether the field is one of the cells, and is drawn flat.
    in_cells: bool = False


@dataclass(frozen=True)
class Raster:
    #: Rows from the top. NaN outside the mesh.
    values: NDArray
    extent: tuple[float, float, float, float]


def render(views: list[View]) -> list[Raster]:
    if not views:
        return []
    environment = {key: value for key, value in os.environ.items() if not key.startswith(_LAUNCHER)}
    if sys.platform == "linux":  # Never through a remote or stale X display.
        environment.setdefault("VTK_DEFAULT_OPENGL_WINDOW", "vtkEGLRenderWindow")
    script = Path(__file__).with_name("render.py")
    with tempfile.TemporaryDirectory(prefix="phasefield_hf-") as name:
        folder = Path(name)
        (folder / "views.json").write_text(json.dumps([asdict(view) for view in views]))
        try:
            done = subprocess.run(
                [sys.executable, "-P", script, folder],
                env=environment,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
                timeout=900,
            )
        except subprocess.TimeoutExpired:
            raise RenderError("Drawing them took more than 15 minutes.") from None
        if done.returncode == 0:
            return [_read(folder / f"{number}.npz") for number in range(len(views))]
    if done.returncode == 1 and "Traceback" in done.stderr:
        raise RenderError(f"pyvista reported: {done.stderr.strip().splitlines()[-1]}")
    raise RenderError(
        "The renderer stopped, most likely because this machine has no EGL. Install it (on Debian: "
        "apt-get install libegl1 libegl-mesa0 libgl1-mesa-dri) and use the report command, or "
        "use that command on another machine."
    )


def _read(path: Path) -> Raster:
    with np.load(path) as stored:
        return Raster(stored["values"], tuple(stored["extent"]))
