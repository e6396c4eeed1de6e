import dataclasses
import html
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from PIL import Image
from test_results_fake import install, make_case

from phasefield_hf.case import schema
from phasefield_hf.errors import SolverError
from phasefield_hf.report import fields, geometry, page, rasters
from phasefield_hf.report.scene import Scene
from phasefield_hf.report.style import quantity
from phasefield_hf.results import files
from phasefield_hf.runner import run

HOSTILE = r"<script>document.title='run'</script> $\frac{$ 井"

INSPECT = """<script>
addEventListener("load", () => {
  const shown = () => [...document.querySelectorAll("#growth img")].findIndex((i) => !i.hidden);
  const seen = new Set();
  setInterval(() => seen.add(shown()), 50);
  setTimeout(() => {
    const slider = document.querySelector("#growth input");
    slider.value = 1;
    slider.dispatchEvent(new Event("input"));
    document.body.textContent = JSON.stringify({
      title: document.title,
      played: [...seen].sort(),
      chosen: shown(),
      broken: [...document.images].filter((image) => !image.naturalWidth).length,
      overflow: document.documentElement.scrollWidth > innerWidth,
    });
  }, 3000);
});
</script>"""


@pytest.fixture(autouse=True)
def fake(monkeypatch):
    install(monkeypatch, divisions=10)


@pytest.fixture
def no_fields(monkeypatch):
    """Saves the renderer's seconds where it is not the subject."""

    def render(views):
        raise rasters.RenderError("Not asked for.")

    monkeypatch.setattr(page, "render", render)


@pytest.fixture(scope="module")
def reported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    probes = (schema.Probe(HOSTILE, (5.0, 5.0)),)
    with pytest.MonkeyPatch.context() as monkeypatch:
        install(monkeypatch, divisions=10)
        run(make_case(report=True, title=HOSTILE, probes=probes, warnings=(HOSTILE,)), folder)
    return folder


def plots(folder):
    return {path.stem for path in (folder / "plots").glob("*")}


def text(folder):
    return (folder / "report.html").read_text("utf-8")


