"""The report's numbers, as labels and text."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from phasefield_hf.case.export import unit_of
from phasefield_hf.report.scene import Scene
from phasefield_hf.report.style import quantity, title_of, unit_for
from phasefield_hf.results.case_changes import TABLES
from phasefield_hf.results.progress import duration

Rows = list[tuple[str, ...]]

_MOST_ENTRIES = 100
_POWERS = str.maketrans("23", "²³")


def headline(scene: Scene) -> Rows:
    """(label, value) at the last step."""
    last = {name: column[-1] for name, column in scene.results.history.items() if len(column)}
    rows: Rows = []
    name, title, unit = scene.size_column
    if last.get(name):
        rows.append((title, quantity(last[name], unit)))
    if len(scene.cloud):
        rows.append(("Largest opening", quantity(scene.cloud.opening.max(), "m")))
    if scene.slips:
        rows.append(("Largest slip", quantity(scene.cloud.slip.max(), "m")))
    wells = scene.results.summary.get("wells", {}) if last else {}
    pressures = {name: scene.history[f"{name}.pressure"] for name in wells}
    pressures = scene.at_probes("pressure") or pressures or scene.well_pressures()
    for probe, values in list(pressures.items())[:1]:
        rows.append((f"Pressure at {probe}", quantity(values[-1], "Pa")))
    for crack in scene.results.summary.get("new_cracks", [])[:1]:
        rows += [("Breakdown", quantity(p, "Pa")) for p in list(crack["wells"].values())[:1]]
    if last.get("injected_volume") and (parts := scene.mass_balance()):
        rows.append(("Injected", quantity(*scene.whole(last["injected_volume"], "m3"))))
        if len(scene.cloud):
            share = parts["In cracks"][-1] / last["injected_volume"]
            rows.append(("Fluid in the cracks", f"{100 * share:.1f} %"))
    elif last.get("crack_volume"):
        rows.append(("Crack volume", quantity(*scene.whole(last["crack_volume"], "m3"))))
    return rows


def probes(scene: Scene) -> Rows:
    """(probe, pressure, opening, displacement) at the last step."""
    pressure, opening = scene.at_probes("pressure"), scene.at_probes("opening")
    moved = [scene.at_probes(f"displacement_{axis}") for axis in "xyz"]
    return [
        (
            name,
            quantity(pressure[name][-1], "Pa"),
            quantity(opening[name][-1], "m"),
            "in a crack"
            if opening[name][-1]
            else ", ".join(quantity(axis[name][-1], "m") for axis in moved if name in axis),
        )
        for name in pressure
        if name in opening
    ]


def new_cracks(scene: Scene) -> Rows:
    """(time, place, pressure of each well) of the cracks that started in whole rock."""
    return [
        (
            quantity(crack["time"], "s"),
            ", ".join(f"{x:z.4g}" for x in crack.get("centre") or np.mean(crack["points"], axis=0)),
            ", ".join(quantity(pressure, "Pa") for pressure in crack["wells"].values()),
        )
        for crack in scene.results.summary.get("new_cracks", [])[:_MOST_ENTRIES]
    ]


def mass_balance(scene: Scene) -> Rows:
    """(part, volume, share of the injected volume) at the last step."""
    if not (parts := scene.mass_balance()):
        return []
    injected = scene.results.history["injected_volume"][-1]
    volumes = {name: values[-1] for name, values in parts.items()} | {"Injected": injected}
    height, base = scene.whole(1.0, "m3")
    size, unit = unit_for([height * volume for volume in volumes.values()], base)
    return [
        (
            name,
            f"{height * volume / size:z.3f} {unit}",
            f"{100 * volume / injected:z.2f} %" if injected else "",
        )
        for name, volume in volumes.items()
    ]


def solver(scene: Scene) -> Rows:
    summary, history = scene.results.summary, scene.results.history
    rows: Rows = [("Steps", f"{len(history['time']):,}")]
    for name in ("step_cuts", "staggered_iterations", "newton_iterations", "linear_iterations"):
        if name in history:
            rows.append((title_of(name), f"{np.nansum(history[name]):,.0f}"))
    if scene.mass_balance():
        rows.append(
            ("Largest error of the mass balance", f"{abs(history['mass_balance_error']).max():.1e}")
        )
    for name in ("cells", "unknowns", "linear_solver", "ranks"):
        if (value := summary.get(name)) is not None:
            rows.append((title_of(name), f"{value:,}" if isinstance(value, int) else str(value)))
    return [*rows, ("Wall time", duration(summary["wall_time"]))]


def resolved_input(scene: Scene) -> dict[str, Rows]:
    """(key, value) by table. Keys that have no value are left out."""
    tables: dict[str, Rows] = {}
    for name, table in scene.case.items():
        if isinstance(table, dict | list) and name not in ("warnings", "notes"):
            rows: Rows = []
            for key, value in _flat(table, ""):
                unit = unit_of(f"{name}.{key}", value, 3 - scene.per_metre).translate(_POWERS)
                rows.append((key, f"{_text(value)} {unit}".strip()))
            if len(rows) > _MOST_ENTRIES:
                rows[_MOST_ENTRIES:] = [("…", f"{len(rows) - _MOST_ENTRIES} more in summary.json")]
            if rows:
                tables[TABLES.get(name, name)] = rows
    return tables


def _flat(value: Any, key: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = dict(enumerate(value))
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _flat(item, f"{key}.{name}" if key else str(name))
    elif value is not None and value != []:
        yield key, value


def _text(value: Any) -> str:
    if value is None:
        return "free"
    if isinstance(value, list):
        more = [f"… {len(value) - 12} more"] if len(value) > 12 else []
        return f"[{', '.join([*map(_text, value[:12]), *more])}]"
    if isinstance(value, float):
        short = f"{value:.6g}"
        return short if float(short) == value else f"{value:.9g}"
    return str(value).lower() if isinstance(value, bool) else str(value)
