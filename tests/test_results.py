import csv
import dataclasses
import json
import math

import numpy as np
import pytest
import pyvista
from hypothesis import given, settings
from hypothesis import strategies as st
from test_results_fake import install, launch, make_case

from phasefield_hf.case import schema
from phasefield_hf.errors import CaseError, SolverError
from phasefield_hf.mesh.data import MeshData
from phasefield_hf.results import files, tables, vtk
from phasefield_hf.results.reader import load_results
from phasefield_hf.runner import run


@pytest.fixture(autouse=True)
def fake(monkeypatch):
    install(monkeypatch)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_run_writes_the_files_of_the_interface(tmp_path, dimension):
    results = run(make_case(dimension), tmp_path / "new" / "out")
    assert results.history["time"].tolist() == [0.5, 1, 1.5, 2, 2.5, 3]
    assert results.times.tolist() == [1, 2, 3]
    assert list(results.cracks) == [*"xyz"[:dimension], "opening", "pressure"]
    assert len(results.cracks_at(0)["x"]) < len(results.cracks["x"])
    reader = pyvista.get_reader(results.directory / "fields.pvd")
    assert reader.time_values == [1, 2, 3]
    grid = reader.read()[0]
    assert grid["displacement"].shape == (grid.n_points, 3)
    assert np.array_equal(grid["pressure"], 1e5 * grid.points[:, 0])
    sizes = results.fields().compute_cell_sizes()["Area" if dimension == 2 else "Volume"]
    assert sizes.sum() == pytest.approx(10**dimension)
    text = (results.directory / "summary.json").read_text()
    summary = json.loads(text, parse_constant=pytest.fail)
    assert (summary["status"], summary["ranks"], summary["unknowns"]) == ("completed", 1, 99)
    assert summary["case"]["rock"]["youngs_modulus"] == 17e9


def test_two_ranks_write_each_cell_once(tmp_path):
    done = launch(tmp_path, ranks=2)
    assert done.stdout.count("Finished") == 1, done.stderr
    grid = load_results(tmp_path).fields()
    assert len(np.unique(grid.cell_centers().points, axis=0)) == grid.n_cells == 36


def test_tetrahedra_have_positive_volume_and_a_rank_may_have_no_cells(tmp_path):
    points = np.vstack([np.zeros(3), np.eye(3)])
    cells = np.array([[0, 1, 2, 3], [1, 0, 2, 3]])
    for name, count in (("empty.vtu", 0), ("full.vtu", 4)):
        data = {"pressure": np.arange(count, dtype=float)}
        mesh = MeshData("tetrahedron", points[:count], cells[:count], {}, data)
        vtk.write_piece(tmp_path / name, mesh)
    vtk.write_pieces(tmp_path / "all.pvtu", mesh, ["empty.vtu", "full.vtu"])
    grid = pyvista.read(tmp_path / "all.pvtu")
    assert grid.compute_cell_sizes()["Volume"] == pytest.approx([1 / 6, 1 / 6])
    assert grid["pressure"].tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("frames", "steps"), [(0, [7]), (1, [7]), (3, [3, 5, 7]), (9, range(1, 8))]
)
def test_frames_are_evenly_spread_and_include_the_last_step(tmp_path, frames, steps):
    case = make_case(steps=7, end=0.7, output=schema.Output(frames, report=False))
    assert run(case, tmp_path).times == pytest.approx(0.1 * np.array(steps))


def test_results_can_be_read_during_the_run_and_a_second_run_is_kept_out(tmp_path, monkeypatch):
    rows = []

    def look(simulation):
        results = load_results(tmp_path)
        rows.append((len(results.history["time"]), results.summary["status"]))
        with pytest.raises(CaseError, match="another run"):
            run(make_case(), tmp_path, overwrite=True)

    install(monkeypatch, before_step=look)
    run(make_case(steps=3), tmp_path)
    assert rows == [(0, "running"), (1, "running"), (2, "running")]


def test_results_are_replaced_only_on_request_and_the_users_files_stay(tmp_path):
    mine = [tmp_path / name for name in ("notes.txt", "plots/mine.png", "fields/step_1.vtu")]
    for path in mine:
        path.parent.mkdir(exist_ok=True)
        path.write_text("mine")
    run(make_case(), tmp_path)
    before = contents(tmp_path)
    with pytest.raises(CaseError, match="--overwrite"):
        run(make_case(), tmp_path)
    assert contents(tmp_path) == before
    assert run(make_case(steps=1), tmp_path, overwrite=True).times.tolist() == [3]
    assert [path.name for path in tmp_path.glob("fields/*.pvtu")] == ["step_000001.pvtu"]
    assert len(list(tmp_path.glob("checkpoint/*.npz"))) == 1
    assert all(path.read_text() == "mine" for path in mine)
    assert set(contents(tmp_path)) == {*files.our_files(tmp_path), *mine}


