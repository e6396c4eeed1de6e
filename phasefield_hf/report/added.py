"""The histories of added physics, which summary.json names."""

from collections.abc import Iterator

import numpy as np

from phasefield_hf.report.curves import lines
from phasefield_hf.report.scene import Scene
from phasefield_hf.report.style import Picture, title_of

HEAT = {"Injected": "injected", "Stored": "stored", "Out through boundaries": "outflow"}


def histories(scene: Scene) -> Iterator[Picture]:
    history, summary = scene.history, scene.results.summary
    if len(time := history["time"]) < 2:
        return
    for name, unit in scene.added_fields.items():
        columns = {well: f"{well}.{name}" for well in summary.get("wells", {})}
        curves = {well: history[key] for well, key in columns.items() if key in history}
        if curves := curves | scene.at_probes(name):
            caption = "In the wells, and at the probes."
            yield lines(f"added_{name}", title_of(name), caption, time, curves, unit)
    columns = dict.fromkeys(scene.plain(summary.get("added_columns", ())), "")
    if "heat_balance_error" in columns:
        parts = {label: history[f"{name}_heat"] for label, name in HEAT.items()}
        error = np.nanmax(history["heat_balance_error"])
        caption = f"What is injected is stored, or flows out. The largest error is {error:.1e}."
        unit = "J" + "/m" * scene.per_metre
        yield lines("heat_ledger", "Heat", caption, time, parts, unit)
        for name in ("heat_balance_error", *(f"{name}_heat" for name in HEAT.values())):
            del columns[name]
    for name in columns:
        yield lines(f"added_column_{name}", title_of(name), "", time, {"": history[name]}, "")
