"""A site's sheets, its picture and its DXF drawing."""

import ezdxf
import pytest

from plantopt import read_request
from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api
from plantopt.problems.facility_layout import PROBLEM
from plantopt.result import Result
from plantopt_kernels.problems.facility_layout.definition import PROBLEM as SERVED
from tests.problems.facility_layout.sites import judged, rectangles, site


def result_of(instance, **rows):
    verdicts = api.EvaluateResponse(solutions=[judged(instance, **rows)])
    return Result(PROBLEM, api.SolveRequest(instance=instance), verdicts)


@pytest.fixture
def clash():
    """A and B overlap from 1 to 2 along x."""
    instance = site(
        {"A": 4, "B": 4, "C": 4},
        [("A", "B", 1), ("B", "A", 2), ("C", "door", 9)],
        (10, 6),
        docks=[{"id": "door", "y": 5}],
        blocks=[{"id": "pillar", "x": 8, "y": 1, "width": 1, "height": 1}],
        current_rectangles=rectangles(A=(0, 0, 2, 2), B=(5, 0, 2, 2), C=(0, 4, 2, 2)),
        length_unit=api.LENGTH_UNIT_MILLIMETERS,
    )
    return result_of(instance, A=(0, 0, 2, 2), B=(1, 0, 2, 2), C=(0, 4, 2, 2))


def test_half_charts_of_flows_and_closeness_are_read_without_a_warning(tmp_path):
    sheets = {
        "departments": "Dept,Floor area,Aspect ratio\nsaw,4,2\nmill,4,2\npaint,4,2\n",
        "flows": ",saw,mill,paint\nsaw,0,5,2\nmill,,0,3\npaint,,,0\n",
        "closeness": ",saw,mill,paint\nsaw,X,A,X\nmill,,-,o\npaint,,,\n",
    }
    for name, text in sheets.items():
        (tmp_path / f"{name}.csv").write_text(text)
    loaded = read_request(PROBLEM, tmp_path)
    read = SERVED.read(loaded.message.instance, api.Goal())
    assert (read.pairs.weight.tolist(), read.gaps[0, 2], loaded.warnings) == ([5 + 64, 2, 3 + 1], 1, [])


def test_the_picture_sets_today_beside_the_layout_and_marks_what_is_wrong(clash):
    today, shown = clash.figure().axes

    def boxes(label):
        paths = [patch.get_path() for patch in shown.patches if patch.get_label() == label]
        return [(*box[0], *box[2]) for path in paths for box in path.vertices.reshape(-1, 5, 2)]

    assert today.get_title("left") == "Today: travel cost 24"
    assert shown.get_title("left") == "Proposal: travel cost 12, infeasible"
    assert boxes("Breaks a rule") == [(0, 0, 2, 2), (1, 0, 3, 2)]
    assert (boxes("Overlap"), boxes("Moved")) == ([(1, 0, 2, 2)], [(1, 0, 3, 2)])
    (flows,) = [each for each in shown.collections if each.get_label() == "Flow"]
    assert [line.tolist() for line in flows.get_segments()] == [[[1, 5], [0, 5]], [[1, 1], [2, 1]]]
    assert flows.get_linewidths()[0] > 2 * flows.get_linewidths()[1]


def test_the_drawing_is_full_size_with_each_kind_on_its_layer(clash, tmp_path):
    clash.write(tmp_path / "layout.dxf")
    drawing = ezdxf.readfile(tmp_path / "layout.dxf")
    space = drawing.modelspace()

    def boxes(layer):
        outlines = space.query(f"LWPOLYLINE[layer=='{layer}']")
        return [(*line[0][:2], *line[2][:2]) for line in outlines if line.closed and len(line) == 4]

    assert not drawing.audit().has_errors and drawing.units == ezdxf.units.MM
    assert boxes("DEPARTMENTS") == [(0, 0, 2, 2), (1, 0, 3, 2), (0, 4, 2, 6)]
    assert (boxes("FLOOR"), boxes("BLOCKS"), boxes("TODAY")[1]) == ([(0, 0, 10, 6)], [(8, 1, 9, 2)], (5, 0, 7, 2))
    assert (len(boxes("VIOLATIONS")), len(space.query("LINE")), len(space.query("CIRCLE"))) == (2, 2, 1)
    assert {text.dxf.text: text.dxf.align_point.vec2 for text in space.query("TEXT")}["C"] == (1, 5)


def test_ids_stay_text_in_the_drawing(tmp_path):
    written = {"Öfen 炉": "Öfen 炉", "a\n0\nEOF": "a\\n0\\nEOF", "5%%c": "5%%%%%%c", "x^J": "x^ J"}
    written["\\U+0041"] = "\\U+005CU+0041"
    rows = {name: (2 * at, 0, 2, 2) for at, name in enumerate(written)}
    result_of(site(dict.fromkeys(written, 4)), **rows).write(tmp_path / "layout.dxf")
    texts = ezdxf.readfile(tmp_path / "layout.dxf").modelspace().query("TEXT")
    assert [text.dxf.text for text in texts] == list(written.values())
