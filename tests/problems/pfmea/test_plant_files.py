"""Synthetic worksheets in the layouts that teams use. Each total is worked out in its test."""

import csv

import openpyxl
import pytest

from plantopt import InvalidInputError, read_request
from plantopt.problems.pfmea import PROBLEM
from plantopt_kernels.problems.pfmea.definition import PROBLEM as SERVED
from plantopt_kernels.validation import InvalidInput


@pytest.fixture(params=["xlsx", "csv"])
def saved(request, tmp_path):
    """Saves rows as a workbook with merged cells, or as the CSV file that Excel makes of it."""

    def save(rows, merges=""):
        path = tmp_path / f"PFMEA.{request.param}"
        if request.param == "csv":
            width = max(map(len, rows))
            with path.open("w", newline="") as file:
                csv.writer(file).writerows([*row, *[None] * (width - len(row))] for row in rows)
            return path
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for cells in merges.split():
            book.active.merge_cells(cells)
        book.save(path)
        return path

    return save


def cells(*lines):
    return [[int(cell) if cell.isdigit() else cell or None for cell in line.split("|")] for line in lines]


def ratings(path):
    return [(row.severity, row.occurrence, row.detection) for row in read_request(PROBLEM, path).message.instance.modes]


def total(client, path):
    return client.solve(PROBLEM, read_request(PROBLEM, path), step_limit=1, time_limit=200).objectives["total_rpn"]


def test_the_current_ratings_count_and_not_those_after_the_actions(client, saved):
    rows = cells(
        "Failure mode|Severity (S) of FE|Occurrence (O) of FC|Detection (D) of FC/FM|Severity (S)|Occurrence (O)"
        "|Detection (D)",
        "leak|8|6|7|8|2|2",
        "burr|4|3|3|4|3|3",
    )
    assert total(client, saved(rows)) == 8 * 6 * 7 + 4 * 3 * 3 == 372


@pytest.mark.parametrize(
    "header",
    [
        "Severity|Occurrence|Detection|#Severity|#Occurrence|#Detection",
        "S|O|D|Severity|Occurrence|Detection",
        "SEV|OCC|DET|SEV|OCC|DET",
        "S\nE\nV|Occurrence rating (1-10)|Detection of cause|New S|Occ after action|Residual Det",
    ],
)
def test_a_second_set_of_ratings_is_never_read(saved, header):
    assert ratings(saved(cells(f"Failure|{header}", "leak|8|6|7|8|2|2"))) == [(8, 6, 7)]


def test_ratings_that_say_when_they_hold_may_come_in_any_order(saved):
    assert ratings(saved(cells("Revised O|S|D|Initial O", "2|8|7|6"))) == [(8, 6, 7)]


def test_revised_ratings_do_not_stand_in_for_missing_ones(saved):
    with pytest.raises(InvalidInputError, match="occurrence is required"):
        ratings(saved(cells("Failure|S|O|D|S|O|D", "leak|8||7|8|2|2")))


def test_a_header_of_two_rows(client, saved):
    rows = cells(
        "Process Step|Potential Failure Mode|Potential Effect(s) of Failure|Sev|Potential Cause(s) of Failure"
        "|Current Process",
        "|||||Occ|Controls|Det",
        "Drill|Hole too large|Bolt is loose|7|Worn drill|4|Gauge|5",
        "Deburr|Burr remains|Cut hand|8|Step skipped|3|Look|6",
    )
    assert total(client, saved(rows, "A1:A2 B1:B2 C1:C2 D1:D2 E1:E2 F1:H1")) == 7 * 4 * 5 + 8 * 3 * 6 == 284


def test_the_aiag_fourth_edition_form(client, saved, tmp_path):
    rows = cells(
        "POTENTIAL FAILURE MODE AND EFFECTS ANALYSIS",
        "Item:|Bracket|Process Responsibility:|Cell 2|Key Date:|2027-01-05",
        "",
        "Process Step / Function|Requirement|Potential Failure Mode|Potential Effect(s) of Failure|Severity"
        "|Classification|Potential Cause(s) / Mechanism(s) of Failure|Current Process||||RPN|Recommended Action"
        "|Responsibility & Target Completion Date|Action Results",
        "|||||||Controls Prevention|Occurrence|Controls Detection|Detection||||Actions Taken|Severity|Occurrence"
        "|Detection|RPN",
        "Op 10 Drill",
        "|8 mm|Hole too large|Bolt is loose|5||Worn drill|Tool life|4|Plug gauge|5|160|Sensor|Ana|Fitted|8|2|2|32",
        "|||||||||Camera",
        "|||Seat fails|8|CC",
        "||||||Wrong drill|Tool list|2|First piece|3|48",
        "Op 20 Deburr|No burr|Burr remains|Cut hand|6||Step skipped||3|Look|7|126",
    )
    down = " ".join(f"{letter}4:{letter}5" for letter in "ABCDEFGLMN")
    path = saved(rows, f"A1:S1 {down} H4:K4 O4:S4 A6:S6 C7:C10 D7:D8 E7:E8 G7:G8 I7:I8 K7:K8")
    loaded = read_request(PROBLEM, path)
    found = loaded.message.instance
    assert [(row.step, row.effect, row.severity, row.cause) for row in found.modes] == [
        ("Op 10 Drill", "Bolt is loose; Seat fails", 8, "Worn drill"),
        ("Op 10 Drill", "Bolt is loose; Seat fails", 8, "Wrong drill"),
        ("Op 20 Deburr", "Cut hand", 6, "Step skipped"),
    ]
    notes = {note.name: note.text for note in found.notes if note.mode_id == "1"}
    assert (notes["Controls Detection"], notes["Classification"]) == ("Plug gauge; Camera", "CC")
    assert notes["Action Results Occurrence"] == "2"
    solved = client.solve(PROBLEM, loaded, step_limit=1, time_limit=200)
    assert solved.objectives["total_rpn"] == 8 * 4 * 5 + 8 * 2 * 3 + 6 * 3 * 7
    solved.write(tmp_path / "ranked.xlsx")
    assert read_request(PROBLEM, tmp_path / "ranked.xlsx").message.instance == found


