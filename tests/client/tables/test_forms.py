"""From-to charts, filled-down worksheets, wide tables and dense matrices."""

from pathlib import Path

import numpy as np
import openpyxl
import pytest

from plantopt.tables import Form, Forms, read_message, write_message
from plantopt.tables.forms import Chart
from plantopt.tensors import from_tensor, to_tensor
from tests.client.tables.samples import FORMS, csv_files, fault, folder, instance, load, pb, workbook, xlsx_file

TRIPS = [("A", "B", 5), ("A", "C", 0), ("B", "A", 7.5), ("C", "B", 2)]
STUDY = {"factors": "id\nspeed\ninsert\n", "responses": "id\nRa\nwear\n"}


@pytest.fixture
def read(study):
    return lambda path: read_message(path, study.FitRequest, study.forms)


def values(rows, *names):
    return [tuple(getattr(row, name) for name in names) for row in rows]


def sheet_rows(path, name):
    return [list(row) for row in openpyxl.load_workbook(path)[name].values]


@pytest.mark.parametrize(
    "distances",
    [
        "from,to,distance\nA,B,5\nA,C,0\nB,A,7.5\nC,B,2\n",
        ",A,B,C\nA,,5,0\nB,7.5,,\nC,,2,\n",
        "From/To;A;B;C\nA;-;5;0\nB;7,5;x;\nC;;2;X\n",
        "Distances,hall 2\n,to\nfrom,A,B,C\nA,,5,0\nB,7.5,,\nC,,2,\n",
        "A,B,C,from/to\n,5,0,A\n7.5,,,B\n,2,,C\n",
        ",A,B,C,Remark\nA,,5,0,checked\nB,7.5,,,\nC,,2,,by eye\n",
        ",machine,A,B,C,Total\n,A,,5,0,5\n,B,7.5,,,7.5\n,C,,2,,2\n,Total,7.5,7,0,14.5\n",
    ],
)
def test_distances_as_rows_or_as_a_chart(distances):
    assert values(instance(folder(distances=distances)).distances, "from_id", "to_id", "length")[:4] == TRIPS


def test_a_chart_with_numbers_for_ids_points_at_its_cells():
    loaded = load(workbook(distances=[[None, 1, 2], [1, None, 2], [2, 1, None]]))
    assert values(loaded.message.instance.distances, "from_id", "to_id", "length") == [("1", "2", 2), ("2", "1", 1)]
    places = [loaded.locate(f"instance.distances[1].{name}") for name in ("from_id", "to_id", "length")]
    assert [place.removeprefix("shop.xlsx, sheet distances, ") for place in places] == [
        "row 3, column A",
        "row 1, column B",
        "row 3, column B",
    ]


def test_a_changeover_chart_may_name_machines_a_unit_and_a_row_for_any_family():
    chart = "machine,from \\ to (h),red,blue\nM1,red,,0.5\nM1,blue,1,\n,,2,\n"
    rows = instance(folder(changeovers=chart)).changeovers
    assert values(rows, "machine_id", "from_family", "to_family", "setup_time") == [
        ("M1", "red", "blue", 30),
        ("M1", "blue", "red", 60),
        ("", "", "red", 120),
    ]


@pytest.mark.parametrize(
    ("distances", "cause"),
    [
        (",A,B\nA,,far\nB,1,\n", "row 2, column C (instance.distances[0].length): 'far' is not a number"),
        (",A,B,A\nA,,1,\nB,1,,2\n", "'A' also heads column B"),
        (",A,,B\nA,,4,1\nB,1,,\n", "no id stands above this value"),
        ("from,to,lenght\n1,2,3\n2,1,4\n", "is it length?"),
        ("1,2,3\n4,5,6\n", "no header row is found"),
    ],
)
def test_a_faulty_chart_names_its_cause(distances, cause):
    assert cause in fault(folder(distances=distances))


def charted(**kind):
    forms = Forms({pb.Distance: Form(chart=Chart("from_id", "to_id", "length", **kind))})
    return lambda path: read_message(path, pb.SolveRequest, forms)


