"""Puts a run's pictures and numbers into one HTML file that needs nothing else."""

import base64
import os
import sys
import warnings
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from html import escape
from importlib import resources
from pathlib import Path

import matplotlib.style

from phasefield_hf.report import added, curves, facts
from phasefield_hf.report.cracks import cracks
from phasefield_hf.report.fields import field_views, fields
from phasefield_hf.report.growth import Animation, growth, growth_views
from phasefield_hf.report.proppant import proppant, propped
from phasefield_hf.report.rasters import RenderError, render
from phasefield_hf.report.rock import rock, rock_views
from phasefield_hf.report.scene import Scene
from phasefield_hf.report.stimulation import stimulation
from phasefield_hf.report.style import STYLE, Picture, quantity
from phasefield_hf.report.wells import picked, wells
from phasefield_hf.results import files
from phasefield_hf.results.reader import load_results

_STATUS = {
    "completed": "Completed",
    "failed": "Failed",
    "interrupted": "Stopped early",
    "running": "Not finished",
}


def write_report(directory: str | os.PathLike[str]) -> Path:
    """Write report.html and plots/ from the results in `directory`, and return the page's path.

    For one process: under MPI, call it on one rank.
    """
    scene, folder = Scene(load_results(directory)), Path(directory)
    with matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        pictures, animation, note = _draw(scene)
    plots = {f"{p.name}.png": p.png for group in pictures.values() for p in group}
    if animation:
        plots["growth.gif"] = animation.gif
    for name, content in plots.items():
        with files.replacing(folder / files.PLOTS / name) as file:
            file.write(content)
    files.write_text(folder / files.REPORT, _page(scene, pictures, animation, note))
    if note:
        print(f"warning: {note}", file=sys.stderr)
    return folder / files.REPORT


def _draw(scene: Scene) -> tuple[dict[str, list[Picture]], Animation | None, str]:
    backgrounds, views, of_rock = growth_views(scene), field_views(scene), rock_views(scene)
    note = ""
    with ThreadPoolExecutor(1) as pool:
        rendering = pool.submit(render, backgrounds + views + of_rock)
        pictures = {
            "cracks": list(cracks(scene)),
            "histories": [*curves.histories(scene), *curves.forces(scene), *added.histories(scene)],
            "wells": list(wells(scene)),
            "stimulation": list(stimulation(scene)),
            "proppant": list(proppant(scene)),
            "balance": list(curves.mass_balance(scene)),
            "health": list(curves.health(scene)),
        }
        try:
            rasters = rendering.result()
        except RenderError as error:
            rasters, views, of_rock = [], [], []
            note = f"The report has no pictures of the fields. {error}"
    if pictures["histories"]:  # The opening's profile, or the front, shows several times.
        later = slice(1, len(pictures["cracks"]) - scene.slips)
        pictures["histories"] += pictures["cracks"][later]
        del pictures["cracks"][later]
    last = len(backgrounds) + len(views)
    pictures["fields"] = list(fields(scene, views, rasters[len(backgrounds) : last]))
    pictures["rock"] = list(rock(scene, of_rock, rasters[last:]))
    return pictures, growth(scene, rasters[: len(backgrounds)]), note


