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
from collections import Counter
from itertools import groupby
from pathlib import Path

from phasefield_hf.verification.checks import Check, Row, read_rows, write_rows
from phasefield_hf.verification.runner import BENCHMARKS, MARKER

HERE = Path(__file__).parent
ROOT, MEASURED = HERE.parent, HERE / "measured.csv"
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
#: The README's rows: a benchmark, and how the labels of its checks begin.
HEADLINES = {
    "KGD, toughness governs": ("kgd", "L/h = 4"),
    "KGD, viscosity governs": ("viscous", "L = 0.02"),
    "growing disc in 3D": ("penny-growth", "L = 0.125"),
}
#: These show how an error goes with L, h or the step, and so have a row for each case.
BY_CASE = ("sweep-sneddon", "sweep-injection", "sweep-kgd", "kgd-causes", "viscous")
BALANCE = "all runs: mass balance"


def table(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def listed(name: str) -> list[dict[str, str]]:
    with (HERE / name).open(newline="") as file:
        return list(csv.DictReader(file))


def measured(*names: str) -> list[Row]:
    return [row for row in read_rows(MEASURED) or [] if not names or row["benchmark"] in names]


def latest() -> str:
    """The code that has run the most benchmarks."""
    runs = {(row["code"], row["benchmark"]): 1 for row in measured()}
    return Counter(code for code, _ in runs).most_common(1)[0][0]


def check(row: Row) -> Check:
    value = float(row["value"]) if row["value"] else None
    return Check("", value, float(row["lowest"]), float(row["highest"]), unit=row["unit"])


def misses(row: Row) -> bool:
    return row["passed"] == "false"


def shown(row: Row) -> str:
    text = check(row).shown(check(row).value) or "skipped"
    return f"**{text}**" if misses(row) else text


def entry(group: list[Row]) -> str:
    """The largest of some errors, or the range of other figures; and their limit in brackets."""
    ordered = sorted(group, key=lambda row: abs(float(row["value"] or 0)))
    row = ordered[-1]
    ends = dict.fromkeys(map(shown, [ordered[0]] * (row["unit"] != "relative") + [row]))
    limit = check(row).limit.replace("within ", "").replace(".00 %", " %")
    limit = limit.replace("at most ", "≤").replace("at least ", "≥")
    return f"{row['check'].rpartition(': ')[2]} {' to '.join(ends)}" + f" ({limit})" * bool(limit)


def by_quantity(rows: list[Row]) -> str:
    """Cases that share a quantity and a limit stand as one. A miss stands alone."""
    groups: dict[tuple[str, str], list[Row]] = {}
    counts = Counter(row["check"].rpartition(": ")[2] for row in rows)
    for row in rows:
        quantity = row["check"].rpartition(": ")[2]
        shares = counts[quantity] > 2 and row["value"] and not misses(row)
        groups.setdefault((quantity if shares else row["check"], check(row).limit), []).append(row)
    lines: dict[str, list[str]] = {}
    for group in groups.values():
        first, *others = (row["check"].rpartition(": ")[0].split(", ") for row in group)
        common = [part for part in first if all(part in other for other in others)]
        case = ", ".join([f"{len(group)} cases"] * bool(others) + common)
        lines.setdefault(case, []).append(entry(group))
    return table(["case", "result"], [[case, "; ".join(found)] for case, found in lines.items()])


def by_case(rows: list[Row]) -> str:
    cases: dict[str, dict[str, str]] = {}
    for row in rows:
        case, _, quantity = row["check"].rpartition(": ")
        cases.setdefault(case, {})[quantity] = shown(row)
    columns = list(dict.fromkeys(name for results in cases.values() for name in results))[:3]
    lines = [[case, *(found.get(name, "") for name in columns)] for case, found in cases.items()]
    others = [row for row in rows if row["check"].rpartition(": ")[2] not in columns]
    tables = [table(["case", *columns], [line for line in lines if any(line[1:])])]
    return "\n\n".join(tables + [by_quantity(others)] * bool(others))


def benchmark(name: str) -> str:
    """Its name, its description and its figures."""
    rows = [row for row in measured(name) if row["check"] != BALANCE or misses(row)]
    text = f"**`{name}`.** " + (inspect.getdoc(BENCHMARKS[name]) or "").replace("\n\n", "\n")
    if rows[0]["level"] == "quick":
        text += " These figures are of the quick level."
    if codes := [code for code in dict.fromkeys(row["code"] for row in rows) if code != latest()]:
        text += f" † Code {', '.join(codes)}."
    return f"{text}\n\n{(by_case if name in BY_CASE else by_quantity)(rows)}"


def overview() -> str:
    lines, final = [], latest()
    for entry in listed("capabilities.csv"):
        rows = measured(*entry["benchmarks"].split())
        judged = [row for row in rows if row["passed"] and row["check"] != BALANCE]
        errors = [abs(float(row["value"])) for row in judged if row["unit"] == "relative"]
        missed, older = sum(map(misses, rows)), any(row["code"] != final for row in rows)
        lines.append(
            [
                f"[{entry['capability']}]({entry['page']}.md)" + " †" * older,
                entry["reference"],
                f"{100 * max(errors):.1f} %" if errors else "",
                f"**no: {missed} of {len(judged)}**" if missed else "yes",
            ]
        )
    header = ["capability", "reference", "largest error", "holds"]
    older = len({row["benchmark"] for row in measured() if row["code"] != final})
    source = f"{len(BENCHMARKS) - older} of the {len(BENCHMARKS)} benchmarks ran on code {final}."
    return f"{table(header, lines)}\n\n{source}" + " † marks other code." * bool(older)


def count() -> str:
    judged = [row for row in measured() if row["passed"]]
    missed = [row["benchmark"] for row in judged if misses(row)]
    return (
        f"**{len(missed)} of the benchmarks' {len(judged)} checks are known misses**, in "
        f"{len(set(missed))} of the {len(BENCHMARKS)} benchmarks."
    )


def headlines() -> str:
    rows, lines = measured(), []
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
    """A row for each file. Those of `Constants` go by their case."""
    values = runpy.run_path(str(HERE / "constants.py"))["constants"]()

    def effect(row: dict[str, str]) -> str:
        name, change = row["constant"].rpartition(":")[2], 100 * float(row["change"])
        value = values[row["constant"]]
        parts = value.values() if isinstance(value, dict) else [value]
        parts = value if isinstance(value, tuple) else parts
        moved = "fails" if change == float("inf") else f"{float(f'{change:.2g}'):g}"
        moved = "<0.01" if 0 < change < 0.01 else moved
        text = f"`{name}={'/'.join(f'{part:g}' for part in parts)}` {moved}"
        return f"**{text}**" if change > 2 else text

    def place(row: dict[str, str]) -> tuple[str, str]:
        return row["constant"].rpartition(":")[0] or "models/constants", row["case"]

    rows = sorted(listed("constants.csv"), key=place)
    lines = [
        [f"`{file}`", case, ", ".join(map(effect, group))]
        for (file, case), group in groupby(rows, place)
    ]
    codes = ", ".join(dict.fromkeys(row["code"] for row in rows))
    return f"{table(['file', 'case', 'constant, and effect in %'], lines)}\n\nWith code {codes}."


def written(page: str) -> str:
    """A page with its tables up to date."""

    def fill(match: re.Match[str]) -> str:
        special = {part.__name__: part for part in (headlines, overview, count, constants)}
        text = special[match[1]]() if match[1] in special else benchmark(match[1])
        return f"<!-- table: {match[1]} -->\n{text}\n<!-- end -->"

    return re.sub(r"<!-- table: (\S+) -->.*?<!-- end -->", fill, page, flags=re.S)


def take_over(directory: Path) -> None:
    new = read_rows(directory / MARKER) or []
    replaced = {row["benchmark"] for row in new}
    rows = [row for row in measured() if row["benchmark"] not in replaced] + new
    write_rows(MEASURED, sorted(rows, key=lambda row: row["benchmark"]))
    for figure in (ROOT / "docs/figures").iterdir():
        if (directory / figure.name).exists():
            shutil.copyfile(directory / figure.name, figure)


if __name__ == "__main__":
    for folder in sys.argv[1:]:
        take_over(Path(folder))
    for path in PAGES:
        path.write_text(written(path.read_text()))