HALF = ",A,B,C\nA,0,1,2\nB,,0,3\nC,,,0\n"


def test_half_a_chart_of_distances_is_mirrored_and_a_stated_way_back_prevails():
    loaded = charted(mirrored=True)(folder(distances=",A,B,C\nA,,1,2\nB,,,3\nC,9,,\n"))
    trips = {(row.from_id + row.to_id): row.length for row in loaded.message.instance.distances}
    assert trips == {"AB": 1, "BA": 1, "AC": 2, "CA": 9, "BC": 3, "CB": 3}
    assert [notice.code for notice in loaded.notices] == ["chart_mirrored"]
    assert loaded.locate("instance.distances[4].length") == "shop/distances.csv, row 2, column C"


def test_half_a_chart_of_traffic_stays_as_it_is():
    loaded = charted(undirected=True)(folder(distances=HALF))
    assert (len(loaded.message.instance.distances), loaded.warnings) == (6, [])


def test_half_a_chart_that_depends_on_direction_is_asked_about():
    assert "row 2, column C (instance.distances): only half of the chart is filled: is 'B' to 'A'" in fault(
        folder(distances=HALF), charted()
    )
    zeros = folder(distances=",A,B,C\nA,0,1,2\nB,0,0,3\nC,0,0,0\n")
    assert len(charted()(zeros).message.instance.distances) == 9
    assert "half of the chart is zeros" in fault(zeros, charted(mirrored=True))


@pytest.mark.parametrize("kind", [{}, {"mirrored": True}])
def test_half_a_table_is_written_so_that_it_reads_back_unchanged(kind):
    request = load(folder()).message
    request.instance.distances.extend(
        pb.Distance(from_id=a, to_id=b, length=2) for a in "ABCD" for b in "ABCD" if a < b
    )
    write_message("out.xlsx", request, Forms({pb.Distance: Form(chart=Chart("from_id", "to_id", "length", **kind))}))
    assert charted(**kind)("out.xlsx").message == request


def test_a_workbook_has_a_chart_only_where_the_rows_come_back_in_order():
    request = load(folder()).message
    request.instance.distances.extend(pb.Distance(from_id=a, to_id=b, length=2) for a in "ABC" for b in "ABC" if a != b)
    write_message("out.xlsx", request, FORMS)
    assert sheet_rows("out.xlsx", "distances")[:2] == [["from \\ to", "A", "B", "C"], ["A", None, 2, 2]]
    assert load("out.xlsx").message == request
    request.instance.distances.add(from_id="A", to_id="D", length=1)
    write_message("out.xlsx", request, FORMS)
    assert sheet_rows("out.xlsx", "distances")[0] == ["from_id", "to_id", "length"]
    assert load("out.xlsx").message == request


def test_a_routing_names_each_job_once():
    operations = instance(folder(operations="job,op\nJ1,10\n,20\nJ2,10\n\n,20\n")).operations
    assert values(operations, "job_id", "id") == [("J1", "10"), ("J1", "20"), ("J2", "10"), ("J2", "20")]


WORKSHEET = [
    ["Step", "Mode", "Severity", "Cause", "Occurrence", "Owner"],
    ["weld", "crack", 8, "c1", 3, "Ana"],
    [None, None, None, "c2"],
    [None, "pore", 5, "c3", 2, 17],
]


@pytest.mark.parametrize("merged", [[], ["A2:A4", "B2:B3", "C2:C3"]])
def test_a_worksheet_is_filled_down_and_its_other_columns_are_carried(read, merged):
    def merge(book):
        for cells in merged:
            book["causes"].merge_cells(cells)

    found = read(xlsx_file("in.xlsx", {"causes": WORKSHEET}, merge)).message.instance
    assert values(found.causes, "step", "mode", "severity") == [
        ("weld", "crack", 8),
        ("weld", "crack", 8),
        ("weld", "pore", 5),
    ]
    assert not found.causes[1].HasField("occurrence")
    assert values(found.extras, "cause_id", "name", "text") == [("c1", "Owner", "Ana"), ("c3", "Owner", "17")]


