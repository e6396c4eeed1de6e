"""Records, maps and meshes as other programs save them."""

import json

import meshio
import numpy as np
import pyogrio
import pytest
import shapely
from cases import solve
from test_case_load import BASE

from phasefield_hf import CaseError, load_case, run
from phasefield_hf.case import schedules
from phasefield_hf.cli.check import check_case
from phasefield_hf.mesh.gmsh_session import gmsh_session
from phasefield_hf.mesh.readers.imported import read_mesh

BPM = 0.158987294928 / 60 / 10
ROCK = {"youngs_modulus": 20e9, "poissons_ratio": 0.25}


@pytest.fixture
def saved(tmp_path):
    def save(name, text, encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding)
        return tmp_path / name

    return save


def pumped(schedule, **more):
    return load_case(BASE, {"injection.0.schedule": schedule, "domain.height": 10} | more)


@pytest.mark.parametrize(
    "stamps",
    [
        "2024-03-05 23:59:30|2024-03-05 23:59:50|2024-03-06 00:00:20",
        "2024-03-31T00:59:30Z|2024-03-31T01:59:50+01:00|2024-03-31T03:00:20+02:00",
        "23:59:30|23:59:50|00:00:20",
        "3/5/2024 11:59:30 PM|3/5/2024 11:59:50 PM|3/6/2024 12:00:20 AM",
        "05.03.24 23:59:30.5|05.03.24 23:59:50.5|06.03.24 00:00:20.5",
        "31-Dec-2023 23:59:30|31-Dec-2023 23:59:50|01-Jan-2024 00:00:20",
    ],
)
def test_clock_times_count_from_the_first_row(saved, stamps):
    rows = [f"{t},4100,{q}" for t, q in zip(stamps.split("|"), (0.4, 0.2, 0), strict=True)]
    case = pumped(saved("a.csv", "\n".join(["Time,Treating Pressure (psi),Rate (bpm)", *rows])))
    assert np.allclose(case.injections[0].schedule, [(0, 0.4 * BPM), (20, 0.2 * BPM), (50, 0)])
    assert not case.warnings


LOG = """Date\tTime\tTreating Pressure\tCMT Return Rate\tFlow Rate\tDensity
mm/dd/yyyy\thh:mm:ss\tbars\tl/min\tl/min\tsgu
____\t______\t____\t____
01/02/2024\t10:00:00\t5\t1.5\t60.0\t1.07
01/02/2024\t10:00:05\tStart pumping, Vol = 0.20 m3
01/02/2024\t10:00:10\t80\t3.0\t-999.25\t1.07
Stage 2
01/02/2024\t10:00:20\t65\t0.0\t0.0\t1.07
"""


def test_a_unit_s_log_gives_a_schedule_and_a_measured_pressure(saved, capsys):
    log = saved("job.txt", LOG)
    measured = {"file": log, "offset": "10 MPa", "start": "10 s"}
    case = pumped(log, **{"injection.0.measured_pressure": measured})
    assert np.allclose(case.injections[0].schedule, [(0, 1e-4), (20, 0)])
    assert np.allclose(case.injections[0].measured_pressure, [(0, 18e6), (10, 16.5e6)])
    said = "\n".join(case.warnings)
    assert "'Flow Rate' is taken as the rate, and not 'CMT Return Rate'" in said
    assert "1 row(s) have a time and words" in said and "line 6 has -999.25" in said
    check_case(case)
    assert "'Time' and 'Treating Pressure' of job.txt" in capsys.readouterr().out
    chosen = pumped({"file": log, "column": "cmt return rate"})
    assert np.allclose(chosen.injections[0].schedule, [(0, 2.5e-6), (10, 5e-6), (20, 0)])
    assert len(chosen.warnings) == 1


def test_a_measured_pressure_is_drawn_in_the_report(saved, tmp_path):
    record = {"file": saved("p.json", "[[0, 0], [1, 1.5], [9, 2]]"), "unit": "MPa"}
    well = {"point": [5, 5], "rate": 1e-6, "measured_pressure": record}
    case = {"domain": {"size": [10, 10]}, "rock": ROCK | {"permeability": 1e-15}}
    case |= {"fluid": {"viscosity": 1e-3}, "time": {"end": 2, "steps": 2}, "injection": [well]}
    case = load_case(case | {"boundary": {"top": {"pressure": 0}}})
    assert case.injections[0].measured_pressure == ((0, 0), (1, 1.5e6), (9, 2e6))
    run(case, tmp_path / "out", progress=False)
    assert (tmp_path / "out/plots/measured_0.png").exists()


