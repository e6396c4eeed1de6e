"""The manual's figures are those that the benchmarks measured, and its links lead somewhere."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest

from phasefield_hf.verification.checks import read_rows
from phasefield_hf.verification.runner import BENCHMARKS, run_benchmarks

ROOT = Path(__file__).parents[1]
PUBLISH = runpy.run_path(ROOT / "benchmarks" / "publish.py")
MEASURED = read_rows(PUBLISH["MEASURED"])


TABLED = [page for page in PUBLISH["PAGES"] if "<!-- table:" in page.read_text()]


@pytest.mark.parametrize("page", TABLED, ids=lambda path: path.name)
def test_the_tables_are_as_they_were_measured(page):
    assert PUBLISH["written"](page.read_text()) == page.read_text()


def test_every_benchmark_is_published_and_every_miss_is_known():
    published = []
    for entry in PUBLISH["listed"]("capabilities.csv"):
        page = (ROOT / "docs" / f"{entry['page']}.md").read_text()
        published += [n for n in entry["benchmarks"].split() if f"<!-- table: {n} -->" in page]
    assert sorted(published) == sorted(BENCHMARKS)
    assert "MISS" not in {row["verdict"] for row in MEASURED}


def test_every_constant_has_its_effect():
    constants = runpy.run_path(ROOT / "benchmarks" / "constants.py")["constants"]()
    rows = PUBLISH["listed"]("constants.csv")
    assert {row["constant"] for row in rows} == set(constants)
    assert not [row for row in rows if "nan" in row.values()]


def test_the_demo_gives_its_published_errors(tmp_path):
    assert run_benchmarks(["demo"], "quick", tmp_path)
    found = {row["check"]: float(row["value"]) for row in read_rows(tmp_path / "benchmarks.csv")}
    published = {
        row["check"]: float(row["value"]) for row in MEASURED if row["benchmark"] == "demo"
    }
    assert found == pytest.approx(published, abs=2e-3)


@pytest.mark.parametrize("name", ["two_collinear_cracks", "kgd_all_regimes"])
def test_a_reference_table_is_what_its_generator_prints(name, capsys):
    script = ROOT / "benchmarks" / "reference" / f"{name}.py"
    runpy.run_path(script, run_name="__main__")
    printed, stored = (
        np.loadtxt(lines, delimiter=",", skiprows=1)
        for lines in (capsys.readouterr().out.splitlines(), script.with_suffix(".csv"))
    )
    assert printed == pytest.approx(stored, rel=1e-4, abs=0)


def test_links_lead_to_files_and_headings():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), (page, file)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
                slugs = {re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings}
                assert anchor in slugs, (page, file, anchor)
