"""A response study's service as a problem of the client."""

from collections.abc import Mapping
from types import ModuleType
from typing import Any

from google.protobuf.message import Message

from plantopt.problem import AnyProblem, Example, Problem, Rpc
from plantopt.response_study import description
from plantopt.response_study.forms import FORMS
from plantopt.tables.forms import Form, Forms


def problem_of(
    name: str,
    purpose: str,
    messages: ModuleType,
    examples: Mapping[str, Example[Any]],
    fit_examples: Mapping[str, Example[Any]],
    design_examples: Mapping[str, Example[Any]],
    own_forms: Mapping[type[Message], Form] | None = None,
) -> AnyProblem:
    (service,) = messages.DESCRIPTOR.services_by_name.values()
    fit = Rpc(
        purpose="Fit models to trial runs, and judge them",
        examples=fit_examples,
        describe=description.describe_fit,
        listings=description.FIT_LISTINGS,
        picture="plantopt.response_study.fit_picture",
        feeds={"models": "instance.models"},
    )
    design = Rpc(
        purpose="Plan trial runs, in random order",
        examples=design_examples,
        describe=description.describe_design,
        listings=description.DESIGN_LISTINGS,
        builds_request=True,
    )
    return Problem(
        name=name,
        purpose=purpose,
        service=service,
        solve_request=messages.SolveRequest,
        solve_response=messages.SolveResponse,
        evaluate_response=messages.EvaluateResponse,
        examples=examples,
        picture=f"plantopt.problems.{name}.picture",
        describe=description.describe,
        listings=description.LISTINGS,
        plan_columns=description.plan_columns,
        forms=Forms({**FORMS, **(own_forms or {})}),
        rpcs={"Fit": fit, "Design": design},
    )