def test_a_long_record_is_merged_and_keeps_its_volume(saved, monkeypatch):
    monkeypatch.setattr(schedules, "MOST_STAGES", 500)
    rates = np.repeat([1, 3, 0, 2], 1000) + np.random.default_rng(0).normal(0, 0.01, 4000).round(4)
    text = "time (s),rate (L/s)\n" + "\n".join(f"{t},{q:.4f}" for t, q in enumerate(rates))
    (well,) = pumped(saved("a.csv", text)).injections
    assert len(well.schedule) <= 101
    for time in (1000, 2500, 3999):
        assert well.volume(time) == pytest.approx(1e-4 * rates[:time].sum(), rel=1e-4)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.csv", "time,rate\n10:00,1\n10:30,0\n", "hours or minutes"),
        ("a.csv", "time,rate\n10:00:00,1\n09:00:00,0\n", "line 3: times must rise"),
        ("a.csv", "time,rate\n2024-02-30 10:00:00,1\n", "line 2: .* has no valid date"),
        ("a.csv", "time,rate\n0,-999.25\n", "missing sample"),
        ("a.json", '{"rate": 1}', "list of .time, value. pairs"),
        ("a.xlsx", "PK\3\4", "Office document"),
    ],
)
def test_a_record_s_true_fault_is_named(saved, name, text, message):
    with pytest.raises(CaseError, match=message):
        pumped(saved(name, text))


def test_a_case_in_a_windows_code_page_is_read(saved):
    text = 'title = "Grès à 20 °C"\n[domain]\nsize = ["300 µm", 1]\n[rock]\n'
    case = load_case(
        saved("c.toml", text + "youngs_modulus = 2e10\npoissons_ratio = 0.2", "cp1252")
    )
    assert (case.title, case.domain.size[0]) == ("Grès à 20 °C", pytest.approx(3e-4))


TRACES = [((4, 5), (6, 5)), ((12, 4), (12, 8), (15, 12))]
SHAPES = [shapely.LineString(TRACES[0]), shapely.MultiLineString(TRACES[1:]), shapely.Point(1, 1)]


def traces(file, **keys):
    return [c.points for c in load_case(BASE, {"network": [{"file": file, **keys}]}).cracks[1:]]


@pytest.mark.parametrize("suffix", ["geojson", "shp", "gpkg", "dxf"])
@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_traces_from_a_gis(tmp_path, suffix):
    shapes = SHAPES[:2] if suffix == "shp" else SHAPES
    pyogrio.raw.write(
        tmp_path / f"a.{suffix}", shapely.to_wkb(shapes), [], [], geometry_type="Unknown"
    )
    assert traces(tmp_path / f"a.{suffix}") == TRACES


def test_traces_as_well_known_text_and_from_a_drawing(saved):
    table = "WKT,set\n" + "".join(f'"{shape.wkt}",1\n' for shape in SHAPES)
    assert traces(saved("a.csv", table)) == TRACES
    drawing = """<svg xmlns="http://www.w3.org/2000/svg"><rect width="20" height="20"/>
    <line x1="4" y1="5" x2="6" y2="5"/>
    <g transform="translate(10)"><path d="m2 4 v4 l3 4"/></g></svg>"""
    assert traces(saved("a.svg", drawing)) == TRACES


def test_longitude_and_latitude_are_not_taken_for_metres(saved):
    line = json.dumps({"type": "LineString", "coordinates": [[7.591, 4.58], [7.592, 4.581]]})
    with pytest.raises(CaseError, match="degrees of longitude"):
        traces(saved("a.geojson", line))
    assert len(traces(saved("a.geojson", line), scale=1)) == 1


def test_polygons_are_cracks_in_3d_and_refused_in_2d(saved):
    square = ((6, 6, 10), (14, 6, 10), (14, 14, 10), (6, 14, 10))
    table = saved("a.csv", "0,0,0,20,20,20\n6,6,10,14,6,10,14,14,10,6,14,10\n")
    case = {"domain": {"size": [20] * 3}, "rock": ROCK}
    case["phase_field"] = {"length": 0.8, "propagate": False}
    for file in (table, saved("a.wkt", shapely.Polygon(square).wkt)):
        assert load_case(case | {"network": [{"file": file}]}).cracks[0].points == square
    with pytest.raises(CaseError, match=r"holds flat polygons.*the case is 2D"):
        traces(table)
    with pytest.raises(CaseError, match="line 1: is no polygon"):
        load_case(case | {"network": [{"file": saved("a.csv", "1 2 3 4\n")}]})


ABAQUS = """*Heading
** Two layers, in millimetres
*Node
1, 0, 0
2, 1000, 0
30, 0, 500
4, 1000, 500
5, 0, 1000
6, 1000, 1000
*Element, type=CPE4P, elset=soft
7, 1, 2, 4,
30
*Element, type=CPE3
8, 30, 4, 6
9, 30, 6, 5
*Elset, elset=stiff, generate
8, 9, 1
*Nset, nset=lid
5, 6
"""