def test_bad_input_loses_nothing_and_leaves_nothing(tmp_path, monkeypatch):
    run(make_case(), tmp_path / "old")
    before = contents(tmp_path)

    def refuse(*arguments, **_):
        raise CaseError("the mesh is too coarse")

    install(monkeypatch, __init__=refuse)
    for name in ("old", "new"):
        with pytest.raises(CaseError, match="too coarse"):
            run(make_case(), tmp_path / name, overwrite=True)
    with pytest.raises(CaseError, match=r"limits\.cells"):
        run(make_case(limits=schema.Limits(cells=10)), tmp_path / "new")
    with pytest.raises(CaseError, match="it is a file"):
        run(make_case(), tmp_path / "old" / "history.csv")
    assert contents(tmp_path) == before
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize("error", [SolverError("no convergence"), ZeroDivisionError("a fault")])
def test_a_failure_is_recorded_with_the_steps_before_it(tmp_path, monkeypatch, error):
    def fail(simulation):
        if simulation.time == 1.5:
            raise error

    install(monkeypatch, before_step=fail)
    with pytest.raises(type(error)):
        run(make_case(), tmp_path)
    results = load_results(tmp_path)
    assert (results.summary["status"], results.summary["message"]) == ("failed", str(error))
    assert results.history["time"].tolist() == [0.5, 1, 1.5]
    assert len(results.cracks["x"]) > 0


def test_warnings_are_printed_once_as_they_arise_and_a_log_gets_plain_lines(
    tmp_path, monkeypatch, capsys
):
    printed = []

    def warn(simulation):
        printed.append(capsys.readouterr())
        simulation.warnings.append("near the boundary")

    install(monkeypatch, before_step=warn)
    results = run(make_case(steps=3, warnings=("odd value",)), tmp_path)
    assert [p.err for p in printed] == ["warning: odd value\n", "warning: near the boundary\n", ""]
    assert results.summary["warnings"] == ["odd value", "near the boundary"]
    assert printed[1].out.startswith(" 33%  t = 1 s") and printed[1].out.endswith("\n")


def test_a_terminal_gets_one_line_that_updates(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    run(make_case(), tmp_path)
    assert [line.count("\r") for line in capsys.readouterr().out.split("\n")] == [0, 6, 0, 0]


def test_a_probes_name_is_no_formula_in_a_spreadsheet(tmp_path):
    case = make_case()
    name = '=SUM(1,"2")'
    case = dataclasses.replace(case, probes=(schema.Probe(name, (5.0, 5.0)),))
    assert f"{name}.pressure" in run(case, tmp_path).history
    with (tmp_path / "history.csv").open() as file:
        assert f"'{name}.pressure" in next(csv.reader(file))


NAMES = st.text("ab.,'\"=+-@ é", min_size=1, max_size=4)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.lists(st.dictionaries(NAMES, st.floats(), max_size=3), min_size=1, max_size=5))
def test_a_history_reads_back_exactly_even_if_its_columns_change(tmp_path_factory, rows):
    path = tmp_path_factory.mktemp("table") / "history.csv"
    rows = [{"time": float(step)} | row for step, row in enumerate(rows) for _ in range(2)]
    names = []
    for count in range(len(rows)):
        names = tables.extend_history(path, rows[: count + 1], names)
    with path.open("a") as file:
        file.write("9,1")  # A row that a killed run did not finish.
    table = tables.read_table(path)
    assert set(table) == {name for row in rows for name in row}
    for name, column in table.items():
        np.testing.assert_array_equal(column, [row.get(name, math.nan) for row in rows])


@pytest.mark.parametrize(
    "name",
    ["summary.json", "history.csv", "cracks.csv", "fields.pvd", "fields/step_000006_rank0.vtu"],
)
def test_a_damaged_file_is_named(tmp_path, name):
    run(make_case(), tmp_path)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:9])
    with pytest.raises(CaseError, match=name):
        load_results(tmp_path).fields()


def test_results_that_are_missing_or_too_new_are_refused(tmp_path):
    with pytest.raises(CaseError, match="holds no results"):
        load_results(tmp_path)
    (tmp_path / "summary.json").write_text('{"format_version": 2}')
    with pytest.raises(CaseError, match="newer"):
        load_results(tmp_path)
