"""CSV files as people and programs save them."""

from pathlib import Path

import pytest

from tests.client.tables.samples import fault, faults, folder, instance, load, pb

JOBS = [pb.Job(id="Zoë", batch_size=1200, handling_cost=2.5), pb.Job(id="J2", batch_size=3)]
CLEAN = "id,batch_size,handling_cost\nZoë,1200,2.5\nJ2,3,\n"
SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "semicolons": "id;batch_size;handling_cost\nZoë;1200;2,5\nJ2;3;\n",
    "thousands points": "id;batch_size;handling_cost\nZoë;1.200;2,5\nJ2;3;\n",
    "thousands commas": 'id,batch_size,handling_cost\nZoë,"1,200",$2.50\nJ2,3,\n',
    "thousands spaces": "id;batch_size;handling_cost\nZoë;1\u00a0200;2,5 €\nJ2;3;\n",
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "pipes": CLEAN.replace(",", "|"),
    "spaces and quotes": '"id", "batch_size", "handling_cost"\n"Zoë" , 1200 , "2.5"\nJ2, 3\n',
    "headers as words": "Job No.,Batch Size (pcs),HANDLING COST [EUR]\nZoë,1200,2.5\nJ2,3,\n",
    "aliases": "Order,Qty,handlingCost\nZoë,1200,2.5\nJ2,3,\n",
    "column order": "handling_cost,batch_size,id\n2.5,1200,Zoë\n,3,J2\n",
    "titles": "Jobs, week 2\nExported:,2027-01-04\n\n" + CLEAN,
    "title with commas over semicolons": "Jobs, week 2, plant 1\nid;batch_size;handling_cost\nZoë;1200;2,5\nJ2;3;\n",
    "empty rows": CLEAN.replace("J2", "\n  \n,,\nJ2") + ",,\n\n",
    "header on each page": CLEAN.replace("J2", "id,batch_size,handling_cost\nJ2"),
    "totals": CLEAN + "Total,1203,\n",
    "units row": CLEAN.replace("Zoë", ",pcs,$\nZoë"),
    "index column": ",id,batch_size,handling_cost\n0,Zoë,1200.0,2.5\n1,J2,3.0,\n",
    "code fence": f"```csv\n{CLEAN}```\n",
    "nul padding": CLEAN.replace("Zoë", "Zoë\0\0"),
    "full-width digits": CLEAN.replace("2.5", "\uff12\uff0e\uff15"),
    "exponent": CLEAN.replace("1200", "1.2E+03"),
    "n/a": CLEAN.replace("3,", "3,n/a"),
    "text formula": CLEAN.replace("J2", '="J2"'),
}


@pytest.mark.parametrize("kind", SAVED)
def test_a_file_as_really_saved_reads_like_the_clean_one(kind):
    assert list(instance(folder(jobs=SAVED[kind])).jobs) == JOBS


def test_a_blank_is_unset_and_a_zero_is_zero():
    blank, zero = instance(folder(jobs="id,due_time\nJ1,\nJ2,0\n")).jobs
    assert (blank.HasField("due_time"), zero.HasField("due_time")) == (False, True)


@pytest.mark.parametrize(
    ("jobs", "cause"),
    [
        ("id;batch_size\nJ1;1.200\n", "row 2, column B (instance.jobs[0].batch_size): '1.200' may mean 1.2 or 1200"),
        ('id,batch_size\nJ1,"1,200"\n', "'1,200' may mean 1.2 or 1200"),
        ("id;batch_size\nJ1;1,5\nJ2;2.5\nJ3;1,200\n", "'1,200' may mean"),
        ("id,batch_size\nJ1,1,5\n", "row 2: the row has more cells than the header"),
        ('id,batch_size\n"J1,1\nJ2,2\n', "row 2: a quotation mark is not closed"),
        ("id,batch_size\nJ1,#DIV/0!\n", "spreadsheet error #DIV/0!"),
        ("id,batch_size\n#N/A,1\n", "spreadsheet error #N/A"),
        ("id,batch_size\nJ1,NaN\n", "'NaN' is not a number"),
        ("id,batch_size\nJ1,1_000\n", "'1_000' is not a number"),
        ("id,batch_size\nJ1,50%\n", "'50%' is not a number"),
        ("id,batch_size\n,3\n", "id is required"),
        ("batch_size\n3\n", "the column id is missing"),
        ("J1,3\nJ2,4\n", "no header row is found"),
        ("id,batch_size\n", "the table has no rows"),
        ("id,due_time,due date\nJ1,3,4\n", "columns B and C both mean due_time"),
    ],
)
def test_what_is_unclear_or_broken_names_its_cause(jobs, cause):
    assert cause in fault(folder(jobs=jobs))


