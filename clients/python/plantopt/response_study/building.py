"""Instances from plain tables."""

import json
from collections.abc import Iterable, Sequence
from importlib import resources
from typing import Any

from plantopt.api.common.v1 import common_pb2 as common
from plantopt.api.response_study.v1 import response_study_pb2 as pb
from plantopt.response_study.messages import Instance


def add_runs(instance: Instance, rows: Iterable[Sequence[float | str | None]]) -> None:
    """Each row has a value for every factor of the instance, then for every response; None is a blank."""
    for row in rows:
        run_id = instance.runs.add(id=str(len(instance.runs) + 1)).id
        for factor, value in zip(instance.factors, row, strict=False):
            instance.levels.add(run_id=run_id, factor_id=factor.id, **_setting(value))
        for response, value in zip(instance.responses, row[len(instance.factors) :], strict=True):
            if value is not None:
                instance.readings.add(run_id=run_id, response_id=response.id, value=value)


def settings(**values: float | str) -> list[pb.Setting]:
    """Rows for a plan's levels, or an instance's pins or current settings."""
    return [pb.Setting(factor_id=name, **_setting(value)) for name, value in values.items()]


def _setting(value: float | str | None) -> dict[str, Any]:
    return {"category": value} if isinstance(value, str) else {"value": value}


def fill_from_trials(instance: Instance, package: str | None, case: str, **how_to_fit: Any) -> None:
    """From the file trials.json of a problem's package."""
    data = json.loads(resources.files(package or "").joinpath("trials.json").read_text(encoding="utf-8"))[case]
    instance.factors.extend(
        pb.Factor(id=name, unit=unit, low=low, high=high) for name, unit, low, high in data["factors"]
    )
    instance.responses.extend(pb.Response(id=name, unit=unit, **how_to_fit) for name, unit in data["responses"])
    add_runs(instance, data["runs"])


def aims(**spans: tuple[float, float]) -> list[pb.Aim]:
    """Objectives from each response's ideal and nadir."""
    return [
        pb.Aim(
            response_id=name,
            sense=common.SENSE_MINIMIZE if ideal < nadir else common.SENSE_MAXIMIZE,
            ideal=ideal,
            nadir=nadir,
        )
        for name, (ideal, nadir) in spans.items()
    ]
