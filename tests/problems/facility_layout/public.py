"""The public instances and layouts of the data folder, as messages."""

import json

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as api


def public_instance(data_folder, name, *, walls=True):
    source = json.loads((data_folder / "facility-layout" / f"{name}.json").read_text())
    flows = [api.Flow(from_id=one, to_id=other, weight=weight) for one, other, weight in source["flows"]]
    return api.Instance(
        name=name, floor=source["floor"] if walls else None, departments=source["departments"], flows=flows
    )


def public_layout(data_folder, name):
    """Its instance, its plan and its published cost."""
    source = json.loads((data_folder / "facility-layout" / "solutions" / f"{name}.json").read_text())
    plan = api.Plan()
    for row in source["rectangles"]:
        plan.rectangles.add(department_id=row["id"], x=row["x"], y=row["y"], width=row["w"], height=row["h"])
    return public_instance(data_folder, source["instance"], walls=source["floor"] == "bounded"), plan, source["cost"]
