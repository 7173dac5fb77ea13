"""Synthetic case bases, and the model in plain Python to hold the server to."""

import json
import math
from itertools import combinations
from pathlib import Path

import numpy as np

from plantopt.api.process_selection.v1 import process_selection_pb2 as api
from plantopt.tensors import to_tensor

REFERENCE = json.loads(Path(__file__).with_name("reference.json").read_text())


def shop(cases, asked, attributes=None, **parts):
    """`cases` maps "id process [material [shape]]" to values; `asked` gives query q's requirements by attribute."""
    instance = api.Instance(queries=[{"id": "q", "material": "steel", "shape": "hole"}], **parts)
    for name in dict.fromkeys([*asked, *(name for values in cases.values() for name in values)]):
        instance.attributes.add(id=name, **(attributes or {}).get(name, {"better": "BETTER_LOWER", "span": 10}))
    for label, values in cases.items():
        words = label.split()
        case, process, material, shape = words + ["steel", "hole"][len(words) - 2 :]
        instance.cases.add(id=case, process=process, material=material, shape=shape)
        for name, value in values.items():
            instance.values.add(
                case_id=case, attribute_id=name, **{"text" if isinstance(value, str) else "value": value}
            )
    for name, wanted in asked.items():
        instance.requirements.add(query_id="q", attribute_id=name, **wanted)
    return instance


def plan(*cases):
    return api.Plan(choices=[{"query_id": "q", "case_id": case} for case in cases])


def random_shop(seed, case_count, query_count, process_count, *, kinds=None, attribute_count=4, coarse=False):
    """Each process has a character of its own on each kind of job. Coarse values make ties, and some are missing."""
    random, kinds = np.random.default_rng(seed), kinds or query_count
    instance, names = api.Instance(), [f"a{at}" for at in range(attribute_count)]
    for at, name in enumerate(names):
        instance.attributes.add(id=name, better="BETTER_LOWER" if at else "BETTER_HIGHER", log_scale=at == 2)
    process, kind = random.integers(process_count, size=case_count), np.arange(case_count) % kinds
    character = random.uniform(1, 9, (process_count, 1, attribute_count))
    character = character * random.lognormal(0, 0.3, (process_count, kinds, attribute_count))
    values = character[process, kind] * random.lognormal(0, 0.15, (case_count, attribute_count))
    for case, row in enumerate((np.ceil(values / 3) * 3 if coarse else values.round(3)).tolist()):
        instance.cases.add(id=f"c{case}", process=f"P{process[case]}", material="m", shape=f"s{kind[case]}")
        for name, value in zip(names, row, strict=True):
            if not coarse or random.random() > 0.05:
                instance.values.add(case_id=f"c{case}", attribute_id=name, value=value)
    for query in range(query_count):
        instance.queries.add(id=f"q{query}", material="m", shape=f"s{query % kinds}")
        for at, name in enumerate(names):
            low = float(random.integers(1, 4) if at else random.integers(4, 9))
            instance.requirements.add(
                query_id=f"q{query}", attribute_id=name, low=low, high=low + 3, weight=float(random.integers(1, 4))
            )
    return instance


def made_dense(instance):
    """For values that are complete and in order."""
    matrix = np.reshape([row.value for row in instance.values], (len(instance.cases), -1))
    to_tensor(matrix, into=instance.value_matrix)
    instance.ClearField("values")
    return instance


def plain_rankings(instance, rule="one_sided", factors=None):
    """For each query its admissible (score, margin, id, process), best first. Numeric attributes only."""
    attributes = {row.id: row for row in instance.attributes}
    values = {(row.case_id, row.attribute_id): row.value for row in instance.values}
    rankings = {}
    for query in instance.queries:
        found = []
        for case in instance.cases:
            allowed = not instance.owned_processes or case.process in instance.owned_processes
            if (case.material, case.shape) != (query.material, query.shape) or not allowed:
                continue
            score = margin = total = 0
            for asked in (row for row in instance.requirements if row.query_id == query.id):
                attribute = attributes[asked.attribute_id]
                scale = math.log10 if attribute.log_scale else float
                weight = (asked.weight if asked.HasField("weight") else 1) * (factors or {}).get(attribute.id, 1)
                total += weight
                if (case.id, attribute.id) not in values:
                    allowed &= not asked.hard
                    continue
                value, low, high = map(scale, (values[case.id, attribute.id], asked.low, asked.high))
                seen = [low, high, *(scale(number) for (_, name), number in values.items() if name == attribute.id)]
                span = attribute.span or max(seen) - min(seen) or 1
                short = low - value if attribute.better == api.BETTER_HIGHER else value - high
                distances = {"one_sided": short, "interval": max(low - value, value - high)}
                distance = max(distances.get(rule, abs(value - (low + high) / 2)), 0)
                score += weight * max(0, 1 - distance / span)
                margin -= weight * short / span
                allowed &= not (asked.hard and short > 0)
            if allowed:
                found.append((score / total, margin / total, case.id, case.process))
        rankings[query.id] = sorted(found, key=lambda row: (-round(row[0], 12), -round(row[1], 12), row[2]))
    return rankings


def brute_force(rankings, cap):
    """(mean score, processes, mean margin, each query's row) of the best plan, or None."""
    processes, plans = sorted({row[3] for rows in rankings.values() for row in rows}), []
    for allowed in (some for size in range(1, cap + 1) for some in combinations(processes, size)):
        picks = [next((row for row in rows if row[3] in allowed), None) for rows in rankings.values()]
        if all(picks):
            score, margin = (sum(row[part] for row in picks) / len(picks) for part in (0, 1))
            plans.append((score, len({row[3] for row in picks}), margin, picks))
    return max(plans, key=lambda each: (round(each[0], 11), -each[1], each[2]), default=None)
