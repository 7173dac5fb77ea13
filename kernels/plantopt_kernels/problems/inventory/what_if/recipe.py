"""The paper's recipe: two-stage data from single-stage data and the share of the work that a common part takes."""

from statistics import fmean

from plantopt.api.inventory.v1 import inventory_pb2 as api
from plantopt_kernels.columns import value
from plantopt_kernels.problems.inventory.defaults import filled
from plantopt_kernels.problems.inventory.instance import read
from plantopt_kernels.runtime.run import Run
from plantopt_kernels.validation import MAX_NUMBER, Faults, quote, refuse

_RATES = ("production_rate", "rework_rate")
_COSTS = ("setup_cost", "unit_cost", "rework_cost")


def split(request: api.SplitRequest, _run: Run) -> api.SplitResponse:
    read(request.instance, request.goal)
    check_recipe(request.instance, request.recipe)
    rate = value(request, "completion_rate")
    instance = two_stage(request.instance, request.recipe, rate, "completion_rate")
    return api.SplitResponse(instance=instance, goal=request.goal if request.HasField("goal") else None)


def check_recipe(single: api.Instance, recipe: api.Recipe) -> None:
    """What must hold for any completion rate."""
    faults = Faults()
    if single.HasField("common"):
        faults.add("instance.common", "must be left out: the recipe starts from single-stage data")
    most = value(recipe, "defect_max")
    faults.number("recipe", recipe, "defect_min", most=most)
    faults.raise_any()
    if most > (best := min(filled(single, faults).products, key=lambda product: product.defect_max)).defect_max:
        refuse(
            "recipe.defect_max", f"must be at most {best.defect_max:g}, that of product {quote(best.id)}, not {most:g}"
        )


def two_stage(single: api.Instance, recipe: api.Recipe, rate: float, path: str) -> api.Instance:
    """`path` is the field that a faulty completion rate is blamed on."""
    single = filled(single, Faults())
    means = {name: fmean(getattr(product, name) for product in single.products) for name in _RATES}
    most = min(mean / getattr(product, name) for name, mean in means.items() for product in single.products)
    if not 0 < rate < most * (1 - 1e-9):
        refuse(path, f"must be above 0 and under {most:.4g}, or the fastest product has no work left; not {rate:g}")
    instance, cheapest = api.Instance(), min(single.products, key=lambda product: product.unit_cost)
    instance.CopyFrom(single)
    common, share = instance.common, rate ** value(recipe, "value_exponent")
    common.defect_min, common.defect_max = recipe.defect_min, value(recipe, "defect_max")
    common.setup_days = recipe.setup_days
    for name in (*_COSTS, "hold", "hold_rework"):
        setattr(common, name, share * getattr(cheapest, name))
    for name, mean in means.items():
        setattr(common, name, mean / rate)
    common.hold_safety = common.hold
    for product in instance.products:
        for name in _RATES:
            setattr(product, name, 1 / (1 / getattr(product, name) - 1 / getattr(common, name)))
        for name in _COSTS:
            if (left := getattr(product, name) - getattr(common, name)) < 0:
                refuse(path, f"{rate:g} would leave product {quote(product.id)} a negative {name}")
            setattr(product, name, left)
        product.defect_max -= common.defect_max
        product.defect_min = min(max(product.defect_min - common.defect_min, 0), product.defect_max)
        product.hold_safety = product.hold
    if max(getattr(item, name) for item in (common, *instance.products) for name in _RATES) > MAX_NUMBER:
        refuse(path, f"{rate:g} would give a rate above {MAX_NUMBER:g}")
    return instance
