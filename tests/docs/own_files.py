"""Small synthetic stand-ins for the files that the pages expect a reader to have."""

from pathlib import Path

from plantopt import read_request, write_request
from plantopt.problems import PROBLEMS
from tests.certificates import Authority

TEXTS = {
    "Mk10.fjs": "2 2\n2 1 1 3 1 2 2\n1 1 1 2\n",
    "f250x20-01.txt": "2\n1\n0 5\n0\n10\n20\n600\n600 600\n",
    "TONGE70.IN2": "3\n100\n70\n90\n1,2\n2,3\n-1,-1\n",
    "flows.csv": ",saw,lathe,mill\nsaw,,5,1\nlathe,,,4\nmill,,,\n",
    "settings.csv": "factor,value\nspeed,400\nfeed,0.15\ndepth,1\n",
}


def lay_out():
    """In the current folder."""
    for name, text in TEXTS.items():
        Path(name).write_text(text)
    Path("deploy/access").mkdir(parents=True)
    Authority(Path(), "ca").issue("server")
    today = PROBLEMS["distributed-layout"].examples["workshop"].request().instance.current_placements
    Path("layout.csv").write_text(
        "machine,location\n" + "".join(f"{row.machine_id},{row.location_id}\n" for row in today)
    )


def fill_in_the_trials():
    """What response-study.md asks for after `design`: readings, a goal, and a copy without the runs."""
    turning = PROBLEMS["turning"]
    study = read_request(turning, "study.xlsx").message
    for run in study.instance.runs:
        total = sum(row.value for row in study.instance.levels if row.run_id == run.id)
        for response in study.instance.responses:
            study.instance.readings.add(run_id=run.id, response_id=response.id, value=total)
    study.goal.objectives.add(response_id=study.instance.responses[0].id, sense="SENSE_MINIMIZE")
    write_request(turning, "study.xlsx", study)
    for table in ("runs", "levels", "readings", "codes"):
        study.instance.ClearField(table)
    write_request(turning, "line.xlsx", study)