def test_a_new_mode_does_not_inherit_the_last_ones_severity(read):
    path = xlsx_file("in.xlsx", {"causes": [*WORKSHEET, [None, "spatter", None, "c4"]]})
    assert (
        fault(path, read)
        == "in.xlsx, sheet causes, row 5, column C (instance.causes[3].severity): severity is required"
    )


def test_a_misspelt_field_is_not_carried_as_an_extra(read):
    path = csv_files("in", causes="id,step,mode,severity,occurence\nc1,weld,crack,8,3\n")
    assert "is it occurrence?" in fault(path, read)


def test_trials_are_read_as_they_stand_and_a_blank_is_no_reading(read):
    loaded = read(
        csv_files("in", **STUDY, runs="Speed (m/min),insert,Ra,wear,operator\n100,P10,0,,Ana\n150,K20,1.5,0.2,\n")
    )
    found = loaded.message.instance
    assert [run.id for run in found.runs] == ["1", "2"]
    assert values(found.levels, "run_id", "factor_id", "value", "category") == [
        ("1", "speed", 100, ""),
        ("1", "insert", 0, "P10"),
        ("2", "speed", 150, ""),
        ("2", "insert", 0, "K20"),
    ]
    assert values(found.readings, "run_id", "response_id", "value") == [
        ("1", "Ra", 0),
        ("2", "Ra", 1.5),
        ("2", "wear", 0.2),
    ]
    assert loaded.locate("instance.readings[2].value") == "in/runs.csv, row 3, column D"
    (warning,) = loaded.warnings
    assert warning.startswith("in/runs.csv, row 1, column E: the column 'operator' is ignored")


def test_numbered_columns_are_replicates(read):
    found = read(csv_files("in", **STUDY, runs="speed,Ra1,Ra (rep 2),Ra_trial 3\n100,1,2,4\n")).message.instance
    assert values(found.readings, "response_id", "value") == [("Ra", 1), ("Ra", 2), ("Ra", 4)]
    assert "looks like a replicate of 'Ra'" in fault(csv_files("in", **STUDY, runs="speed,Ra,Ra 2\n100,1,2\n"), read)
    assert "'Ra' also heads column B" in fault(csv_files("in", **STUDY, runs="speed,Ra,RA\n100,1,2\n"), read)


def test_a_row_of_units_holds_for_a_wide_tables_items_too(read):
    rows = read(csv_files("in", measurements="part,A,B\n,cm,mm\nP1,1,2\n")).message.instance.measurements
    assert values(rows, "dimension_id", "value") == [("A", 10), ("B", 2)]


def test_a_misspelt_factor_is_an_error(read):
    assert "is it speed?" in fault(csv_files("in", **STUDY, runs="run,sped,Ra\n1,100,2\n"), read)


@pytest.mark.parametrize(
    "text", ["part,dimension,value (cm)\nP1,A,0.1\nP1,B,0.2\nP2,B,0.4\n", "part,A,B\nP1,1,2\nP2,,4\n"]
)
def test_measurements_long_or_wide(read, text):
    rows = read(csv_files("in", measurements=text)).message.instance.measurements
    assert values(rows, "part_id", "dimension_id", "value") == [("P1", "A", 1), ("P1", "B", 2), ("P2", "B", 4)]


def test_a_matrix_with_ids_on_its_edges_is_put_in_the_order_of_its_table(read):
    found = read(
        csv_files("in", **STUDY, gaps=";insert;speed\nspeed;1,5;0\ninsert;0;2\n", cube="1,2\n3,4\n")
    ).message.instance
    assert from_tensor(found.gaps).tolist() == [[0, 1.5], [2, 0]]
    assert from_tensor(found.cube).tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    ("gaps", "cause"),
    [
        ("1,2\n3,\n", "row 2, column B (instance.gaps): a matrix needs a value in every cell"),
        (",speed,feed\nspeed,0,1\ninsert,1,0\n", "the column 'feed' is not an id"),
        (",speed,insert\nspeed,0,1\n", "no row for 'insert'"),
        ("int32: 2 x 3\n1,2\n3,4\n", "needs 6 values"),
        ("uint8\n1,2\n3,400\n", "fit the caption's uint8"),
    ],
)
def test_a_faulty_matrix_names_its_cause(read, gaps, cause):
    assert cause in fault(csv_files("in", **STUDY, gaps=gaps), read)