@pytest.mark.parametrize(
    ("header", "meant"),
    [("due_tme", "due_time"), ("relase time", "release_time"), ("weight", "tardiness_weight"), ("due dat", "due_time")],
)
def test_a_misspelt_column_is_an_error_with_a_suggestion(header, meant):
    assert f"column B (instance.jobs): unknown column '{header}'; is it {meant}?" in fault(
        folder(jobs=f"id,{header}\nJ1,3\n")
    )


def test_a_misspelt_column_is_an_error_beside_the_templates_empty_one():
    assert "is it due_time?" in fault(folder(jobs="id,due_time,due_tme\nJ1,,3\n"))


def test_an_extra_column_warns_unless_it_is_marked_as_a_remark():
    loaded = load(folder(jobs="id,Customer,job name,# weight\nJ1,Acme,shaft,3\n"))
    assert list(loaded.message.instance.jobs) == [pb.Job(id="J1")]
    assert loaded.warnings == [
        "shop/jobs.csv, row 1: the columns 'Customer', 'job name' are ignored, and only copied to the answer"
    ]


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("pinns.csv", "pins"),
        ("distnaces.csv", "distances"),
        ("pins (2).csv", "pins"),
        ("export_changeovers_0104.csv", "changeovers"),
        ("pins.xlsx", "pins"),
        ("pins.cvs", "pins"),
        ("setings.csv", "settings"),
    ],
)
def test_a_misspelt_file_name_is_an_error(name, meant):
    Path(folder(), name).write_text("a,b\n")
    assert f"is it {meant}?" in fault("shop")


def test_file_names_may_vary_and_other_files_only_warn():
    folder(jobs=None, customers="id\nAcme\n")
    Path("shop/Job.CSV.csv").write_text("id\nJ7\n")
    Path("shop/.~lock.jobs.csv#").write_text("")
    loaded = load("shop")
    assert loaded.message.instance.jobs[0].id == "J7"
    assert loaded.warnings == ["shop/customers.csv: no table has this name, so it is ignored"]


def test_a_missing_or_doubled_table_is_an_error():
    assert fault(folder(jobs=None)) == "shop (instance.jobs): the table jobs is missing"
    assert "both mean jobs" in fault(folder(job="id\nJ2\n"))
    assert "give their folder" in fault("shop/jobs.csv")


def test_a_failed_export_of_an_optional_table_warns():
    assert load(folder(pins="")).warnings == ["shop/pins.csv: it is empty, without even a header"]


def test_all_errors_come_at_once_from_every_file():
    errors = faults(folder(jobs="id,due_time\nJ1,soon\n\nJ2,late\n", settings="setting,value\nseed,1.5\n"))
    assert [(error.path, error.place) for error in errors] == [
        ("options.seed", "shop/settings.csv, row 2, column B"),
        ("instance.jobs[0].due_time", "shop/jobs.csv, row 2, column B"),
        ("instance.jobs[1].due_time", "shop/jobs.csv, row 4, column B"),
    ]


def test_errors_are_capped_and_the_rest_counted():
    errors = faults(folder(jobs="id,due_time\n" + "J,x\n" * 1050))
    assert (len(errors), errors[-1].message) == (51, "and 1,000 more errors")


@pytest.mark.parametrize(
    ("header", "cell", "minutes"),
    [
        ("unit time (min)", "90", 90),
        ("unit time (h)", "1.5", 90),
        ("Unit time in hours", "1.5", 90),
        ("unit_time_s", "90", 1.5),
        ("unit time [sec/pc]", "90", 1.5),
        ("unit time (decimal hours)", "1.5", 90),
        ("unit time (h)", "20 min", 20),
        ("unit time", "1.5h", 90),
        ("unit time", "1:30", 90),
        ("unit time\n,,hours", "1.5", 90),
    ],
)
def test_a_time_in_another_unit_is_converted(header, cell, minutes):
    assert instance(folder(operations=f"job_id,id,{header}\nJ1,10,{cell}\n")).operations[0].unit_time == minutes


