"""Write the tables of the manual from what the benchmarks measured.

    python benchmarks/publish.py [DIR ...]

takes the benchmarks that were run into each DIR over into measured.csv, with those of their figures
that the manual shows. Then it writes all that stands between <!-- table: NAME --> and <!-- end -->.
"""

import csv
import inspect
import re
import runpy
import shutil
import sys
from dataclasses import fields
from itertools import groupby
from pathlib import Path

from phasefield_hf.models.constants import Constants
from phasefield_hf.verification.checks import Check, Row, read_rows, write_rows
from phasefield_hf.verification.runner import BENCHMARKS, MARKER

ROOT = Path(__file__).parents[1]
MEASURED, CONSTANTS = ROOT / "benchmarks/measured.csv", ROOT / "benchmarks/constants.csv"
PAGES = [ROOT / "README.md", ROOT / "docs/verification.md", ROOT / "docs/constants.md"]
#: The README's rows: a benchmark, and how the labels of its checks begin.
HEADLINES = {
    "KGD, toughness governs": ("kgd", "L/h = 4"),
    "KGD, viscosity governs": ("viscous", "L = 0.02"),
    "the same in another rock": ("viscous", "other rock"),
    "growing disc in 3D": ("penny-growth", "L = 0.125"),
}
HARDER = runpy.run_path(str(ROOT / "benchmarks/constants.py"))["HARDER"]


def table(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def entry(row: Row) -> str:
    value = float(row["value"]) if row["value"] else None
    check = Check("", value, float(row["lowest"]), float(row["highest"]), unit=row["unit"])
    text = f"{row['check'].partition(': ')[2]} {check.shown(value)}".strip()
    if row["verdict"] in ("held", "reported"):
        return text + f" ({check.limit})" * bool(check.limit)
    return f"**{text}: {row['verdict']}**" + f" (should be {check.limit})" * bool(check.limit)


def benchmark(name: str) -> str:
    """Its description, how it was run, and a row for each case."""
    rows = [row for row in read_rows(MEASURED) or [] if row["benchmark"] == name]
    cases = groupby(rows, lambda row: row["check"].partition(": ")[0])
    lines = [[case, "; ".join(map(entry, group))] for case, group in cases]
    codes = ", ".join(dict.fromkeys(row["code"] for row in rows))
    command = f"`benchmark {name} --level {rows[0]['level']}`, with code {codes}:"
    return f"{inspect.getdoc(BENCHMARKS[name])}\n\n{command}\n\n{table(['case', 'result'], lines)}"


def headlines() -> str:
    rows, lines = read_rows(MEASURED) or [], []
    for title, (name, case) in HEADLINES.items():
        spans: dict[str, float] = {}
        for row in rows:
            span = re.match(rf"{re.escape(case)}, from (.*) on:", row["check"])
            if row["benchmark"] == name and span:
                spans[span[1]] = max(spans.get(span[1], 0), 100 * abs(float(row["value"])))
        whole = spans.pop("a0")
        ((later, error),) = spans.items()
        lines.append([title, f"{whole:.1f} %", f"{error:.1f} % from {later[:-3]} times on"])
    return table(["case", "from the start of growth", "once the crack is longer"], lines)


def constants() -> str:
    with CONSTANTS.open(newline="") as file:
        rows = list(csv.DictReader(file))

    def effect(name: str, factors: tuple[str, ...], harder: bool | None) -> str:
        changes = [
            (float(change), case)
            for row in rows
            if row["constant"] == name and row["factor"] in factors
            for case, change in list(row.items())[2:-1]
            if change and harder in (None, case in HARDER)
        ]
        if not changes:
            return ""
        change, case = max(changes)
        if change < 1e-4:
            return "none"
        rounded = float(f"{100 * change:.2g}")
        return f"fails ({case})" if change == float("inf") else f"{rounded:g} % ({case})"

    lines = [
        [
            f"`{constant.name}`",
            f"{constant.default:g}",
            constant.metadata["reason"],
            *(effect(constant.name, ("0.5", "2"), harder) for harder in (False, True)),
            effect(constant.name, ("0",), None),
        ]
        for constant in fields(Constants)
    ]
    header = ["constant", "value", "reason", "quick cases", "harder cases", "at 0"]
    codes = ", ".join(dict.fromkeys(row["code"] for row in rows))
    return f"With code {codes}:\n\n{table(header, lines)}"


def written(page: str) -> str:
    """A page with its tables up to date."""

    def fill(match: re.Match[str]) -> str:
        special = {"headlines": headlines, "constants": constants}
        text = special[match[1]]() if match[1] in special else benchmark(match[1])
        return f"<!-- table: {match[1]} -->\n{text}\n<!-- end -->"

    return re.sub(r"<!-- table: (\S+) -->.*?<!-- end -->", fill, page, flags=re.S)


def take_over(directory: Path) -> None:
    """A sweep may have been run in part, so it replaces only the rows that it has."""

    def key(row: Row) -> tuple[str, str]:
        return row["benchmark"], row["check"] * row["benchmark"].startswith("sweep")

    new = read_rows(directory / MARKER) or []
    replaced = set(map(key, new))
    rows = [row for row in read_rows(MEASURED) or [] if key(row) not in replaced] + new
    write_rows(MEASURED, sorted(rows, key=lambda row: row["benchmark"]))
    for figure in (ROOT / "docs/figures").iterdir():
        if (directory / figure.name).exists():
            shutil.copyfile(directory / figure.name, figure)


if __name__ == "__main__":
    for folder in sys.argv[1:]:
        take_over(Path(folder))
    for path in PAGES:
        path.write_text(written(path.read_text()))