def _page(
    scene: Scene, pictures: dict[str, list[Picture]], animation: Animation | None, note: str
) -> str:
    summary = scene.results.summary
    figures = {name: "".join(map(_figure, group)) for name, group in pictures.items()}
    times = scene.results.times
    last = f" at {quantity(times[-1], 's')}" if len(times) and scene.transient else ""
    probes = _table(
        "At the last step", facts.probes(scene), ("Probe", "Pressure", "Opening", "Displacement")
    )
    started = _table("New cracks", facts.new_cracks(scene), ("Time", "Place (m)", "Well pressure"))
    heads = "Cycle", "Shut-in pressure", "Closure pressure", "Efficiency"
    cycles = _table("Picked from each decline, at the bottom", picked(scene), heads)
    sections = {
        "Cracks": figures["cracks"] + _player(animation) + started,
        "Rock": figures["rock"],
        "Stimulation": figures["stimulation"],
        "Wells": figures["wells"] + cycles,
        "Proppant": figures["proppant"] + _table("At the last step", propped(scene)),
        "Over time" if figures["histories"] else "Probes": figures["histories"] + probes,
        f"Fields{last}": figures["fields"] or (note and f'<p class="note">{escape(note)}</p>'),
        "Mass balance": figures["balance"] + _table("At the last step", facts.mass_balance(scene)),
        "Solver health": figures["health"] + _table("The run", facts.solver(scene)),
    }
    body = [
        f'<section><h2>{title}</h2><div class="grid">{content}</div></section>'
        for title, content in sections.items()
        if content
    ]
    tables = "".join(_table(name, rows) for name, rows in facts.resolved_input(scene).items())
    body.append(f'<section><h2>Resolved input</h2><div class="input">{tables}</div></section>')
    versions = " · ".join(f"{name} {version}" for name, version in summary["versions"].items())
    assets = resources.files("phasefield_hf.report")
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,"><title>{escape(summary["title"])}</title>
<style>{assets.joinpath("page.css").read_text("utf-8")}</style></head>
<body>{_header(scene)}<main>{_overview(scene)}{"".join(body)}</main>
<footer>{escape(versions)}</footer>
<script>{assets.joinpath("player.js").read_text("utf-8")}</script></body></html>
"""


def _header(scene: Scene) -> str:
    summary = scene.results.summary
    status = summary["status"]
    time = quantity(scene.case["time"]["end"], "s")
    if status != "completed":
        time = f"{quantity(scene.results.history['time'].max(initial=0.0), 's')} of {time}"
    flat = "Axisymmetric" if scene.axial else "Plane strain"
    details = [flat if scene.dimension == 2 else "Three dimensions"]
    details.append(f"{scene.case['model']['preset']} model")
    details += [time] * scene.transient + summary.get("model", [])
    details += ["shown mirrored in its symmetry planes"] * bool(scene.mirrors)
    return (
        '<header><div><p class="kicker">Hydraulic fracture simulation</p>'
        f"<h1>{escape(summary['title'])}</h1>"
        f'<p><span class="status {escape(status)}">{escape(_STATUS.get(status, status))}</span>'
        f"{escape(' · '.join(details))}</p></div></header>"
    )


def _overview(scene: Scene) -> str:
    summary = scene.results.summary
    tiles = "".join(
        f"<div><dt>{escape(label)}</dt><dd>{escape(value)}</dd></div>"
        for label, value in facts.headline(scene)
    )
    parts = [f'<dl class="tiles">{tiles}</dl>'] * bool(tiles)
    if summary["message"]:
        parts.append(f'<p class="note problem">{escape(summary["message"])}</p>')
    if regime := summary["regime"]:
        parts.append(f'<p class="note"><b>Regime.</b> {escape(regime["description"])}</p>')
    if summary["warnings"]:
        items = "".join(f"<li>{escape(warning)}</li>" for warning in summary["warnings"])
        parts.append(f'<div class="note warnings"><b>Warnings</b><ul>{items}</ul></div>')
    else:
        parts.append('<p class="quiet">The run gave no warnings.</p>')
    return "".join(parts)


def _figure(picture: Picture) -> str:
    image = _image("png", picture.png, picture.title)
    return (
        f'<figure id="{picture.name}"><h3>{picture.title}</h3>{image}{_caption(picture)}</figure>'
    )


def _player(animation: Animation | None) -> str:
    if animation is None:
        return ""
    last = len(animation.frames) - 1
    frames = "".join(
        _image("jpeg", frame, f"The cracks in frame {number + 1}", hidden=number < last)
        for number, frame in enumerate(animation.frames)
    )
    return (
        f'<figure id="growth"><h3>Frame by frame</h3>{frames}<div class="controls" hidden>'
        f'<button type="button">Play</button><input type="range" aria-label="Frame" min="0" '
        f'max="{last}" value="{last}"></div>{_caption(animation)}</figure>'
    )


def _caption(shown: Picture | Animation) -> str:
    return f"<figcaption>{escape(shown.caption)}</figcaption>"


def _image(kind: str, content: bytes, text: str, hidden: bool = False) -> str:
    source = f"data:image/{kind};base64,{base64.b64encode(content).decode()}"
    return f'<img alt="{text}" src="{source}"{" hidden" * hidden}>'


def _table(title: str, rows: facts.Rows, heads: Iterable[str] = ()) -> str:
    if not rows:
        return ""
    lines = ["".join(f"<th>{head}</th>" for head in heads)] * bool(heads)
    lines += ["".join(f"<td>{escape(cell)}</td>" for cell in row) for row in rows]
    table = "".join(f"<tr>{line}</tr>" for line in lines)
    return f'<div class="card"><h3>{escape(title)}</h3><table>{table}</table></div>'
