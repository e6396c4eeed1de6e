"""Nothing in a user's file is dropped, misread or written over in silence."""

import json
import sqlite3

import ezdxf
import numpy as np
import pyogrio
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from test_case_load import BASE
from test_field_files import ROCK, pumped, saved, traces  # noqa: F401

from phasefield_hf import CaseError, load_case, run
from phasefield_hf.case.readers import thinning
from phasefield_hf.case.units import UnitError, to_si
from phasefield_hf.cli.main import execute
from phasefield_hf.mesh.readers.gmsh_file import read_file
from phasefield_hf.mesh.readers.imported import read_mesh

# ruff: noqa: F811
SEEDED = settings(max_examples=25, derandomize=True, deadline=None, database=None)
RECORD = "time (s),rate (m2/s)\n0,1e-4\n9,0\n"


@pytest.mark.parametrize("flags", [{}, {"overwrite": True}, {"resume": True}])
def test_a_run_never_writes_over_its_inputs(saved, tmp_path, flags):
    record = saved("history.csv", RECORD)
    with pytest.raises(CaseError, match=r"reads .*history\.csv, which this command would write"):
        run(pumped(record), tmp_path, **flags)
    assert record.read_text() == RECORD and list(tmp_path.iterdir()) == [record]


WELL = """[domain]\nsize = [10, 10]\n[fluid]\nviscosity = 1e-3\n[time]\nend = 20\nsteps = 1
[rock]\nyoungs_modulus = 1e10\npoissons_ratio = 0.2\npermeability = 1e-15\nbiot_coefficient = 1
[[region]]\ncentre = [3, 3]\nradius = 1\n[[injection]]\npoint = [5, 5]\nschedule = "{}"\n"""


def test_nor_does_a_sweep_or_a_picture(saved, tmp_path):
    for name, command in {
        "sweep.csv": ["sweep", "-o", tmp_path, "--overwrite", "--vary", "time.end=1,2"],
        "a.png": ["check", "--plot", tmp_path / "a.png"],
    }.items():
        record, case = saved(name, RECORD), saved("case.toml", WELL.format(name))
        assert execute([command[0], str(case), *map(str, command[1:])]) == 2
        assert record.read_text() == RECORD
    assert execute(["check", str(case), "--plot", str(tmp_path / "b.png")]) == 0
    assert (tmp_path / "b.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "row", ["1800,,shut in", "1800,off", "1800,n/a,main stage", "1800,all off"]
)
def test_a_row_with_a_time_is_no_remark(saved, row):
    with pytest.raises(CaseError, match="line 3"):
        pumped(saved("a.csv", f"time (s),rate (bbl/min),stage\n0,0.25,pad\n{row}\n"))


def test_elapsed_time_is_taken_before_a_clock_and_a_key_chooses(saved):
    rows = "Time,Elapsed Time (s),Rate (L/s)\n10:15:00,0,6\n10:15:00,20,3\n10:16:00,70,0\n"
    case = pumped(record := saved("a.csv", rows))
    assert [time for time, _ in case.injections[0].schedule] == [0, 20, 70]
    assert "and not 'Time'" in case.warnings[0]
    chosen = pumped({"file": record, "time": "Time"})
    assert [time for time, _ in chosen.injections[0].schedule] == [0, 60] and not chosen.warnings


@SEEDED
@given(st.integers(0, 2**31), st.integers(1, 4998))
def test_a_thinned_pressure_keeps_its_peaks(seed, row):
    values = np.cumsum(np.random.default_rng(seed).normal(size=5000))
    values[row] += 500
    times, kept = np.transpose(thinning.with_peaks(np.arange(5000.0), values, 200))
    assert len(kept) <= 400 and (kept.min(), kept.max()) == (values.min(), values.max())
    assert np.abs(np.interp(np.arange(5000), times, kept) - values).max() < 40


