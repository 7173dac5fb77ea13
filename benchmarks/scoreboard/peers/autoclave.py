"""A Boolean for each piece in each area of each load, and the regression's products as integer products."""

import math
from functools import partial

from benchmarks.scoreboard.peers.cp_sat import trace_of
from plantopt.api.autoclave.v1 import autoclave_pb2 as api

# Minutes count in fine steps, since a coefficient on a squared weight is small; lengths in hundredths.
_TIME, _LENGTH = 10**9, 100
_LONGEST = 400 * _TIME
_FACTORS = {number: name.removeprefix("FACTOR_").lower() for name, number in api.Factor.items() if number}
LOAD_WORTH_MINUTES = 1000
_EXCESS_WEIGHT = 100


def _build(model, request):
    """For whole weights, with no recipes, pins or guard: the fewest loads, then their heat-up in all."""
    cell, bed, goal = request.instance, request.instance.autoclave, request.goal
    pieces = [(part, number + 1) for part in cell.parts for number in range(part.quantity)]
    load_count = 1 if goal.objective == api.OBJECTIVE_HEAT_UP else math.ceil(1.3 * len(pieces) / bed.max_piece_count)
    areas = range(bed.row_count * bed.column_count)
    loads = [[[model.new_bool_var("") for _ in areas] for _ in pieces] for _ in range(load_count)]
    for piece in range(len(pieces)):
        model.add_exactly_one(flag for load in loads for flag in load[piece])
    used, heat_ups = [model.new_bool_var("") for _ in loads], []
    for number, at in enumerate(loads):
        model.add(sum(map(sum, at)) <= bed.max_piece_count * used[number])
        if number:
            model.add_implication(used[number], used[number - 1])
        _fit_the_bed(model, bed, [part for part, _ in pieces], at)
        heat_ups.append(_heat_up(model, cell, goal, [part for part, _ in pieces], at))
    model.minimize(LOAD_WORTH_MINUTES * _TIME * sum(used) + sum(heat_ups))

    def plan_of(value):
        return api.Plan(
            placements=[
                {"part_id": part.id, "piece": piece, "load": load, "area": area}
                for load, at in enumerate(loads, 1)
                for (part, piece), flags in zip(pieces, at, strict=True)
                for area, flag in enumerate(flags, 1)
                if value(flag)
            ]
        )

    return plan_of


def _fit_the_bed(model, bed, parts, at):
    rows, longest = bed.row_count, []
    for area in range(rows * bed.column_count):
        model.add(sum(flags[area] for flags in at) <= bed.max_pieces_per_area)
        longest.append(model.new_int_var(0, round(_LENGTH * bed.length), ""))
        for part, flags in zip(parts, at, strict=True):
            model.add(longest[area] >= round(_LENGTH * part.length) * flags[area])
    for row in range(rows):
        model.add(sum(sum(flags[row::rows]) for flags in at) <= bed.max_pieces_per_row)
        widths = (round(_LENGTH * part.width) * sum(flags[row::rows]) for part, flags in zip(parts, at, strict=True))
        model.add(sum(widths) <= round(_LENGTH * bed.width))
    for column in range(bed.column_count):
        model.add(sum(longest[column * rows : (column + 1) * rows]) <= round(_LENGTH * bed.length))


def _heat_up(model, cell, goal, parts, at):
    rows, heaviest = (
        cell.autoclave.row_count,
        int(sum(sorted(part.weight for part in parts)[-cell.autoclave.max_piece_count :])),
    )

    def weight_in(begin, end):
        total = model.new_int_var(0, heaviest, "")
        model.add(total == sum(int(part.weight) * sum(flags[begin:end]) for part, flags in zip(parts, at, strict=True)))
        return total

    slowest, fastest, whole = model.new_int_var(0, _LONGEST, ""), model.new_int_var(0, _LONGEST, ""), weight_in(0, None)
    for equation in cell.model.areas:
        area, terms = equation.area - 1, [term for term in cell.model.terms if term.area == equation.area]
        variables = {("load_weight",): whole, ("front_weight",): weight_in(area + 1, (area // rows + 1) * rows)}
        for part, flags in zip(parts, at, strict=True):
            minutes = 0
            for names, coefficient in _polynomial(equation, terms, part).items():
                if len(names) == 2 and names not in variables:
                    variables[names] = model.new_int_var(0, heaviest**2, "")
                    model.add_multiplication_equality(variables[names], [variables[name,] for name in names])
                minutes += round(_TIME * coefficient) * (variables[names] if names else 1)
            model.add(minutes <= slowest).only_enforce_if(flags[area])
            model.add(minutes >= fastest).only_enforce_if(flags[area])
    if goal.HasField("max_spread_minutes"):
        # Less what rounding the coefficients may cost.
        allowed, excess = round(_TIME * goal.max_spread_minutes) - heaviest**2, model.new_int_var(0, _LONGEST, "")
        # As a hard rule, it leaves CP-SAT without a first plan to improve.
        model.add(slowest - fastest <= allowed + excess)
        return slowest + _EXCESS_WEIGHT * excess
    return slowest


def _polynomial(equation, terms, part):
    """A piece's minutes in an area, as coefficients by the load's factors that they multiply."""
    total = {(): equation.intercept_minutes}
    for term in terms:
        product = {(): term.coefficient}
        for name in (_FACTORS[factor] for factor in (term.factor, term.second_factor) if factor):
            mean = getattr(equation.mean, name)
            factor = {(): getattr(part, name) - mean} if hasattr(part, name) else {(): -mean, (name,): 1}
            product = _summed((tuple(sorted(a + b)), x * y) for a, x in product.items() for b, y in factor.items())
        total = _summed([*total.items(), *product.items()])
    return total


def _summed(pairs):
    sums = {}
    for names, coefficient in pairs:
        sums[names] = sums.get(names, 0) + coefficient
    return sums


cp_sat = partial(trace_of, _build)
