"""The thesis's plant with the settings and plans of the reference files."""

from plantopt.api.distributed_layout.v1 import distributed_layout_pb2 as api
from plantopt.problems.distributed_layout.thesis import thesis_instance

# The columns of fixed_layout_optima.csv.
GOALS = {
    "optimum": {"forbid_subcontracting": True},
    "optimum_without_inventory": {"forbid_subcontracting": True, "forbid_inventory": True},
    "optimum_with_subcontracting": {},
}


def thesis_request(case, capacity=None, balance_factor=0, **goal):
    instance = thesis_instance(int(case))
    instance.balance_factor = balance_factor
    for machine in instance.machines if capacity else ():
        machine.capacity = capacity
    return api.SolveRequest(instance=instance, goal=goal)


def stored_plan(stored):
    """The request and the plan of a file in solutions/."""
    settings = dict(stored["settings"])
    for switch in ("subcontracting", "inventory"):
        settings[f"forbid_{switch}"] = not settings.pop(f"allow_{switch}", True)
    settings["static_layout"] = settings.pop("static", False)
    plan = api.Plan()
    for period, machines in enumerate(stored["layouts"], 1):
        for location, machine in enumerate(machines, 1):
            plan.placements.add(period=period, machine_id=str(machine), location_id=str(location))
    for row in stored["sublots"]:
        route = map(str, row["machines"])
        plan.sublots.add(product_id=str(row["product"]), period=row["period"], size=row["size"], machine_ids=route)
    for row in stored["subcontracted"]:
        plan.purchases.add(product_id=str(row["product"]), period=row["period"], quantity=row["quantity"])
    return thesis_request(stored["case"], **settings), plan
