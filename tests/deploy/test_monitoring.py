"""The metrics, the alerts and the dashboard, against a live server and a real Prometheus."""

import json
import re
import urllib.parse

import pytest
import yaml

from plantopt import AccessError, Client, Credentials
from tests.deploy.programs import CHART, ROOT, background, require, run
from tests.faults.load import ONLY_SCHEDULING, SCHEDULING, endless
from tests.servers import Probes, Server, add_key, free_port, wait_until

ALERTS = CHART / "monitoring/alerts.yaml"
RULES = yaml.safe_load(ALERTS.read_text())["groups"][0]["rules"]
PANELS = json.loads((CHART / "monitoring/dashboard.json").read_text())["panels"]
QUERIES = [target["expr"] for panel in PANELS for target in panel.get("targets", ())]

# For each alert: series over 40 minutes that must fire it, series that must not, and the labels that it then has.
RISING, FLAT, SLOW = "0+60x40", "5+0x40", "0+0.1x40"
CASES = {
    "PlantoptDown": ({"up{}": "0x40"}, {"up{}": "1x38 0 0"}, {}),
    "PlantoptNotReady": ({"ready{}": "0x40"}, {"ready{}": "1x35 0x4"}, {}),
    "PlantoptLaneHangs": ({"lane_task_seconds{}": RISING}, {"lane_task_seconds{}": FLAT}, {}),
    "PlantoptInternalErrors": (
        {'requests_total{code="INTERNAL",problem="p"}': "0x35 1x4"},
        {'requests_total{code="INTERNAL",problem="p"}': FLAT, 'requests_total{code="OK"}': RISING},
        {"problem": "p"},
    ),
    "PlantoptOverloaded": (
        {'requests_total{code="RESOURCE_EXHAUSTED"}': "0+6x40", 'requests_total{code="OK"}': RISING},
        {'requests_total{code="RESOURCE_EXHAUSTED"}': "0+2x40", 'requests_total{code="OK"}': RISING},
        {},
    ),
    "PlantoptLate": (
        {'solve_lateness_seconds_bucket{le="0.25"}': "0+58x40", "solve_lateness_seconds_count{}": RISING},
        {'solve_lateness_seconds_bucket{le="0.25"}': "0+59.9x40", "solve_lateness_seconds_count{}": RISING},
        {},
    ),
    "PlantoptStrangers": (
        {'requests_total{code="UNAUTHENTICATED"}': RISING},
        {'requests_total{code="UNAUTHENTICATED"}': SLOW},
        {},
    ),
    "PlantoptAccessFilesStale": ({"access_files_stale{}": "1x40"}, {"access_files_stale{}": "0x38 1 1"}, {}),
    "PlantoptWorkersLost": (
        {'workers_replaced_total{reason="stuck"}': "0+1x40"},
        {'workers_replaced_total{reason="overran"}': RISING},
        {"reason": "stuck"},
    ),
    "PlantoptDeviceOutOfMemory": (
        {"device_out_of_memory_total{}": RISING},
        {"device_out_of_memory_total{}": "0x30 1x9"},
        {},
    ),
    "PlantoptCompileFails": (
        {'compile_failures_total{problem="p",compiler="jax"}': "0x35 1x4"},
        {'compile_failures_total{problem="p",compiler="jax"}': FLAT},
        {"problem": "p", "compiler": "jax"},
    ),
    "PlantoptBoundDisproved": (
        {'bounds_disproved_total{problem="p"}': "0x35 1x4"},
        {'bounds_disproved_total{problem="p"}': FLAT},
        {"problem": "p"},
    ),
    "PlantoptJobDatabaseDown": ({"job_database_down{}": "1x40"}, {"job_database_down{}": "0x39 1"}, {}),
    "PlantoptJobDiskFull": (
        {'job_database_faults_total{reason="full"}': SLOW},
        {'job_database_faults_total{reason="down"}': RISING},
        {},
    ),
    "PlantoptJobsWait": ({"job_oldest_queued_seconds{}": "3000+60x40"}, {"job_oldest_queued_seconds{}": RISING}, {}),
    "PlantoptJobsUnreadable": ({"jobs_unreadable_total{}": RISING}, {"jobs_unreadable_total{}": "0+1x20 20x20"}, {}),
    "PlantoptJobsFail": (
        {'jobs_ended_total{state="failed",problem="p"}': "0x35 1x4"},
        {'jobs_ended_total{state="stopped",problem="p"}': RISING},
        {"problem": "p"},
    ),
}


