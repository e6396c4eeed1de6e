"""A picture of a case before it is run: its domain, regions, cracks, wells and schedules."""

from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import NDArray

from phasefield_hf.case.regions import depth_in
from phasefield_hf.case.schema import Case, Schedule
from phasefield_hf.case.varying import value_at
from phasefield_hf.mesh.blocks import FACETS, row_numbers
from phasefield_hf.mesh.cracks import pieces_of
from phasefield_hf.mesh.data import MeshData
from phasefield_hf.mesh.readers.imported import read_mesh
from phasefield_hf.report.style import COLOURS, INK, STYLE, pixels

#: Regions are sampled on so many points a side, and so many of them are named.
SAMPLES, NAMED = 500, 8


def plan(case: Case) -> Any:
    """As an image. A case in 3D is seen along each axis, with its regions in the middle plane."""
    mesh, named = read_mesh(case) if case.domain.mesh else (None, {})
    views = [(0, 1)] if case.domain.dimension == 2 else [(0, 1), (2, 1), (0, 2)]
    curves = _curves(case)
    with matplotlib.style.context(["default", STYLE, {"text.parse_math": False}]):
        count = len(views) + len(curves)
        rows, columns = -(-count // 3), min(count, 3)
        figure = Figure(figsize=(5.5 * columns, 5 * rows), layout="constrained", dpi=100)
        figure.suptitle(case.title or case.source)
        panels = [figure.add_subplot(rows, columns, k + 1) for k in range(count)]
        for panel, view in zip(panels, views, strict=False):
            _domain(panel, case, mesh, list(view))
            _features(panel, case, pieces_of(case, named), list(view))
        for panel, (label, schedules) in zip(panels[len(views) :], curves.items(), strict=True):
            for name, rows_of in schedules.items():
                times, values = np.transpose([*rows_of, (case.time.end, rows_of[-1][1])])
                panel.step(np.minimum(times, case.time.end), values, where="post", label=name)
            panel.set(xlabel="Time (s)", ylabel=label, xlim=(0, case.time.end))
            panel.axhline(0, color=INK, lw=0.5)
            panel.legend()
        FigureCanvasAgg(figure).draw()
        return pixels(figure)


def _curves(case: Case) -> dict[str, dict[str, Schedule]]:
    wells = case.wells.items()
    pressures = {name: well.pressure for name, well in wells}
    pressures |= {f"{name}, measured": well.measured_pressure for name, well in wells}
    found = {f"Rate (m{case.domain.body_dimension}/s)": {k: well.schedule for k, well in wells}}
    found["Pressure (Pa)"] = pressures
    given = {label: {k: v for k, v in each.items() if v} for label, each in found.items()}
    return {label: each for label, each in given.items() if each}


def _domain(panel: Any, case: Case, mesh: MeshData | None, view: list[int]) -> None:
    n = case.domain.dimension
    low, high = np.zeros(n), np.array(case.domain.size or ())
    if mesh:
        low, high = mesh.points.min(axis=0), mesh.points.max(axis=0)
        facets = mesh.cells[:, FACETS[mesh.cell_type]].reshape(-1, len(FACETS[mesh.cell_type][0]))
        numbers = row_numbers(facets)
        outer = mesh.points[facets[np.bincount(numbers)[numbers] == 1]][..., view]
        panel.add_collection(LineCollection(outer, colors="grey", lw=1 if n == 2 else 0.2))
    points = np.tile((low + high) / 2, (SAMPLES, SAMPLES, 1))
    points[..., view] = np.stack(np.meshgrid(*np.linspace(low, high, SAMPLES).T[view]), axis=-1)
    extent, handles = np.c_[low, high][view].ravel(), []
    if key := next(iter(case.rock.varying), "").replace("toughness", "energy"):
        shown = value_at(case.rock, key, points[::2, ::2])
        image = panel.imshow(shown, "Greys", extent=extent, origin="lower", alpha=0.5)
        panel.figure.colorbar(image, label=f"rock.{key}", shrink=0.6)
    for k, region in enumerate(case.regions):
        colour = COLOURS[k % len(COLOURS)]
        if mesh and region.name:
            cells = mesh.cells[np.isin(mesh.cell_data["region"], mesh.regions[region.name])]
            centres = mesh.points[cells].mean(axis=1)
            panel.plot(*centres[depth_in(region, centres) >= 0][:, view].T, ".", c=colour, ms=2)
        elif (depth := depth_in(region, points)).max() > -(cell := max(high - low) / SAMPLES):
            grid = np.moveaxis(points[..., view], -1, 0)
            panel.contourf(*grid, depth, [-cell, np.inf], colors=[colour], alpha=0.35)
        handles.append(Patch(color=colour, alpha=0.35, label=region.name or f"region.{k}"))
    panel.set(xlim=extent[:2], ylim=extent[2:], aspect="equal")
    panel.set(xlabel=f"{'xyz'[view[0]]} (m)", ylabel=f"{'xyz'[view[1]]} (m)")
    panel.spines[:].set_visible(True)
    if handles:
        panel.legend(handles=handles[:NAMED], fontsize=8)


def _features(panel: Any, case: Case, cracks: list[NDArray], view: list[int]) -> None:
    for pieces in cracks:
        closed = np.concatenate([pieces, pieces[:, :1]], axis=1)[..., view]
        panel.add_collection(
            LineCollection(list(closed), colors=INK, lw=3 / case.domain.dimension**2)
        )
    marks = [(name, p, "o") for name, well in case.wells.items() for p in well.points]
    marks += [(probe.name, probe.point, "+") for probe in case.probes]
    marks += [(support.name, support.point, "^") for support in case.supports]
    for name, point, mark in marks:
        place, above = np.array(point)[view], 6 if mark == "o" else -12
        panel.plot(*place, mark, color=COLOURS[1], clip_on=False)
        panel.annotate(name, place, (4, above), textcoords="offset points", fontsize=8)
