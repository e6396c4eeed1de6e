"""The guide's model, from a file outside the package, and models that are wrong."""

import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import ufl
from cases import growing
from pytest import approx

from phasefield_hf import CaseError, Model, Physics, Simulation, load_case, load_results, run

ROOT = Path(__file__).parents[1]
GUIDE = runpy.run_path(ROOT / "examples/own_model.py")
CASE = """
domain = {size = [20.0, 40.0], symmetry = ["left"]}
mesh = {refinement = 1.5}
rock = {youngs_modulus = 17e9, poissons_ratio = 0.15, fracture_energy = 200.0, porosity = 0.01}
fluid = {viscosity = 1e-5}
phase_field = {length = 0.08}
crack = {points = [[-0.25, 20.0], [0.25, 20.0]]}
injection = {name = "well", point = [0.0, 20.0], rate = 1e-4}
time = {end = 1.6, steps = 2}
"""


def test_the_guide_shows_the_code_that_is_run():
    code = (ROOT / "examples/own_model.py").read_text()
    blocks = re.findall(
        r"^```python\n(.*?)^```", (ROOT / "docs/models.md").read_text(), re.M | re.S
    )
    assert len(blocks) >= 3 and all(block in code for block in blocks)


@pytest.mark.long
def test_the_guides_model_runs_on_two_ranks_and_resumes(tmp_path):
    (tmp_path / "case.toml").write_text(CASE)
    shutil.copy(ROOT / "examples/own_model.py", tmp_path)
    case = load_case(tmp_path / "case.toml", {"output.report": False})
    simulation = Simulation(case, model=GUIDE["MODEL"])
    first, last = simulation.step(), simulation.step()
    assert last["cells"] > first["cells"] or last["crack_length"] > 1.3 * first["crack_length"]
    assert 0 < last["acid_used"] < last["injected_volume"] and last["well.acid"] == approx(1)

    run(
        load_case(
            tmp_path / "case.toml", {"output.report": False, "time": {"end": 0.8, "steps": 1}}
        ),
        tmp_path / "out",
        model=GUIDE["MODEL"],
    )
    for other in (None, Model(permeability=GUIDE["rough_walls"], physics=[GUIDE["Acid"](rate=1)])):
        with pytest.raises(
            CaseError, match=r"the model was permeability=rough_walls; Acid\(rate=0.5\)"
        ):
            run(case, tmp_path / "out", resume=True, model=other)
    command = [Path(sys.executable).with_name("mpirun"), "-n", "2", sys.executable, "own_model.py"]
    done = subprocess.run(
        [*command, "case.toml", "out"], cwd=tmp_path, capture_output=True, text=True, timeout=400
    )
    assert done.returncode == 0 and "Resuming" in done.stdout + done.stderr, done.stderr
    results = load_results(tmp_path / "out")
    for name in ("crack_length", "well.pressure", "acid_used"):
        assert results.history[name][-1] == approx(last[name], rel=0.01)
    assert "acid" in results.cracks and results.fields()["spent"].max() > 0
    report = (tmp_path / "out/report.html").read_text()
    assert all(f'id="added_{name}"' in report for name in ("acid", "column_acid_used"))
    assert "Acid(rate=0.5)" in report


def test_a_factor_on_the_fracture_energy_is_another_rock():
    class Weak(Physics):
        def declare(self, equations):
            equations.scale(fracture_energy=0.5)

    keys = {"time.end": 0.8, "time.steps": 1}
    scaled = Simulation(growing(keys), model=Model(physics=[Weak()])).step()
    plain = Simulation(growing(keys | {"rock.fracture_energy": 100})).step()
    assert scaled["well.pressure"] == approx(plain["well.pressure"], rel=0.01)


def declaring(work):
    return Model(physics=[type("Wrong", (Physics,), {"declare": lambda _, given: work(given)})()])


@pytest.mark.parametrize(
    ("model", "keys", "message"),
    [
        (GUIDE["rough_walls"], {}, "Wrap it"),
        (Model(physics=[GUIDE["Acid"]]), {}, "must list objects"),
        (Model(degradation=2), {}, "Give a function"),
        (declaring(lambda equations: equations.field("pressure")), {}, "cannot name a field"),
        (declaring(lambda equations: equations.field("<b>")), {}, "cannot name a field"),
        (declaring(lambda equations: equations.field("age")), {}, "age has no equation"),
        (GUIDE["MODEL"], {"model.preset": "paper"}, "takes no added physics"),
        (
            GUIDE["MODEL"],
            {"phase_field.resolution": 5, "model.opening": "pointwise"},
            "cannot go with added physics",
        ),
    ],
)
def test_a_wrong_model_is_refused(model, keys, message):
    with pytest.raises(CaseError, match=message):
        Simulation(growing(keys), model=model)


class Gain(Physics):
    """A field that gains 1 a second for each unit of a measure."""

    def __init__(self, term, total=None):
        self.term, self.total = term, total

    def declare(self, equations):
        f, dx = equations.field("gain"), equations.dx
        rate = (f.value - f.before) / equations.time_step
        equations.solve(f, rate * f.test * dx - self.term(f.test, dx))
        self.form = self.total(f.value, dx) if self.total else f.value * dx

    def columns(self, state):
        return {"total": state.integral(self.form)}


def gained(*terms):
    case = {"domain": {"size": [2, 1]}, "rock": {"youngs_modulus": 20e9, "poissons_ratio": 0.25}}
    case |= {"mesh": {"max_size": 0.5}, "time": {"end": 1, "steps": 1}}
    return Simulation(load_case(case), model=Model(physics=[Gain(*terms)])).step()["total"]


@pytest.mark.parametrize("term", [lambda f, dx: f * dx, lambda f, _: f * ufl.dx(degree=3)])
def test_a_term_over_all_cells_gains_their_area(term):
    assert gained(term, term) == pytest.approx(2)


@pytest.mark.parametrize(
    ("name", "term"),
    [
        ("ds", lambda f, _: f * ufl.ds),
        ("ds(0)", lambda f, _: f * ufl.ds(0)),
        ("dS", lambda f, _: ufl.avg(f) * ufl.dS),
        ("dx(7)", lambda f, dx: f * dx(7)),
        ("dx(1)", lambda f, dx: f * dx(1)),
    ],
)
def test_a_term_over_any_other_measure_is_refused_by_name(name, term):
    for terms in [(term,), (lambda f, dx: f * dx, term)]:
        with pytest.raises(CaseError, match=re.escape(f"a term over {name} cannot")):
            gained(*terms)
