"""A request of the commonest shape: up to 32 features and parts, and 4 treatments."""

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api
from plantopt.problems.dimensional_accuracy.synthetic import synthetic_study


def requests() -> list[api.SolveRequest]:
    return [api.SolveRequest(instance=synthetic_study(18, 3, 10))]
