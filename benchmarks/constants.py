"""Double each number that can move an answer, and write how far a case's results move.

    python benchmarks/constants.py TABLE.csv [CONSTANT ...]

Each is run on one coarse case in which it acts. The table has the largest relative change, and inf
where the run failed or took many times as long. A constant that it has already is not run again.
"""

import ast
import csv
import multiprocessing
import runpy
import sys
import time
from contextlib import ExitStack
from dataclasses import fields
from importlib import import_module
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

import phasefield_hf
from phasefield_hf import Simulation, SolverError, load_case
from phasefield_hf.models.constants import Constants
from phasefield_hf.models.formulation import formulate
from phasefield_hf.models.recipe import recipe_of
from phasefield_hf.verification.checks import code
from phasefield_hf.verification.exact import data

CHOSEN = runpy.run_path(str(Path(__file__).with_name("constants_cases.py")))
PACKAGE = Path(phasefield_hf.__file__).parent
#: A run is given up after so many times its usual seconds, and these more to compile its forms.
PATIENCE, COMPILING = 5, 60
#: A result below this, in SI, is 0.
ROUNDING = 1e-12


def _is_number(node: ast.expr) -> bool:
    if isinstance(node, ast.Dict | ast.Tuple):
        return all(map(_is_number, node.values if isinstance(node, ast.Dict) else node.elts))
    return isinstance(node, ast.Constant) and type(node.value) in (int, float)


def constants() -> dict[str, Any]:
    """The fields of `Constants`, and as FILE:NAME the numbers at the top of the solver's files."""
    found = {field.name: field.default for field in fields(Constants)}
    for path in sorted(path for pattern in CHOSEN["FILES"] for path in PACKAGE.glob(pattern)):
        file = path.relative_to(PACKAGE).with_suffix("").as_posix()
        for line in ast.parse(path.read_text()).body:
            if isinstance(line, ast.Assign) and _is_number(line.value):
                names = [n.id for n in ast.walk(line) if isinstance(n, ast.Name)]
                found |= {f"{file}:{name}": getattr(_module(file), name) for name in names}
    inert = CHOSEN["INERT"].split()
    return {k: v for k, v in found.items() if not any(map(k.startswith, inert))}


def _module(file: str) -> Any:
    return import_module(f"phasefield_hf.{file.replace('/', '.')}")


def case_of(name: str) -> str:
    """The case that names it, or else its file."""
    named = {word: title for title, words in CHOSEN["ACTS_IN"].items() for word in words.split()}
    return named.get(name) or named[name.partition(":")[0]]


def doubled(value: Any) -> Any:
    """Of a share or a factor near 1, its distance from 1 is."""
    if isinstance(value, dict):
        return {key: doubled(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return tuple(doubled(item) for item in value)
    return 2 * value - 1 if 0.5 < value <= 1.3 and value != 1 else 2 * value


def results(title: str, name: str = "") -> np.ndarray:
    """At the end: the cracks' size, volume and extent, their mean cooling and their most proppant;
    and at each probe the parting of the faces and the net pressure."""
    file, keys = CHOSEN["CASES"][title]
    with ExitStack() as stack:
        if title in CHOSEN["AS_BANDS"]:
            stack.enter_context(patch("phasefield_hf.mesh.build.suits_layers", return_value=False))
        if ":" in name:
            _replace(*name.split(":"))
        recipe = recipe_of(case := load_case(data(f"{file}.toml"), keys))
        if name and ":" not in name:
            value = doubled(getattr(recipe.laws.constants, name))
            recipe = recipe.with_constants(**{name: value})
        simulation = Simulation(case, _recipe=recipe)
        while not simulation.finished:
            row = simulation.step()
    values = [value for column, value in row.items() if column.startswith("crack_")]
    for probe in (probe.name for probe in case.probes):
        values.append(np.hypot(row.get(f"{probe}.opening", 0), row.get(f"{probe}.slip", 0)))
        values.append(row.get(f"{probe}.pressure", 0) - case.in_situ.sigma_yy)
    points = simulation.cracks()
    values.append(np.ptp(points["x"]) if case.propagates and len(points["x"]) else 0)
    if case.solves_heat:
        values.append(points["temperature"].mean() - case.in_situ.temperature)
    return np.array([*values, points.get("proppant", np.zeros(1)).max(initial=0)])


def _replace(file: str, name: str) -> None:
    """In its own module, and in those that have imported it."""
    old = getattr(_module(file), name)
    for title, module in list(sys.modules.items()):
        if title.startswith("phasefield_hf") and vars(module).get(name) is old:
            text = Path(module.__file__ or "").read_text()
            if module is _module(file) or f"{_module(file).__name__} import" in text:
                setattr(module, name, doubled(old))
    if "equations" in file:
        formulate.cache_clear()


def effect(title: str, name: str, usual: np.ndarray, seconds: float) -> float:
    """In a process of its own, which takes the changed constant with it."""
    with multiprocessing.get_context("fork").Pool(1) as pool:
        try:
            run = pool.apply_async(results, (title, name))
            moved = run.get(PATIENCE * seconds + COMPILING) - usual
        except (SolverError, multiprocessing.TimeoutError):
            return np.inf
        pool.close()  # PETSc would take being terminated for a crash.
        pool.join()
    return np.abs(moved / np.where(np.abs(usual) > ROUNDING, usual, np.inf)).max()


def main(table: Path, names: list[str]) -> None:
    done = [line.split(",")[0] for line in table.read_text().splitlines()] if table.exists() else []
    usual = {}
    with table.open("a", newline="", buffering=1) as file:
        writer = csv.writer(file, lineterminator="\n")
        if not done:
            writer.writerow(["constant", "case", "change", "code"])
        for name in sorted((n for n in names or constants() if n not in done), key=case_of):
            if (title := case_of(name)) not in usual:
                start = time.monotonic()
                usual[title] = results(title), time.monotonic() - start
            writer.writerow([name, title, f"{effect(title, name, *usual[title]):.2g}", code()])


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), sys.argv[2:])
