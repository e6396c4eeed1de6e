"""Case, network and schedule files, as people save them."""

import contextlib
import math
import random
from dataclasses import replace
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from test_case_load import BASE

from phasefield_hf.case import geometry
from phasefield_hf.case.networks import read_traces
from phasefield_hf.cli.arguments import TEMPLATES
from phasefield_hf.errors import CaseError
from phasefield_hf.load import load_case

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=150)
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
CASE = (TEMPLATES / "injection.toml").read_text()


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("readers") / "input.txt"


def with_network(file, text, **keys):
    file.write_text(text)
    return load_case(BASE, {"network": [{"file": file, **keys}]})


def with_schedule(file, text):
    file.write_text(text)
    return load_case(BASE, {"injection.0.schedule": file, "domain.height": 10})


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_a_case_reads_the_same_however_it_is_saved(file, encoding, newline):
    file.write_text(CASE)
    clean = load_case(file)
    typed = "# Grès\n" + CASE.replace("[rock]", "[Rock]").replace("porosity", "POROSITY")
    file.write_text(typed, encoding=encoding, newline=newline)
    assert load_case(file) == clean


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("porosity = 0,05", "decimal point, not a comma"),
        ("porosity = .05", "digit on each side"),
        ("density = 2500 kg/m3", "in quotes"),
        ("density = \u201c2500 kg/m3\u201d", "straight quotes"),
        ('file = "C:\\Users\\traces.csv"', "forward slashes"),
        ("porosity = 0.05\nPorosity = 0.1", "given twice"),
    ],
)
def test_a_typing_slip_is_explained(file, line, message):
    file.write_text(CASE.replace("porosity = 0.05", line))
    with pytest.raises(CaseError, match=message):
        load_case(file)


def test_files_are_found_beside_the_case(tmp_path):
    (tmp_path / "maps").mkdir()
    (tmp_path / "maps" / "t.txt").write_text("1 1 9 9\n")
    (tmp_path / "case.toml").write_text(CASE + "[[network]]\nfile = 'maps\\t.txt'\n")
    assert load_case(tmp_path / "case.toml").cracks[1].points == ((1, 1), (9, 9))


# Never three decimals: a file with nothing else is ambiguous in some styles.
COORDINATES = st.integers(-(10**6), 10**6).map(lambda number: number / 100)
POINTS = st.tuples(COORDINATES, COORDINATES)
STYLES = st.fixed_dictionaries(
    {
        "marks": st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
        "encoding": st.sampled_from(ENCODINGS),
        "newline": st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
        "title": st.sampled_from(["", "Relevé north of the old quarry road\n\n", "# 3 of 12\n"]),
        "case": st.sampled_from([str.upper, str.lower]),
        "quote": st.sampled_from(["", '"']),
        "trailing": st.integers(0, 2),
    }
)


def save(file, header, rows, style):
    separator, mark = style["marks"]
    cells = [[style["case"](name) for name in header]] if header else []
    cells += [[str(value).replace(".", mark) for value in row] for row in rows]
    lines = [
        separator.join(style["quote"] + cell + style["quote"] for cell in row)
        + separator * style["trailing"]
        for row in cells
    ]
    text = (style["title"] + "\n".join(lines)).replace("\n", style["newline"])
    file.write_bytes(text.encode(style["encoding"]))


@SEEDED
@given(st.lists(st.lists(POINTS, min_size=2, max_size=4), min_size=1, max_size=4), STYLES)
def test_traces_survive_every_layout_and_style(file, traces, style):
    def read_back(header, rows):
        save(file, header, rows, style)
        return [points for _, points in read_traces(file)]

    assert read_back([], [sum(points, ()) for points in traces]) == traces
    rows = [(number, *point) for number, points in enumerate(traces) for point in points]
    assert read_back(["FID", "PT_X", "PT_Y"], rows) == traces
    rows = [(*points[1], number, *points[0]) for number, points in enumerate(traces)]
    header = ["END_X", "END_Y", "FID", "START_X", "START_Y"]
    assert read_back(header, rows) == [points[:2] for points in traces]