GALLON, BARREL, PSI, FOOT = 3.785411784e-3, 0.158987294928, 6894.757293, 0.3048
UNITS = {
    "m3/s": {"lpm": 1e-3 / 60, "L/s": 1e-3, "m3/hr": 1 / 3600, "bwpd": BARREL / 86400},
    "Pa": {"psig": PSI, "psia": PSI, "barg": 1e5, "bar(a)": 1e5, "MPa": 1e6, "kPag": 1e3},
    "m": {"ftUS": 1200 / 3937, "US survey foot": 1200 / 3937, "km": 1e3, "mm": 1e-3, "ft": FOOT},
    "kg/m3": {"ppg": 119.8264, "g/cc": 1e3, "sg": 1e3, "pcf": 16.01846, "lbm/gal": 119.8264},
    "Pa s": {"cP": 1e-3, "cps": 1e-3, "mPa.s": 1e-3, "Pa.s": 1},
    "m2": {"mD": 9.869233e-16},
}
UNITS["m3/s"] |= {"gph": GALLON / 3600, "cfs": FOOT**3, "MGD": 1e6 * GALLON / 86400}
UNITS["m3/s"] |= {"m3/d": 1 / 86400, "bbl per min": BARREL / 60, "US gal/min": GALLON / 60}
UNITS["Pa"] |= {"kgf/cm2": 98066.5, "ksi": 1e3 * PSI, "mH2O": 9806.65, "Mpsi": 1e6 * PSI}


@pytest.mark.parametrize("wanted", UNITS)
def test_field_units_are_read_in_any_letter_case(wanted):
    for unit, size in UNITS[wanted].items():
        for spelling in (unit, unit.lower(), unit.upper()):
            assert to_si(f"1 {spelling}", wanted) == approx(size, rel=1e-6), spelling


@pytest.mark.parametrize("unit", ["Mgal/d", "mbbl/d", "MMBBL/D", "ML/MIN", "Mcf/d"])
def test_a_unit_that_has_meant_two_sizes_is_refused(unit):
    with pytest.raises(UnitError, match="ambiguous"):
        to_si(f"1 {unit}", "m3/s")


LINE = [[20, 30], [40, 30]]


@pytest.mark.parametrize("suffix", ["geojson", "shp", "gpkg"])
def test_a_map_in_feet_is_turned_into_metres(tmp_path, suffix):
    stored, path = shapely.to_wkb([shapely.LineString(LINE)]), tmp_path / f"a.{suffix}"
    pyogrio.raw.write(path, stored, [], [], geometry_type="LineString", crs="EPSG:2277")
    assert np.array(traces(path)[0]) == approx(np.multiply(LINE, 1200 / 3937))
    assert np.array(traces(path, scale="1 ft")[0]) == approx(np.multiply(LINE, FOOT))


def test_a_drawing_has_its_unit_its_layers_and_nothing_hidden(saved, tmp_path):
    drawing = ezdxf.new(units=2)
    drawing.layers.add("frozen").freeze()
    drawing.layers.add("off").off()
    drawing.blocks.new("mark").add_line((0, 0), (9, 0))
    space = drawing.modelspace()
    space.add_line(*LINE, dxfattribs={"layer": "traces"})
    space.add_blockref("mark", (30, 10), dxfattribs={"layer": "faults"})
    space.add_blockref("mark", (30, 20), dxfattribs={"layer": "frozen"})
    space.add_line((1, 1), (9, 1), dxfattribs={"layer": "off"})
    space.add_line((1, 2), (9, 2), dxfattribs={"invisible": 1})
    drawing.layout().add_line((1, 3), (9, 3))
    drawing.saveas(path := tmp_path / "a.dxf")
    assert np.array(traces(path)) == approx(FOOT * np.array([LINE, [[30, 10], [39, 10]]]))
    assert len(traces(path, layer="Faults")) == 1
    with pytest.raises(CaseError, match="The layers are: traces, faults"):
        traces(path, layer="joints")
    page = """<svg xmlns="http://www.w3.org/2000/svg"><path d="M 4,5 H 6"/>
    <g visibility="hidden"><path d="M 1,1 H 6"/></g><path opacity="0" d="M 1,2 H 6"/>
    <marker><path d="M 1,3 H 6"/></marker><symbol><path d="M 1,4 H 6"/></symbol></svg>"""
    case = load_case(BASE, {"network": [{"file": saved("a.svg", page)}]})
    assert [crack.points for crack in case.cracks[1:]] == [((4, 5), (6, 5))]
    assert "4 hidden passed over" in case.notes[0]