def test_a_unit_that_is_not_known_is_refused():
    assert "'shifts' is no unit that lag can be" in fault(folder(operations="job_id,id,lag (shifts)\nJ1,10,2\n"))


def test_a_time_that_may_be_for_the_whole_batch_is_asked_about_and_never_left_as_zero():
    assert "is it unit_time (min)?" in fault(folder(alternatives="job,op,machine,Run time (min)\nJ1,10,M1,4\n"))


def test_yes_and_no_words():
    rows = "".join(f"J1,{word},{word}\n" for word in ["Yes", "x", "TRUE", "1", "ja", "No", "false", "0"])
    operations = instance(folder(operations="job_id,id,setup_attached\n" + rows)).operations
    assert [operation.setup_attached for operation in operations] == [True] * 5 + [False] * 3
    assert "'maybe' is neither yes nor no" in fault(folder(operations="job_id,id,setup_attached\nJ1,1,maybe\n"))


def test_ids_that_a_data_frame_made_decimals_lose_the_point_and_others_stay():
    jobs = instance(folder(jobs="id\n10.0\n007\n1.10\n1e5\n")).jobs
    assert [job.id for job in jobs] == ["10", "007", "1.10", "1e5"]


def test_a_list_is_parted_by_bars_and_commas_are_not_guessed_at():
    assert instance(folder(machines="id,capability\nM1,saw | drill\n")).machines[0].capabilities == ["saw", "drill"]
    assert "put | between items" in fault(folder(machines='id,capabilities\nM1,"saw, drill"\n'))


@pytest.mark.parametrize("other", ["Sägen", "sa\u0308gen", "sägen.", "\uff53ägen"])
def test_names_that_only_look_alike_warn(other):
    (warning,) = load(folder(machines=f"id,capabilities\nM1,sägen\nM2,{other}\n")).warnings
    assert warning.startswith("shop/machines.csv, row 3, column B")
    assert "counts as another name" in warning


@pytest.mark.parametrize(
    "settings",
    [
        "setting,value\noptions.time_limit,90\ngoal.method,island_ga\ntime_unit,hours\n",
        "Plant 1\n\nValue;Parameter\n1,5 min;Time limit\nIsland GA;Method\nh;Time unit\n",
        "time limit (min),1.5\ngoal.method,METHOD_ISLAND_GA\ninstance.time_unit,Hour\n",
        "time_limit,method,time_unit\n90s,island-ga,hours\n",
    ],
)
def test_settings_in_their_usual_shapes(settings):
    request = load(folder(settings=settings)).message
    assert (request.options.time_limit.seconds, request.goal.method) == (90, pb.METHOD_ISLAND_GA)
    assert request.instance.time_unit == 3


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("max_makespn,5", "is it goal.max_makespan?"),
        ("method,hybird", "is it hybrid?"),
        ("seed,1\noptions.seed,2", "given twice"),
        ("seed,3000000000", "too large"),
        ("travel_speed,1,5", "more cells than the header"),
        ("time_zone,Berlin", "row 2, column B (instance.time_zone): 'Berlin' is not an IANA time zone"),
        ("target_gap (%),5", "this column is a fraction"),
    ],
)
def test_a_bad_setting_names_its_cause(line, cause):
    assert cause in fault(folder(settings=f"setting,value\n{line}\n"))


def test_a_chart_whose_edges_are_spelt_differently_warns():
    warnings = load(folder(distances="from/to,Hall 1,Hall-2\nHall-1,,2\nHall-2,3,\n")).warnings
    assert "'Hall 1' differs from 'Hall-1'" in warnings[0]


def test_a_servers_path_leads_to_the_cell():
    loaded = load(folder(jobs="Jobs\n\ndue_time,id\n5,J1\n\n6,J2\n", settings="setting,value\nseed,3\n"))
    assert loaded.locate("instance.jobs[1].due_time") == "shop/jobs.csv, row 6, column A"
    assert loaded.locate("instance.jobs[0].batch_size") == "shop/jobs.csv, row 4"
    assert loaded.locate("instance.jobs[0]") == "shop/jobs.csv, row 4"
    assert loaded.locate("instance.jobs") == "shop/jobs.csv"
    assert loaded.locate("instance.machines[0].capabilities[2]") == "shop/machines.csv, row 2, column B"
    assert loaded.locate("options.seed") == "shop/settings.csv, row 2, column B"
    assert loaded.locate("population") == ""
