"""The tutorial's commands work and show what it says; the reference pages are complete."""

import argparse
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from phasefield_hf.case.table import Log
from phasefield_hf.cli.arguments import parser
from phasefield_hf.load import load_case
from phasefield_hf.results.reader import load_results

DOCS = Path(__file__).parents[1] / "docs"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (DOCS / page).read_text(), re.M | re.S)


@pytest.mark.long
def test_the_tutorial(tmp_path):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["sh", "-e", "-c", "".join(blocks("tutorial.md", "sh"))],
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
        timeout=900,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert re.search(r"[\d.]+ m long, at [\d.]+ MPa\n$", done.stdout)
    assert (tmp_path / "first" / "report.html").is_file()

    history = load_results(tmp_path / "first").history
    assert history["time"] == pytest.approx(range(10, 181, 10))
    pressure, shut_in = history["well.pressure"], 11
    assert 10e6 < pressure[-1] < pressure[shut_in] < pressure.max()
    assert history["crack_length"][shut_in] > 8

    thin, thick = (
        load_results(tmp_path / "fluids" / f"fluid.viscosity={viscosity}_cP").history
        for viscosity in (1, 100)
    )
    assert thick["crack_length"][-1] < thin["crack_length"][-1]
    assert thick["well.opening"][-1] > thin["well.opening"][-1]
    assert thick["well.pressure"][-1] > thin["well.pressure"][-1]


def test_the_case_files_page_loads_and_names_every_key(tmp_path, monkeypatch):
    known, close = set(), Log.close

    def note_keys(log):
        known.update(key for table in log.tables for key in table.known)
        close(log)

    monkeypatch.setattr(Log, "close", note_keys)
    (tmp_path / "case.toml").write_text("".join(blocks("case-file.md", "toml")))
    (tmp_path / "schedule.csv").write_text(*blocks("case-file.md", "csv"))
    (tmp_path / "traces.txt").write_text("1 1 9 9")
    rest = {"network.0.file": "traces.txt", "probe.0": {"name": "a", "point": [1, 1]}}
    rest |= {"injection.0.schedule": "schedule.csv", "boundary.top.pressure": 0}
    assert not load_case(tmp_path / "case.toml", rest).warnings
    page = (DOCS / "case-file.md").read_text()
    assert len(known) > 70
    assert [key for key in known if not re.search(rf"[`.\[]{key}\b", page)] == []


def test_the_commands_page_names_every_option():
    page = (DOCS / "commands.md").read_text()
    (commands,) = (a for a in parser()._actions if isinstance(a, argparse._SubParsersAction))
    for name, command in commands.choices.items():
        section = page.partition(f"\n## {name}\n")[2].partition("\n## ")[0]
        options = re.findall(r"(?<![\w-])--?[a-z]+", command.format_usage())
        assert section and {o for o in options if o not in section} <= {"-m", "-h"}