@SEEDED
@given(st.dictionaries(COORDINATES.map(abs), COORDINATES, min_size=1, max_size=5), STYLES)
def test_a_schedule_survives_every_style(file, stages, style):
    rows = sorted(stages.items())
    save(file, ["Time (min)", "Rate [m3/h]"], rows, style)
    case = load_case(BASE, {"injection.0.schedule": file, "domain.height": 10})
    expected = [(60 * time, pytest.approx(rate / 36000)) for time, rate in rows]
    assert list(case.injections[0].schedule) == expected


@pytest.mark.parametrize(
    "text",
    [
        "Stage,Slurry Rate (L/s),Elapsed Time (min)\npad,1.5,0\nend,0,20\n",
        "time_min,rate_L_per_s\n0,1.5\n20,0\n",
        "time;rate\nmin;L/s\n0;1,5\n20;0\n",
        "sep=;\nWell;7;2024\nt [s];Q [L/s]\n0;1,5\n1.200;0\n;\n",
        'time (s),rate (L/s)\n0,1.5\n"1,200",0\n',
        '"Time\n(min)","Rate\n(L/s)",note\n0,1.5,"two\nlines"\n20,0\n',
        "# t (min) q (L/s)\n0 1.5\n20 1.5\n20 0\n",
        "time (min),rate (L/s)\n# time is local, rate is total\n0,1.5\n20,0\n",
    ],
)
def test_forms_of_one_schedule(file, text):
    case = with_schedule(file, text)
    assert case.injections[0].schedule == ((0, pytest.approx(1.5e-4)), (1200, 0))
    assert not case.warnings


def test_a_schedule_without_units_is_si_and_says_so(file):
    case = with_schedule(file, "0,1e-4\n2,0\n")
    assert case.injections[0].schedule == ((0, 1e-4), (2, 0))
    assert "time (s), rate (m2/s)" in case.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time;rate\n0;1,250\n", "line 2: '1,250' may hold a decimal mark or a thousands"),
        ("time;rate\n0;1,5\n2.5;1\n", "decimal comma, but '2.5' on line 3"),
        ("time,rate\n0,1,5\n", "line 2: has more cells than the header. Are there decimal commas"),
        ("time,rate\n0,n/a\n1,2\n", "line 2: 'n/a' is not a number"),
        ("time,rate\n#REF!,1\n1,2\n", "line 2: '#REF!' is not a number"),
        ("time,rate\n0 min,1 bpm\n", "Units go in the header"),
        ("time,rate\n0,1\n5,\n", "line 3: has an empty cell"),
        ("time,rate\n5,1\n2,1\n", "line 3: times must rise"),
        ("time,rate (kg/s)\n0,1\n", "give a volume rate"),
        ("Duration (min),Rate (bpm)\n5,1\n", "line 1: expected a header"),
        ("time,rate\n", "no rows of numbers"),
        ("PK\3\4\0\0\0\0 a spreadsheet, not its CSV", "not a text file"),
    ],
)
def test_a_doubtful_schedule_is_refused(file, text, message):
    with pytest.raises(CaseError, match=message):
        with_schedule(file, text)


@pytest.mark.parametrize(
    "text",
    [
        "# FID,START_X,START_Y,END_X,END_Y,TAG\n0,1,2,3,4,7\n",
        "7,1,2,3,4\n",
        "7,1,2\n7,3,4\n",
        "# x1 y1 x2 y2 ... xn yn\n1 2 1 2 3 4\n",
        "id,x (cm),y (cm)\nA,100,200\nA,300,400\n",
    ],
)
def test_forms_of_one_trace(file, text):
    assert with_network(file, text).cracks[1].points == ((1, 2), (3, 4))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 2 3 4\n1 2 3\n", "line 2: has 3 numbers"),
        ("FID,START_X,START_Y,END_X\n1,1,2,3\n", "END_Y is missing"),
        ("FID,PT_X,PT_Y,PT_Z\n1,1,2,3\n1,2,3,4\n", "'PT_Z' cannot be used"),
        ("id,x,y,pt_x\n1,2,3,4\n", "could both be PT_X"),
        ("x,y\n1,2\n3,4\n", "FID is missing"),
        ("east,north,strike,length\n1,2,30,4\n", "headings are not known"),
        ("east north strike length\n1 2 30 4\n", "headings are not known"),
        ("100 100 200 300\n", "x = 100 to 200 and y = 100 to 300, all outside"),
        ("1 2\n3 4\n", "no trace of any length"),
    ],
)
def test_a_doubtful_network_is_refused(file, text, message):
    with pytest.raises(CaseError, match=message):
        with_network(file, text)


