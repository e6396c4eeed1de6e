"""Where the proppant lies, and what it is worth."""

from collections.abc import Iterator

import numpy as np

from phasefield_hf.case.schema import Proppant
from phasefield_hf.report.scene import Scene
from phasefield_hf.report.stimulation import on_cracks
from phasefield_hf.report.style import Picture, picture, quantity


def proppant(scene: Scene) -> Iterator[Picture]:
    table = scene.results.cracks
    if len(scene.cloud) and np.any(table.get("proppant", 0)):
        axes = on_cracks(scene, table["proppant"], "YlOrBr", "Proppant (kg/m²)", "")
        yield picture("proppant", "Proppant", "Its mass on a unit of the cracks' area.", axes)


def propped(scene: Scene) -> list[tuple[str, ...]]:
    """A crack is propped where its pack would be a grain thick or more."""
    table, history = scene.results.cracks, scene.results.history
    if not (scene.case.get("proppant") and len(scene.cloud) and "proppant" in table):
        return []
    grains = Proppant(**scene.case["proppant"])
    widths = table["proppant"] / (grains.density * grains.packing)
    weights = table["weight"] * (widths >= grains.diameter)
    size = weights.sum() * 2 ** len(scene.case["domain"]["symmetry"])
    mass, unit = scene.whole(history["proppant_mass"][-1], "kg")
    rows = [("Placed", f"{mass:.4g} {unit}")]
    rows.append(
        (scene.size_column[1].replace("Crack", "Propped"), quantity(size, scene.size_column[2]))
    )
    if size:
        width = weights @ widths / weights.sum()
        rows.append(("Mean propped width", quantity(width, "m")))
        rows.append(("Mean conductivity", f"{width * grains.permeability / 9.869233e-16:.3g} mD m"))
    return [*rows]
