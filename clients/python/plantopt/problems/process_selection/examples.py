"""The requests that `plantopt example process-selection` offers."""

import json
from importlib.resources import files

from plantopt.api.process_selection.v1 import process_selection_pb2 as pb
from plantopt.problem import Example


def paper_instance() -> pb.Instance:
    return _stored("paper.json", "Boral and Chakraborty (2016): the three printed cases")


def synthetic_instance() -> pb.Instance:
    return _stored("synthetic.json", "Synthetic cases of fictitious processes: not machining advice")


def _stored(file: str, name: str) -> pb.Instance:
    stored = json.loads(files(__package__).joinpath(file).read_text(encoding="utf-8"))
    instance = pb.Instance(name=name)
    for row in stored["attributes"]:
        instance.attributes.add(id=row["id"], unit=row["unit"], better=f"BETTER_{row['better'].upper()}")
    # One order of settings for all cases lets a workbook show them as columns.
    settings = list(dict.fromkeys(setting for row in stored["cases"] for setting in row.get("settings", ())))
    for row in stored["cases"]:
        instance.cases.add(id=row["id"], process=row["process"], material=row["material"], shape=row["shape"])
        for attribute in instance.attributes:
            instance.values.add(case_id=row["id"], attribute_id=attribute.id, value=row["values"][attribute.id])
        for setting in (setting for setting in settings if setting in row["settings"]):
            instance.case_settings.add(case_id=row["id"], name=setting, value=str(row["settings"][setting]))
    for row in stored["queries"]:
        instance.queries.add(id=row["id"], material=row["material"], shape=row["shape"])
        for asked, (low, high) in row["ranges"].items():
            weight, hard = row.get("weights", {}).get(asked), asked in row.get("hard", ())
            instance.requirements.add(
                query_id=row["id"], attribute_id=asked, low=low, high=high, weight=weight, hard=hard
            )
    return instance


def _job_shop() -> pb.SolveRequest:
    instance = pb.Instance(name="A synthetic job shop: not machining advice", owned_processes=["X1", "X2", "X3"])
    instance.attributes.add(id="rate", unit="mg/min", better=pb.BETTER_HIGHER, log_scale=True, span=3)
    instance.attributes.add(id="tolerance", unit="mm", better=pb.BETTER_LOWER, span=0.1)
    instance.attributes.add(id="cost", unit="EUR/part", better=pb.BETTER_LOWER, span=40)
    instance.attributes.add(id="cut", measure=pb.MEASURE_SYMBOLIC)
    instance.attributes.add(id="approvals", measure=pb.MEASURE_SET)
    instance.attributes.add(id="sector", measure=pb.MEASURE_TAXONOMY)
    trees = {
        "": ("metal", "industry"),
        "metal": ("steel", "titanium"),
        "steel": ("stainless", "tool steel"),
        "industry": ("transport", "medical"),
        "transport": ("aircraft", "rail"),
    }
    instance.categories.extend(pb.Category(name=name, parent=parent) for parent in trees for name in trees[parent])
    jobs = [
        ("X1", "stainless", "slot", (900, 0.05, 6), ("wet", "food", "rail"), "40"),
        ("X2", "stainless", "slot", (60, 0.01, 19), ("dry", "food|pressure", "aircraft"), "6"),
        ("X3", "stainless", "slot", (250, 0.02, 11), ("dry", "pressure", "rail"), "18"),
        ("X4", "stainless", "slot", (400, 0.015, 9), ("dry", "food|pressure", "aircraft"), "25"),
        ("X1", "titanium", "hole", (300, 0.06, 14), ("wet", "implant", "medical"), "15"),
        ("X2", "titanium", "hole", (20, 0.008, 38), ("dry", "implant", "medical"), "2"),
        ("X3", "titanium", "hole", (90, 0.02, 22), ("wet", "pressure", "aircraft"), "7"),
    ]
    for number, (process, material, shape, numbers, texts, feed) in enumerate(jobs, 1):
        case = instance.cases.add(id=f"job{number}", process=process, material=material, shape=shape).id
        for attribute, value in zip(instance.attributes[:3], numbers, strict=True):
            instance.values.add(case_id=case, attribute_id=attribute.id, value=value)
        for attribute, text in zip(instance.attributes[3:], texts, strict=True):
            instance.values.add(case_id=case, attribute_id=attribute.id, text=text)
        instance.case_settings.add(case_id=case, name="feed_mm_min", value=feed)
    instance.queries.add(id="manifold", material="stainless", shape="slot")
    instance.queries.add(id="screw", material="titanium", shape="hole")
    instance.queries.add(id="die", material="tool steel", shape="slot")
    for query, rate, tolerance, cost in (("manifold", 200, 0.03, 12), ("screw", 50, 0.025, 30), ("die", 100, 0.06, 10)):
        instance.requirements.add(query_id=query, attribute_id="rate", low=rate)
        instance.requirements.add(query_id=query, attribute_id="tolerance", high=tolerance, hard=True)
        instance.requirements.add(query_id=query, attribute_id="cost", high=cost, weight=2)
    instance.requirements.add(query_id="manifold", attribute_id="cut", text="dry")
    instance.requirements.add(query_id="manifold", attribute_id="approvals", text="food|pressure", weight=0.5)
    instance.requirements.add(query_id="manifold", attribute_id="sector", text="aircraft", weight=0.25)
    instance.requirements.add(query_id="screw", attribute_id="approvals", text="implant")
    return pb.SolveRequest(instance=instance, goal=pb.Goal(allow_related_materials=True))


EXAMPLES = {
    "paper": Example(
        "Boral and Chakraborty's three printed cases, each against its query; the first query in both its readings",
        lambda: pb.SolveRequest(instance=paper_instance()),
    ),
    "synthetic-set3": Example(
        "120 synthetic cases and 12 features; the best choice with at most three processes",
        lambda: pb.SolveRequest(instance=synthetic_instance(), goal=pb.Goal(max_process_count=3)),
    ),
    "job-shop": Example(
        "A synthetic shop with all four measures, a log scale, hard limits, owned machines and a related material",
        _job_shop,
    ),
}