def layered(mesh, stiff, top, scale):
    sides = {name: {"displacement": "roller"} for name in ("left", "right", "bottom")}
    case = {"domain": {"mesh": mesh, "scale": scale}, "rock": ROCK}
    case |= {"boundary": sides | {top: {"normal_load": 1e6}}}
    case |= {"region": [{"name": stiff, "youngs_modulus": 40e9}]}
    return load_case(case | {"probe": [{"name": "p", "point": [0.5, 1]}]})


def test_meshes_of_other_programs_have_their_regions_and_boundaries(saved, tmp_path):
    cases = [layered(saved("a.inp", ABAQUS), "stiff", "lid", "1 mm")]
    points = [[x, y, 0] for y in (0, 0.5, 1) for x in (0, 1)]
    cells = [("quad", [[0, 1, 3, 2], [2, 3, 5, 4]])]
    for suffix in ("vtu", "vtk"):
        meshio.Mesh(points, cells, cell_data={"MaterialIDs": [[0, 3]]}).write(
            tmp_path / f"a.{suffix}"
        )
        cases.append(layered(tmp_path / f"a.{suffix}", "3", "top", 1))
    for case in cases:
        settlement = 1e6 * (0.5 / 24e9 + 0.5 / 48e9)
        assert solve(case)[1]["p.displacement_y"] == pytest.approx(-settlement)
    with pytest.raises(CaseError, match=r"cannot be read as \.vtu"):
        read_mesh(layered(saved("b.vtu", "<no"), "3", "top", 1))


@pytest.mark.parametrize("suffix", ["unv", "med", "mesh", "bdf", "su2", "f3grid"])
def test_a_mesh_that_gmsh_or_meshio_has_exported_is_read_whole(suffix, tmp_path):
    path, solid = tmp_path / f"a.{suffix}", suffix == "f3grid"
    with gmsh_session() as gmsh:
        shapes = gmsh.model.occ
        body = shapes.addBox(0, 0, 0, 2, 1, 1) if solid else shapes.addRectangle(0, 0, 0, 2, 1)
        shapes.synchronize()
        gmsh.model.addPhysicalGroup(2 + solid, [body], name="rock")
        gmsh.model.mesh.generate(2 + solid)
        count = len(gmsh.model.mesh.getElements(2 + solid)[1][0])
        gmsh.write(str(tmp_path / "a.vtk" if solid else path))
    if solid:
        source = meshio.read(tmp_path / "a.vtk")
        meshio.Mesh(source.points, source.cells).write(path)
    data = read_mesh(load_case({"domain": {"mesh": path}, "rock": ROCK}))[0]
    assert len(data.cells) == count
    assert np.ptp(data.points, axis=0) == pytest.approx([2, 1, 1][: 2 + solid])


def square(x, y, side):
    corners = [(x, y), (x + side, y), (x + side, y + side), (x, y + side)]
    text = "".join(
        f"Point({k}) = {{{a}, {b}, 0, {side / 8}}};" for k, (a, b) in enumerate(corners, 1)
    )
    text += "".join(f"Line({k}) = {{{k}, {k % 4 + 1}}};" for k in range(1, 5))
    return text + "Curve Loop(1) = {1:4}; Plane Surface(1) = {1};\n"


def cracked(mesh, x, y):
    crack = {"points": [[x - 0.01, y], [x + 0.01, y]], "pressure": 1e6}
    case = {"domain": {"mesh": mesh}, "rock": ROCK, "crack": [crack], "mesh": {"refinement": 2}}
    return load_case(case | {"phase_field": {"length": 0.002, "propagate": False}})


def test_a_recipe_s_scaling_factor_holds_and_its_lack_draws_a_warning(saved, capsys):
    scaled = saved("a.geo", square(0, 0, 300) + "Mesh.ScalingFactor = 0.001;")
    check_case(cracked(scaled, 0.15, 0.15))
    out, error = capsys.readouterr()
    assert "[0, 0.3] x [0, 0.3] m" in out and not error
    check_case(cracked(saved("b.geo", square(0, 0, 300)), 0.15, 0.15))
    assert 'domain.scale = "1 mm"' in capsys.readouterr().err


def test_a_mesh_in_map_coordinates_gives_the_result_at_the_origin(tmp_path):
    volumes = []
    for x, y in ((0, 0), (500000, 6700000)):
        points = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0.0]]) + np.array([x, y, 0])
        meshio.Mesh(points, [("quad", [[0, 1, 2, 3]])]).write(tmp_path / "a.vtu")
        volumes += [*solve(cracked(tmp_path / "a.vtu", x + 0.4701, y + 0.5301))[1]["crack_volume"]]
    assert volumes[1] == pytest.approx(volumes[0], rel=2e-3)