def test_an_outline_among_traces_is_no_crack(saved):
    shapes = shapely.box(1, 1, 15, 15), shapely.LineString([(4, 5), (6, 5)])
    features = [{"geometry": shapely.geometry.mapping(shape)} for shape in shapes]
    path = saved("a.geojson", json.dumps({"features": features}))
    case = load_case(BASE, {"network": [{"file": path}]})
    assert len(case.cracks) == 2 and "1 polygon(s)" in case.warnings[0]


def test_a_map_that_points_to_another_file_is_refused(saved, tmp_path):
    link = {"type": "link", "properties": {"href": str(saved("other.prj", ""))}}
    with pytest.raises(CaseError, match="is not followed"):
        traces(
            saved("a.geojson", json.dumps({"type": "LineString", "coordinates": LINE, "crs": link}))
        )
    base = sqlite3.connect(tmp_path / "a.gpkg")
    base.execute("CREATE VIEW elsewhere AS SELECT 1")
    base.close()
    with pytest.raises(CaseError, match="'elsewhere' is a view"):
        traces(tmp_path / "a.gpkg")
    with pytest.raises(CaseError, match="cannot be read"):
        traces(saved("a.shp", "<OGRVRTDataSource/>"))


def in_space(path, **keys):
    case = {"domain": {"size": [20] * 3}, "rock": ROCK, "network": [{"file": path, **keys}]}
    return load_case(case | {"phase_field": {"length": 0.1, "propagate": False}})


def test_nine_numbers_are_an_ellipse_or_a_triangle(saved):
    path = saved("a.csv", f"0,0,0,20,20,20\n10,10,10,5,4,0,{np.pi / 2},{np.pi / 2},16\n")
    case = in_space(path)
    assert np.ptp(case.cracks[0].points, axis=0) == approx([0, 8, 10], abs=1e-9)
    assert "read as ellipses" in case.warnings[0]
    assert len(in_space(path, layout="polygons").cracks[0].points) == 3


HEIGHTS = st.lists(st.integers(1, 1900), min_size=1, max_size=4, unique=True)


@SEEDED
@given(HEIGHTS, st.integers(3, 9), st.booleans(), st.booleans())
def test_a_generated_network_is_read_whole_or_refused(tmp_path_factory, heights, count, fab, cut):
    turns = np.linspace(0, 2 * np.pi, count, endpoint=False)
    ring = np.round(10 + 4 * np.c_[np.cos(turns), np.sin(turns)], 3).tolist()
    polygons = [tuple((x, y, z / 100) for x, y in ring) for z in heights]
    lines = [f"nPolygons: {len(heights)}"]
    lines += [f"{count} " + " ".join("{%r, %r, %r}" % p for p in each) for each in polygons]  # noqa: UP031
    if fab:
        lines = ["BEGIN FORMAT", f"No_Fractures = {len(heights)}", "END FORMAT", "BEGIN FRACTURE"]
        for k, each in enumerate(polygons, 1):
            corners = [f"{i} {x} {y} {z}" for i, (x, y, z) in enumerate(each, 1)]
            lines += [f"{k} {count} 1 1e-4", *corners, "0 0 0 1"]
        lines.append("END FRACTURE")
    (path := tmp_path_factory.mktemp("dfn") / "a.dat").write_text(
        "\n".join(lines[: -1 if cut else None])
    )
    if cut:
        with pytest.raises(CaseError, match="Export it again"):
            in_space(path)
    else:
        assert [crack.points for crack in in_space(path).cracks] == polygons


