"""A measured figure with its verdict, and the table that keeps them."""

import ast
import csv
import hashlib
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path

import numpy as np

#: The first six are those of the first release, whose tables still open.
HEADER = ["benchmark", "check", "value", "lowest", "highest", "passed"]
HEADER += ["verdict", "unit", "level", "code"]
Row = dict[str, str]


@dataclass(frozen=True)
class Check:
    label: str
    #: None if the benchmark could not measure it.
    value: float | None
    #: The value must lie in this range. Without one it is only reported.
    low: float = -np.inf
    high: float = np.inf
    #: A miss is a known one while the value is no further than this outside the range.
    excess: float = 0.0
    unit: str = ""

    @property
    def verdict(self) -> str:
        if self.value is None:
            return "skipped"
        if self.low <= self.value <= self.high:
            return "reported" if self.low == -self.high == -np.inf else "held"
        known = self.low - self.excess <= self.value <= self.high + self.excess
        return "known miss" if known else "MISS"

    def shown(self, value: float | None) -> str:
        if value is None:
            return ""
        return f"{100 * value:+.2f} %" if self.unit == "relative" else f"{value:.3g}"

    @property
    def limit(self) -> str:
        if self.low == -self.high:
            return "" if np.isinf(self.high) else "within " + self.shown(self.high).lstrip("+")
        return f"at least {self.low:.3g}" if np.isinf(self.high) else f"at most {self.high:.3g}"

    def __str__(self) -> str:
        return f"  {self.label:<66} {self.shown(self.value):>9}  {self.limit:<16} {self.verdict}"

    def row(self, benchmark: str, level: str) -> Row:
        numbers = ("" if v is None else f"{v:.6g}" for v in (self.value, self.low, self.high))
        passed = {"held": "true", "reported": "", "skipped": ""}.get(self.verdict, "false")
        values = (benchmark, self.label, *numbers, passed, self.verdict, self.unit, level, code())
        return dict(zip(HEADER, values, strict=True))


@cache
def code() -> str:
    """A fingerprint of all that solves a case: the package's statements, and its libraries."""
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    for path in sorted(package.rglob("*.py")):
        if path.relative_to(package).parts[0] not in ("verification", "report", "studies", "cli"):
            digest.update(_statements(path).encode())
    for library in sorted(f"{d.name} {d.version}" for d in metadata.distributions()):
        if library.lower().startswith(("dolfinx", "fenics", "petsc", "gmsh", "numpy", "scipy")):
            digest.update(library.encode())
    return digest.hexdigest()[:10]


def _statements(path: Path) -> str:
    """A file without its layout, comments and docstrings."""
    tree = ast.parse(path.read_bytes())
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value = ast.Constant(0)
    return ast.unparse(tree)


def read_rows(path: Path) -> list[Row] | None:
    """None if the file is no table of benchmarks."""
    with path.open(newline="", encoding="utf-8", errors="replace") as file:
        reader = csv.DictReader(file)
        return list(reader) if list(reader.fieldnames or ())[:6] == HEADER[:6] else None


def write_rows(path: Path, rows: list[Row]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, HEADER, extrasaction="ignore", lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
