"""Headers of several rows, repeated headings, and items that take several rows."""

import pytest

from tests.client.tables.samples import fault, faults, folder, instance, load, workbook


def merging(sheet, *ranges):
    return lambda book: [book[sheet].merge_cells(cells) for cells in ranges]


def jobs(found):
    return [(job.id, job.batch_size, job.handling_cost) for job in found.jobs]


@pytest.mark.parametrize("merges", [(), ("A2:A3", "B2:C2")])
def test_a_header_of_two_rows_under_a_title(merges):
    rows = [["Week 12"], ["Job", "Figures", None], [None, "Batch size", "Handling cost"], ["J1", 4, 2.5]]
    assert jobs(instance(workbook(merging("jobs", *merges), jobs=rows))) == [("J1", 4, 2.5)]


def test_a_name_may_be_split_over_the_rows_and_the_header_repeated_on_each_page():
    header = "Job,Batch,Handling\n,size,cost\n"
    assert jobs(instance(folder(jobs=f"{header}J1,4,2\n{header}J2,5,3\n"))) == [("J1", 4, 2), ("J2", 5, 3)]


def test_a_group_that_changes_the_meaning_is_not_dropped():
    rows = [["Job", "Ordered", "Completed"], [None, "Qty", "Qty"], ["J1", 100, 60]]
    assert "'Completed Qty' states a rule" in faults(workbook(merging("jobs", "A1:A2"), jobs=rows))[-1].message
    assert "'Scrapped Qty'" in fault(folder(jobs=",Scrapped\nJob,Qty\nJ1,60\n"))


def test_a_title_is_no_group_and_a_row_without_its_id_is_no_header():
    assert jobs(instance(folder(jobs="Plan,Max load\nid,batch_size\nJ1,4\n")))[0][:2] == ("J1", 4)
    assert "row 2, column A (instance.machines[0].id): id is required" in fault(
        folder(machines="id,capabilities\n,drill\nM1,saw\n")
    )


def test_a_field_may_stand_twice_only_with_the_same_cells():
    assert jobs(instance(folder(jobs="id,batch_size,Batch size\nJ1,4,4\n")))[0][:2] == ("J1", 4)
    assert "columns B and C both mean batch_size" in fault(folder(jobs="id,batch_size,Batch size\nJ1,4,5\n"))


def test_an_item_merged_over_the_rows_of_its_notes_counts_once():
    rows = [["id", "batch_size", "Notes"], ["J1", 4, "oiled"], [None, None, "boxed"], ["J2", 5, None]]
    loaded = load(workbook(merging("jobs", "A2:A3", "B2:B3"), jobs=rows))
    assert [job.id for job in loaded.message.instance.jobs] == ["J1", "J2"]
    (own,) = loaded.own_columns.values()
    assert own.at([0, 1]) == {"Notes": ["oiled; boxed", None]}