def corners_of(path):
    points, blocks = read_file(path)
    return points[np.concatenate([b.corners for b in blocks[2] if not b.groups])][..., :2]


def nastran(style, name, *fields):
    if style == "free":
        return (
            ",".join(map(str, (name, *fields[:8]))) + "\n" + ",".join(map(str, ("", *fields[8:])))
        )
    width, star = (16, "*") if style == "large" else (8, "")
    rows = [fields[k : k + 64 // width] for k in range(0, len(fields), 64 // width)]
    heads = [name + star] + [star or "+"] * len(rows)
    return "\n".join(
        f"{head:8}" + "".join(f"{cell!s:>{width}}" for cell in row)
        for head, row in zip(heads, rows, strict=False)
    )


@SEEDED
@given(
    st.sampled_from(["free", "small", "large", "abaqus"]),
    st.lists(st.integers(1, 9999), min_size=4, max_size=4, unique=True),
    st.sampled_from("RC"),
    st.integers(-90, 90),
)
def test_a_mesh_is_read_in_any_style_and_system(tmp_path_factory, style, labels, system, shift):
    given = np.array([[1.0, 0.0], [2.5, 0.0], [2.5, 45.0], [1.0, 45.0]])
    expected = given
    if system == "C":
        expected = given[:, :1] * np.c_[np.cos(turn := np.radians(given[:, 1])), np.sin(turn)]
    nodes = list(zip(labels, given.tolist(), strict=True))
    if style == "abaqus":
        lines = [f"*Node, system={system}", *(f"{k}, {x}, {y or ''}" for k, (x, y) in nodes)]
        lines += ["*Element, type=CPEG4R", ", ".join(map(str, [7, *labels]))]
    else:  # Its x axis is the basic y axis.
        frame = (5, "", float(shift), 0.0, 0.0, float(shift), 0.0, "1.+0", float(shift), 1.0, 0.0)
        lines = [nastran(style, f"CORD2{system}", *frame), "$ a remark"]
        lines += [nastran(style, "GRID", k, 5, x, y, 0.0) for k, (x, y) in nodes]
        lines.append(nastran(style, "CQUAD4", 7, 1, *labels, 30.0))
        expected = np.c_[shift - expected[:, 1], expected[:, 0]]
    path = tmp_path_factory.mktemp("mesh") / ("a.inp" if style == "abaqus" else "a.bdf")
    path.write_text("\n".join(lines))
    assert corners_of(path)[0] == approx(expected[[0, 1, 3, 2]])


NODES = "*NODE\n1, 0, 0\n2, 1, 0\n3, 0, 1\n*ELEMENT, TYPE=CPE3\n1, 1, 2, 3\n"


@pytest.mark.parametrize(
    ("name", "text", "named"),
    [
        ("a.inp", NODES + "*ELGEN\n1, 4, 2, 1\n", r"\*ELGEN"),
        ("a.inp", NODES + "*ELEMENT, TYPE=COH2D4\n2, 1, 2, 3, 3\n", "COH2D4"),
        ("a.inp", "*SYSTEM\n1, 0, 0\n" + NODES, r"\*SYSTEM"),
        ("a.inp", f"*PART\n{NODES}*PART\n", r"more than one \*PART"),
        ("a.bdf", "INCLUDE 'more.bdf'\n", "INCLUDE"),
        ("a.bdf", "GRID,1,3,0.,0.,0.\nCORD1R,3,1,2,3\n", "CORD1R"),
        ("a.bdf", "CTRIAX6,1,1,1,2,3\n", "CTRIAX6"),
        ("a.bdf", "$ nothing\n", "no 2D cells"),
        ("a.f3grid", "G 1 0 0 0\nZ B7 1 1 1 1 1 1 1 1\n", "Z B7"),
        ("a.su2", "NZONE= 2\nNPOIN= 0\nNPOIN= 0\n", "NZONE"),
    ],
)
def test_what_is_not_read_is_refused_by_name(saved, name, text, named):
    with pytest.raises(CaseError, match=named):
        read_mesh(load_case({"domain": {"mesh": saved(name, text)}, "rock": ROCK}))


@pytest.mark.parametrize("binary", [False, True])
def test_flac3d_s_groups_are_on_their_own_zones(saved, tmp_path, binary):
    points = [[x, y, z] for z in range(3) for y in (0, 1) for x in (0, 1)]
    text = "".join(f"G {k} {x} {y} {z}\n" for k, (x, y, z) in enumerate(points, 1))
    text += "Z B8 1 1 2 3 5 4 7 6 8\nZ B8 2 5 6 7 9 8 11 10 12\nF Q4 1 1 2 4 3\n"
    path = saved("a.f3grid", text + 'ZGROUP "shale" SLOT 1\n 1\nFGROUP "base" SLOT 1\n 1\n')
    if binary:

        def packed(*numbers):
            return np.array(numbers, "<u4").tobytes()

        def group(name):
            sized = b"".join(len(w).to_bytes(2, "little") + w for w in (name, b"1"))
            return packed(1) + sized + packed(1, 1)

        rows = [packed(k) + np.array(p, "<f8").tobytes() for k, p in enumerate(points, 1)]
        zones = packed(2, 1, 8, 1, 2, 3, 5, 4, 7, 6, 8, 2, 8, 5, 6, 7, 9, 8, 11, 10, 12)
        faces = packed(1, 1, 4, 1, 2, 4, 3) + group(b"base")
        path.write_bytes(packed(1, 0, 12) + b"".join(rows) + zones + group(b"shale") + faces)
    mesh = read_mesh(
        load_case({"domain": {"mesh": path}, "rock": ROCK, "mesh": {"adaptive": False}})
    )[0]
    for name in ("shale", "zone:shale:1"):
        cells = mesh.cells[np.isin(mesh.cell_data["region"], mesh.regions[name])]
        assert mesh.points[cells].mean(axis=1) == approx(np.full((1, 3), 0.5))
    assert "base" in mesh.boundaries


def test_a_file_that_dolfinx_wrote_is_read(tmp_path):
    from dolfinx import io, mesh
    from mpi4py import MPI

    with io.VTKFile(MPI.COMM_SELF, tmp_path / "a.pvd", "w") as file:
        file.write_mesh(mesh.create_unit_square(MPI.COMM_SELF, 4, 4))
    corners = corners_of(next(tmp_path.glob("*.vtu")))
    assert np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) == approx(np.full(32, 1 / 16))


def test_su2_s_markers_have_their_names(saved):
    text = "NDIME= 2\nNELEM= 1\n5 0 1 2\nNPOIN= 3\n0 0\n1 0\n0 1\n"
    path = saved("a.su2", text + "NMARK= 1\nMARKER_TAG= slope\nMARKER_ELEMS= 1\n3 1 2\n")
    assert "slope" in read_mesh(load_case({"domain": {"mesh": path}, "rock": ROCK}))[0].boundaries


def test_settings_without_a_limit_are_refused(saved):
    with pytest.raises(CaseError, match=r"time\.steps: is 1,000,000,000"):
        load_case(BASE, {"time.steps": 10**9})
    with pytest.raises(CaseError, match=r"solver\.petsc: is nested"):
        load_case(saved("a.toml", f"[solver.petsc{'.a' * 3000}]\nb = 1"))
    with pytest.raises(CaseError, match=r"solver\.petsc: is nested"):
        load_case(BASE, {"solver.petsc" + ".a" * 3000: 1})
