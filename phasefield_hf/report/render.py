"""Rasterise fields with pyvista. A script: without EGL, VTK takes its whole process down.

`render.py FOLDER` reads a list of views from FOLDER/views.json (see rasters.View). For each it
writes FOLDER/<number>.npz: `values`, an image that is NaN outside the mesh, and its `extent`.
"""

import json
import resource
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pyvista
from numpy.typing import NDArray

_SIZE = np.array([840, 560])


def section(view: dict[str, Any], in_cells: list[str]) -> pyvista.PolyData:
    """The whole mirrored body in the view's plane, in that plane's coordinates."""
    grid = pyvista.read(view["frame"])
    kept = {name: np.array(grid.cell_data[name], float) for name in in_cells}
    grid.point_data["displacement"] = np.linalg.norm(grid.point_data["displacement"], axis=1)
    if "stress" in grid.cell_data:
        n = grid.get_cell(0).dimension
        tensors = np.asarray(grid.cell_data["stress"])[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2]]]
        grid.clear_cell_data()
        grid.cell_data["least_stress"] = np.linalg.eigvalsh(tensors[:, :n, :n])[:, 0]
        grid = grid.cell_data_to_point_data()
    grid.cell_data.update(kept)
    copies = [grid]
    for axis, position in view["mirrors"]:
        normal = np.eye(3)[axis]
        copies += [copy.reflect(normal, point=position * normal) for copy in copies]
    axes = np.array(view["axes"])
    if grid.get_cell(0).dimension == 3:
        normal = np.cross(*axes)
        # A plane that runs along the faces of cells cuts them unreliably.
        origin = np.array(view["origin"] or grid.center) + 1e-7 * grid.length * normal
        copies = [copy.slice(normal, origin) for copy in copies]
    surface = pyvista.merge([copy for copy in copies if copy.n_cells], merge_points=False)
    surface.points = np.pad(surface.points @ axes.T, ((0, 0), (0, 1)))
    return surface


def raster(
    plotter: pyvista.Plotter, surface: pyvista.DataSet, name: str, box: list[float] | None
) -> dict[str, Any]:
    """Draw a field in grey on red, and read its values back from the pixels."""
    bounds = np.reshape(surface.bounds[:4], (2, 2))
    if box is not None:
        bounds = np.clip(np.reshape(box, (2, 2)), bounds[:, :1], bounds[:, 1:])
    centre, sides = bounds.mean(axis=1), np.ptp(bounds, axis=1)
    pixel = float((sides / _SIZE).max())
    # OpenGL has single precision, and a site's coordinates can be millions of metres.
    shown = surface.copy(deep=False)
    shown.SetPoints(pyvista.vtk_points((surface.points - [*centre, 0]) / pixel))
    flat = name in surface.cell_data
    values, places = np.asarray(surface[name]), (shown.cell_centers() if flat else shown).points
    seen = (abs(places[:, :2]) <= 0.55 * sides / pixel).all(axis=1) & np.isfinite(values)
    sample = values[seen] if seen.any() else np.nan_to_num(values)
    low, high = float(sample.min()), float(sample.max())
    shown = shown.copy()
    (shown.cell_data if flat else shown.point_data)["grey"] = (values - low) / (high - low or 1.0)
    style = {"cmap": "gray", "clim": (0, 1), "lighting": False, "show_scalar_bar": False}
    actor = plotter.add_mesh(shown, scalars="grey", reset_camera=False, render=False, **style)
    plotter.camera_position = [(0, 0, 1000), (0, 0, 0), (0, 1, 0)]
    plotter.camera.parallel_scale = _SIZE[1] / 2
    plotter.camera.clipping_range = (500, 1500)
    plotter.render()
    image: NDArray = plotter.screenshot(return_img=True)
    plotter.remove_actor(actor, render=False)
    left, top = np.minimum((_SIZE - sides / pixel) // 2, _SIZE // 2 - 1).clip(0).astype(int)
    image = image[top : _SIZE[1] - top, left : _SIZE[0] - left]
    half = pixel * np.array(image.shape[1::-1]) / 2
    grey = np.where(image[..., 0] == image[..., 1], image[..., 0] / 255, np.nan)
    extent = np.stack([centre - half, centre + half], axis=1).ravel()
    return {"values": low + (high - low) * grey, "extent": extent}


def main(folder: Path) -> None:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    pyvista.global_theme.multi_samples = 0
    plotter = pyvista.Plotter(off_screen=True, window_size=_SIZE.tolist())
    plotter.disable_anti_aliasing()
    plotter.set_background((1.0, 0.0, 0.0))
    plotter.enable_parallel_projection()
    last = None
    for number, view in enumerate(json.loads((folder / "views.json").read_text())):
        in_cells = [view["field"]] * view["in_cells"]
        plane = [in_cells, *(view[key] for key in ("frame", "axes", "origin", "mirrors"))]
        if plane != last:
            last, surface = plane, section(view, in_cells)
        np.savez(folder / f"{number}.npz", **raster(plotter, surface, view["field"], view["box"]))
    plotter.close()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