def test_scale_comes_before_offset_and_pressure_goes_to_every_trace(file):
    case = with_network(file, "10 20 30 40\n", scale=["10 cm", "-10 cm"], offset=[1, 9])
    assert case.cracks[1].points == ((2, 7), (4, 5))
    network = {"network": [{"file": file, "scale": 0.1, "pressure": "1 MPa"}]}
    case = load_case(BASE, network | {"crack": None, "injection": None})
    assert [crack.pressure for crack in case.cracks] == [1e6]


def test_odd_traces_are_dropped_or_clipped_and_named(file):
    rows = ["1 1 5 5", "5 5 1 1", "1 5 5 1", "30 1 40 1", "2 2 2 2", "18 1 22 1 22 3 18 3"]
    case = with_network(file, "\n".join([*rows, "10.25 10 9.75 10"]))
    assert [crack.points for crack in case.cracks[1:]] == [
        ((1, 1), (5, 5)),
        ((1, 5), (5, 1)),
        ((18, 1), (20, 1)),
        ((20, 3), (18, 3)),
    ]
    assert case.warnings == (
        "network.0: 2 of 7 traces dropped, repeating an earlier one: line 2, line 7.",
        "network.0: 1 of 7 traces dropped, being outside the box: line 4.",
        "network.0: 1 of 7 traces dropped, having no length: line 5.",
        "network.0: 1 of 7 traces clipped to the box: line 6.",
    )


@SEEDED
@given(st.lists(POINTS, min_size=2, max_size=5))
def test_clipping_keeps_exactly_what_is_in_the_box(points):
    size, count = (5000.0, 3000.0), 400
    pieces = geometry.clip_polyline(points, size)
    assert all(geometry.inside(point, size) for piece in pieces for point in piece)
    sampled = sum(
        math.dist(a, b) / count
        for a, b in pairwise(points)
        for t in ((k + 0.5) / count for k in range(count))
        if geometry.inside((a[0] + t * (b[0] - a[0]), a[1] + t * (b[1] - a[1])), size)
    )
    slack = geometry.polyline_length(points) / count + 1e-5
    assert sum(map(geometry.polyline_length, pieces)) == pytest.approx(sampled, abs=slack)


@pytest.mark.parametrize(
    ("text", "key"),
    [
        (CASE, None),
        ("FID,START_X (m),START_Y,END_X,END_Y\n1,1.5,2,3,4\n2,5,6,7.25,8\n", "network.0.file"),
        ("1\t2\t3\t4\t5\t6\r\n7\t8\t9\t10\t\r\n", "network.0.file"),
        ("time (min);rate (bbl/min)\n0;2,5\n1,5;0\n", "injection.0.schedule"),
    ],
    ids=["case", "porepy", "fracpaq", "schedule"],
)
def test_fuzzed_files_load_or_raise_a_case_error(file, text, key):
    chance = random.Random(0)
    scraps = [
        b"",
        b"\0",
        b"\xff\xfe",
        b"1e999",
        b"9" * 400,
        *(bytes([c]) for c in b'\n\t ,;.-"[]=#^(0'),
    ]
    loaded = 0
    for _ in range(400):
        data = bytearray(text.encode())
        for _ in range(chance.randint(1, 3)):
            start = chance.randrange(len(data))
            data[start : start + chance.randrange(4)] = chance.choice(
                [*scraps, chance.randbytes(2)]
            )
        file.write_bytes(data)
        with contextlib.suppress(CaseError):
            case = load_case(BASE, {key: file, "domain.height": 10}) if key else load_case(file)
            assert "nan" not in repr(replace(case, title="", source="", warnings=()))
            loaded += 1
    assert 0 < loaded < 400
