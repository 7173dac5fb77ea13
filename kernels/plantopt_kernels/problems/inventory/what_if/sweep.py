"""The paper's sweeps: cost over cycles and shipments on the device, and the optimum over completion rates."""

import contextlib
import math
from dataclasses import replace

import numpy as np

from plantopt.api.inventory.v1 import inventory_pb2 as api
from plantopt.notices import add_notices, note, warning
from plantopt_kernels.cancellation import cancellable
from plantopt_kernels.problems.inventory.check.checker import check
from plantopt_kernels.problems.inventory.check.stocks import costs
from plantopt_kernels.problems.inventory.fitness import encode, genomes_of
from plantopt_kernels.problems.inventory.instance import MAX_DAYS, MAX_SHIPMENTS, MIN_DAYS, CyclePlan, Family, read
from plantopt_kernels.problems.inventory.solve.envelope import Envelope
from plantopt_kernels.problems.inventory.solve.ranges import conflicts
from plantopt_kernels.problems.inventory.what_if.recipe import check_recipe, two_stage
from plantopt_kernels.problems.inventory.what_if.requests import starting_point
from plantopt_kernels.runtime.run import Run, Stopped
from plantopt_kernels.validation import InvalidInput

_DEFAULT_CYCLE_SHARES = np.arange(3, 28) / 10
_DEFAULT_COUNTS = 8


def sweep(request: api.SweepRequest, run: Run) -> api.SweepResponse:
    family, response = read(request.instance, request.goal), api.SweepResponse()
    rates = _read_rates(request)
    if (best := starting_point(request, family, response)) is None:
        return response
    first = min(max(int(np.median(best.counts)) - _DEFAULT_COUNTS // 2, 1), MAX_SHIPMENTS + 1 - _DEFAULT_COUNTS)
    counts = sorted({*request.trial_shipment_counts} or range(first, first + _DEFAULT_COUNTS))
    counts = counts if family.has_buyer.any() else [1]
    around = (_DEFAULT_CYCLE_SHARES * response.optimal_cycle_days).clip(MIN_DAYS, MAX_DAYS).tolist()
    days = sorted({*request.trial_cycle_days} or {*around})
    unpinned = replace(family, per_product=False, pins=np.zeros_like(family.pins), max_count=MAX_SHIPMENTS)
    try:
        _by_shipments(unpinned, counts, run, response)
        _by_stages(request, family, rates, run, response)
        _price(replace(unpinned, step_days=0), best, days, counts, run, response)
    except Stopped:
        add_notices(response, [warning("cut_short", "The time limit ended the sweeps early.")])
    return response


def _read_rates(request: api.SweepRequest) -> list[float]:
    if not (request.completion_rates or request.HasField("recipe")):
        return []
    check_recipe(request.instance, request.recipe)
    allowed = []
    for rate in cancellable(sorted({*request.completion_rates}) or [tenths / 10 for tenths in range(1, 10)]):
        with contextlib.suppress(*() if request.completion_rates else (InvalidInput,)):
            two_stage(request.instance, request.recipe, rate, "completion_rates")
            allowed.append(rate)
    return allowed


def _cheapest(family: Family, run: Run) -> CyclePlan | None:
    if run.stopped:
        raise Stopped
    return None if conflicts(family) else Envelope(family).cheapest(family.step_days)


def _by_shipments(family: Family, counts: list[int], run: Run, response: api.SweepResponse) -> None:
    for count in counts:
        if choice := _cheapest(replace(family, pins=np.full(len(family.ids), count)), run):
            solution = check(family, family.plan_of(choice))
            response.shipments.add(
                shipment_count=count,
                cycle_days=solution.report.cycle_days,
                cost=solution.assessment.objectives[0].value,
                vendor_cost=solution.report.vendor_cost,
                buyer_cost=solution.report.buyer_cost,
            )


def _by_stages(
    request: api.SweepRequest, single: Family, rates: list[float], run: Run, response: api.SweepResponse
) -> None:
    alike = replace(single, inputs=single.inputs._replace(hold_safety=single.inputs.hold))
    if rates and (choice := _cheapest(alike, run)):
        response.like_for_like_cost = math.fsum(costs(alike, choice).values())
    for rate in rates:
        family = read(two_stage(request.instance, request.recipe, rate, "completion_rates"), request.goal)
        if not (choice := _cheapest(family, run)):
            add_notices(
                response, [note("rate_infeasible", f"At a completion rate of {rate:g} no plan keeps the rules.")]
            )
            continue
        cost = math.fsum(costs(family, choice).values())
        response.stages.add(
            completion_rate=rate,
            shipment_count=int(choice.counts.max()),
            cycle_days=choice.cycle * family.period_days,
            cost=cost,
            saving=1 - cost / response.optimal_cost if response.optimal_cost else 0,
        )


def _price(
    family: Family, best: CyclePlan, days: list[float], counts: list[int], run: Run, response: api.SweepResponse
) -> None:
    score, cycles = run.scorer(encode(family)), np.array(days) / family.period_days
    for count in counts:
        prices, broken = score(genomes_of(family, cycles, np.full((len(days), 1), count), best.order))
        for length, cost, violation in zip(days, prices[:, 0].tolist(), broken.tolist(), strict=True):
            response.points.add(shipment_count=count, cycle_days=length, cost=cost, feasible=not violation)