@pytest.fixture(scope="module")
def used(tmp_path_factory):
    """A server, and a function that gives it a little of each kind of work."""
    folder = tmp_path_factory.mktemp("monitored")
    key = add_key(folder / "keys", "erp")
    flags = (*ONLY_SCHEDULING, "--warm-up", "off", "--data-dir", folder, "--keys-file", folder / "keys")
    with Server(*flags) as server, Client(server.address, credentials=Credentials(key=key)) as client:

        def use():
            client.solve(SCHEDULING, endless(), step_limit=2)
            client.jobs.result(client.jobs.submit(SCHEDULING, SCHEDULING.examples["case1"].request(), time_limit=1).id)

        server.metrics_at_start = server.get("/metrics")[1]
        use()
        wait_until(lambda: "plantopt_jobs{" in server.get("/metrics")[1])
        yield server, use


def test_promtool_accepts_the_live_metrics(used):
    require("promtool")
    assert not run("promtool", "check", "metrics", input=used[0].get("/metrics")[1])


def test_every_metric_that_is_named_exists_and_every_one_that_exists_is_documented(used):
    text = used[0].get("/metrics")[1]
    live = set(re.findall(r"^\w+", text, re.MULTILINE))
    named = set(re.findall(r"\b(?:plantopt|process)_\w+", " ".join([*QUERIES, *(rule["expr"] for rule in RULES)])))
    assert len(named) > 25 and named <= live and 'lateness_seconds_bucket{le="0.25"' in text
    documented = set(re.findall(r"`(\w+)`", (ROOT / "docs/monitoring.md").read_text()))
    assert set(re.findall(r"^# TYPE plantopt_(\w+)", text, re.MULTILINE)) <= documented


def test_every_counter_is_born_at_zero(used):
    def counters(text):
        return set(re.findall(r"^plantopt_\w+_total\S*", text, re.MULTILINE))

    with Client(used[0].address) as stranger, pytest.raises(AccessError):
        list(stranger.jobs.list())
    assert counters(used[0].get("/metrics")[1]) == counters(used[0].metrics_at_start)


def test_each_alert_fires_when_it_should_and_only_then(tmp_path):
    require("promtool")

    def case(rule, series, alerts):
        inputs = [
            {
                "series": ("" if name == "up{}" else "plantopt_") + name.replace("{", '{job="plantopt",'),
                "values": values,
            }
            for name, values in series.items()
        ]
        expectation = {"eval_time": "40m", "alertname": rule["alert"], "exp_alerts": alerts}
        return {"interval": "1m", "input_series": inputs, "alert_rule_test": [expectation]}

    tests = []
    for rule in RULES:
        firing, quiet, labels = CASES[rule["alert"]]
        assert rule["annotations"].keys() == {"summary", "action"}
        alert = {"exp_labels": {"job": "plantopt"} | rule["labels"] | labels, "exp_annotations": rule["annotations"]}
        tests += [case(rule, firing, [alert]), case(rule, quiet, [])]
    (down,) = (rule for rule in RULES if rule["alert"] == "PlantoptDown")
    tests.append(case(down, {}, [{"exp_labels": down["labels"], "exp_annotations": down["annotations"]}]))
    (tmp_path / "tests.yaml").write_text(yaml.safe_dump({"rule_files": [str(ALERTS)], "tests": tests}))
    assert "SUCCESS" in run("promtool", "test", "rules", tmp_path / "tests.yaml")


def test_each_panel_gets_data_from_a_real_prometheus(used, tmp_path):
    require("prometheus")
    (server, use), port = used, free_port()
    config = yaml.safe_load((ROOT / "deploy/compose/prometheus.yaml").read_text())
    config |= {"global": {"scrape_interval": "1s"}, "rule_files": [str(ALERTS)]}
    config["scrape_configs"][0]["static_configs"] = [{"targets": [f"127.0.0.1:{server.metrics_port}"]}]
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(config))
    flags = (
        f"--config.file={tmp_path}/config.yaml",
        f"--storage.tsdb.path={tmp_path}",
        f"--web.listen-address=127.0.0.1:{port}",
    )

    def has_data(query):
        query = query.replace("$job", "plantopt").replace("$__rate_interval", "1m")
        try:
            status, text = Probes(port).get(f"/api/v1/query?query={urllib.parse.quote(query)}")
        except OSError:
            return False
        return status == 200 and any(row["value"][1] != "NaN" for row in json.loads(text)["data"]["result"])

    with background("prometheus", *flags):
        wait_until(lambda: has_data("plantopt_ready"), pause=0.3)
        use()
        for query in QUERIES:
            wait_until(lambda query=query: has_data(query), 20, 0.3)