def test_the_report_holds_everything_in_one_file(reported):
    stills = {"crack", "profile", "well_pressure", "crack_size", "opening", "ledger", "solver"}
    stills |= {f"{f}_field{w}" for f in ("pressure", "displacement") for w in ("", "_whole")}
    assert plots(reported) == stills | {"growth"}
    assert set((reported / "plots").iterdir()) <= set(files.our_files(reported))
    assert Image.open(reported / "plots/growth.gif").n_frames == 3
    content = text(reported)
    assert set(re.findall(r'<figure id="(\w+)"', content)) == plots(reported)
    assert set(re.findall(r'(?:src|href)="(\w*)', content)) == {"data"}
    for expected in ("Toughness-dominated", "80.0 %", "1.7e+10 Pa", html.escape(HOSTILE)):
        assert expected in content
    assert HOSTILE not in content and "<td>cubic</td>" in content


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_in_a_browser_the_pictures_load_and_the_animation_plays(reported, tmp_path):
    (tmp_path / "page.html").write_text(text(reported) + INSPECT, "utf-8")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking "
    flags += "disable-component-update disable-sync virtual-time-budget=5000 window-size=500,900 "
    flags += "dump-dom" + " no-sandbox" * (os.geteuid() == 0)
    command = ["chromium", *(f"--{flag}" for flag in flags.split())]
    command += [f"--user-data-dir={tmp_path / 'profile'}", (tmp_path / "page.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    found = json.loads(html.unescape(re.search("<body>(.*)</body>", dom)[1]))
    expected = {"title": HOSTILE, "played": [0, 1, 2], "chosen": 1, "broken": 0, "overflow": False}
    assert found == expected


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_rendered_field_has_the_right_values_in_the_right_places(tmp_path, dimension):
    domain = schema.Domain(dimension, (10.0,) * dimension, symmetry=("left",))
    scene = Scene(run(make_case(dimension, domain=domain), tmp_path))
    whole = fields.view(scene, -1, "pressure", whole=True)
    turned = dataclasses.replace(whole, axes=[[0, 1, 0], [1, 0, 0]], box=[2, 5, -4, 12])
    first, second = rasters.render([whole, turned])
    assert first.extent == pytest.approx((-10, 10, 0, 10), abs=0.03)
    x = np.linspace(*first.extent[:2], first.values.shape[1])
    assert np.isfinite(first.values).mean() > 0.99
    assert np.nanmax(abs(first.values - 1e5 * abs(x))) < 1e4
    assert second.extent == pytest.approx((2, 5, -4, 10), abs=0.03)
    x = np.linspace(10, -4, len(second.values))
    assert np.nanmax(abs(second.values.T - 1e5 * abs(x))) < 1e4


def test_without_egl_the_run_ends_with_its_curves_and_a_note(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("__EGL_VENDOR_LIBRARY_FILENAMES", str(tmp_path / "none.json"))
    monkeypatch.setenv("VTK_DEFAULT_OPENGL_WINDOW", "vtkEGLRenderWindow")
    monkeypatch.delenv("DISPLAY", raising=False)
    assert run(make_case(report=True), tmp_path).summary["status"] == "completed"
    assert {"crack", "growth", "well_pressure", "ledger"} <= plots(tmp_path)
    assert "libegl1" in text(tmp_path) and "libegl1" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        (make_case(3), "crack front growth well_pressure crack_size opening ledger solver"),
        (
            make_case(probes=()),
            "crack profile growth well_pressure crack_size opening ledger solver",
        ),
        (make_case(steps=1), "crack profile"),
        (make_case(3, steps=1, probes=()), "crack front"),
        (make_case(steps=1, cracks=(), phase_field=None, injections=(), fluid=None), ""),
    ],
    ids=["3D", "no probes", "one step", "3D in one step", "no cracks"],
)
def test_each_kind_of_run_gets_the_pictures_that_it_can_have(tmp_path, no_fields, case, expected):
    run(case, tmp_path)
    assert not (tmp_path / "report.html").exists()
    assert page.write_report(tmp_path) == tmp_path / "report.html"
    assert plots(tmp_path) == set(expected.split())


@pytest.mark.parametrize("time", [0.0, 1.5])
def test_a_failed_run_is_reported(tmp_path, monkeypatch, no_fields, time):
    def fail(simulation):
        if simulation.time == time:
            raise SolverError("no convergence")

    install(monkeypatch, before_step=fail)
    with pytest.raises(SolverError):
        run(make_case(report=True), tmp_path)
    for expected in ("Failed", "no convergence", f"{time:g} s of 3 s"):
        assert expected in text(tmp_path)


def test_a_report_that_fails_does_not_fail_the_run(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(page, "_draw", lambda scene: 1 / 0)
    assert run(make_case(report=True), tmp_path).summary["status"] == "completed"
    assert "No report was written" in capsys.readouterr().err


def test_the_front_of_each_tilted_disc_is_found():
    flat = np.random.default_rng(1).uniform(-0.01, 0.01, (2500, 2))
    flat += np.indices((50, 50)).reshape(2, -1).T / 24.5 - 1
    tilt = np.array([[0.6, 0.0, 0.8], [0.0, 1.0, 0.0]])
    disc = flat[np.linalg.norm(flat, axis=1) < 1] @ tilt
    points = np.vstack([disc + 5, disc[np.linalg.norm(disc, axis=1) < 0.5]])
    found = geometry.pieces(points, 0.04)
    assert len(found) == 2
    for rows, centre, radius in zip(found, (5, 0), (1.0, 0.5), strict=True):
        axes = geometry.frame_of(points[rows])
        surface = geometry.triangles(points[rows], axes, 0.04)
        rim = geometry.front((points[rows] - centre) @ axes[:2].T, surface)
        assert np.linalg.norm(rim, axis=2) == pytest.approx(radius, abs=0.05)
        assert np.linalg.norm(np.diff(rim, axis=1), axis=2).sum() > 0.95 * 2 * np.pi * radius


@pytest.mark.parametrize(
    ("value", "unit", "shown"),
    [
        (2.5e6, "Pa", "2.5 MPa"),
        (-0.0, "Pa", "0 Pa"),
        (2.68e-4, "m", "0.268 mm"),
        (1500, "m", "1500 m"),
        (120, "s", "120 s"),
        (600, "s", "10 min"),
        (4e-4, "m3/m", "0.4 L/m"),
    ],
)
def test_quantities_are_shown_in_handy_units(value, unit, shown):
    assert quantity(value, unit) == shown