def test_controls_that_are_headed_detection_are_no_rating(saved):
    rows = cells("Failure|Sev|Occ|Current Process Controls||Det", "|||Prevention|Detection|", "leak|8|6|Torque|Test|7")
    assert ratings(saved(rows, "A1:A2 B1:B2 C1:C2 D1:E1 F1:F2")) == [(8, 6, 7)]


def test_the_aiag_vda_form(saved):
    rows = cells(
        "STRUCTURE ANALYSIS (STEP 2)|||FUNCTION ANALYSIS (STEP 3)|FAILURE ANALYSIS (STEP 4)||||RISK ANALYSIS (STEP 5)"
        "|||||OPTIMIZATION (STEP 6)",
        "1. Process Item|2. Process Step Station No. and Name|3. Process Work Element|2. Function of the Process Step"
        "|1. Failure Effects (FE)|Severity (S) of FE|2. Failure Mode (FM) of the Process Step"
        "|3. Failure Cause (FC) of the Work Element|Current Prevention Control (PC) of FC|Occurrence (O) of FC"
        "|Current Detection Controls (DC) of FC or FM|Detection (D) of FC/FM|PFMEA AP|Prevention Action"
        "|Detection Action|Target Completion Date|Status|Severity (S)|Occurrence (O)|Detection (D)|PFMEA AP",
        "Line 1|OP 30 Press|Machine|Seat it|Seizes|8|Too deep|Stop is loose|Check|5|Gauge|4|M"
        "|Pin|Probe|May|Open|8|2|2|L",
    )
    (row,) = read_request(PROBLEM, saved(rows, "A1:C1 E1:H1 I1:M1 N1:U1")).message.instance.modes
    assert (row.step, row.effect, row.failure, row.cause) == ("OP 30 Press", "Seizes", "Too deep", "Stop is loose")
    assert (row.severity, row.occurrence, row.detection) == (8, 5, 4)


def test_the_worksheet_is_found_among_a_cover_and_the_rating_tables(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Bracket, revision C"])
    for name, lines in {"PFMEA": ("Failure|S|O|D", "leak|8|6|7"), "Criteria": ("Rank|Severity", "10|Hazard")}.items():
        page = book.create_sheet(name)
        for row in cells(*lines):
            page.append(row)
    book.save(tmp_path / "in.xlsx")
    assert ratings(tmp_path / "in.xlsx") == [(8, 6, 7)]


def test_new_ratings_beside_the_actions_are_sent_to_their_table(tmp_path):
    (tmp_path / "modes.csv").write_text("id,S,O,D\nm,8,6,7\n")
    (tmp_path / "actions.csv").write_text("id,cost,New occurrence\na,5,2\n")
    with pytest.raises(InvalidInputError, match="in the table effects"):
        read_request(PROBLEM, tmp_path)


def test_ratings_may_carry_their_labels_and_ditto_marks(saved):
    rows = [
        ["Step", "Failure mode", "Effect", "Severity (1-10)", "Cause", "Probability (1-10)", "Detectability"],
        ["Weld", "Crack", "Leak", "8 - Very high", "Current", "4 (moderate)", 5],
        ['"', '"', '"', '"', "Gap", 3, "4: High"],
    ]
    modes = read_request(PROBLEM, saved(rows)).message.instance.modes
    assert [(row.failure, row.severity * row.occurrence * row.detection) for row in modes] == [
        ("Crack", 160),
        ("Crack", 96),
    ]


def test_a_budget_is_never_kept_by_costs_that_are_not_read(tmp_path):
    (tmp_path / "modes.csv").write_text("id,failure,s,o,d,Action cost\nR,Crack,8,4,5,1500\n")
    (tmp_path / "settings.csv").write_text("setting,value\ngoal.budget,500\n")
    request = read_request(PROBLEM, tmp_path).message
    with pytest.raises(InvalidInput, match="list them in actions"):
        SERVED.read(request.instance, request.goal)
    (tmp_path / "actions.csv").write_text("id,cost\nA1,\nA2,400\n")
    with pytest.raises(InvalidInputError, match=r"row 2, column B.*type 0"):
        read_request(PROBLEM, tmp_path)