@pytest.mark.parametrize("name", ["out.xlsx", "out", "out.json"])
def test_every_form_and_kind_of_field_comes_back(study, read, name):
    runs = "run,block,speed,insert,Ra,wear\na,1,100,P10,0,\nb,2,0,K20,1.5,0.2\n"
    causes = "id,step,mode,severity,Owner\nc1,weld,crack,8,Ana\n"
    request = read(csv_files("in", **STUDY, runs=runs, causes=causes, measurements="part,A,B\nP1,1,2\nP2,,4\n")).message
    found = request.instance
    found.gaps.CopyFrom(to_tensor([[0, 1 / 3], [2, 0]]))
    found.cube.CopyFrom(to_tensor(np.arange(24, dtype=np.int16).reshape(2, 3, 4)))
    found.floor.SetInParent()
    found.oddities.add(id="a", size={}, weights=[1.125, -2], senses=[1, 2], serial=2**62 + 1, most=0)
    found.oddities.add(
        id="b", wait={"seconds": 1, "nanos": 125_000_000}, made={"seconds": 10**9, "nanos": 1}, share=0.1
    )
    write_message(name, request, study.forms)
    loaded = read(name)
    assert (loaded.message, loaded.warnings) == (request, [])
    if name == "out":
        assert Path("out/runs.csv").read_text().splitlines()[:2] == [
            "id,block,excluded,speed,insert,Ra,wear",
            "a,1,,100,P10,0,",
        ]
        assert Path("out/gaps.csv").read_text().startswith("from \\ to,speed,insert\n")


def test_a_table_of_one_column_keeps_ids_with_other_delimiters_in_them(study, read):
    request = study.FitRequest(instance={"factors": [{"id": "a;b"}, {"id": "c|d"}]})
    write_message("out", request, study.forms)
    assert read("out").message == request


def test_a_wide_table_that_would_lose_a_row_is_written_long(study, read):
    request = read(csv_files("in", **STUDY, runs="run,Ra\na,1\n")).message
    request.instance.readings.add(run_id="a", response_id="Ra", value=2)
    write_message("out.xlsx", request, study.forms)
    assert read("out.xlsx").message == request


def test_a_results_table_does_not_take_the_place_of_the_requests(study, read):
    request = read(csv_files("in", **STUDY, runs="run,Ra\na,1\n")).message
    write_message("out.xlsx", study.FitResponse(runs=[{"id": "z"}]), study.forms, request=request)
    assert sheet_rows("out.xlsx", "result.runs")[1][0] == "z"
    assert (read("out.xlsx").message, read("out.xlsx").warnings) == (request, [])


def test_two_members_of_a_oneof_are_an_error(read):
    assert "give most or least, not both" in fault(csv_files("in", oddities="id,most,least\na,1,2\n"), read)


@pytest.mark.parametrize(
    ("settings", "cause"), [(None, "must give width"), ("setting,value\nwidth,\n", "width is required")]
)
def test_a_required_setting_is_never_zero_by_default(study, settings, cause):
    path = csv_files("in", settings=settings, docks="id\nD1\n")
    assert cause in fault(path, lambda path: read_message(path, study.Hall, Forms()))


@pytest.mark.parametrize(
    ("name", "cause"), [("WithMap", "map"), ("WithBytes", "fit in a cell"), ("WithTree", "itself")]
)
def test_a_message_that_is_not_tables_is_refused(study, name, cause):
    with pytest.raises(TypeError, match=cause):
        write_message("out", getattr(study, name)(), Forms())


def test_a_form_must_name_real_fields():
    with pytest.raises(ValueError, match="has no field due"):
        Forms({pb.Job: Form(unit_needed=("due",))})
