"""A synthetic request of the commonest shape: up to 32 features and parts, and 4 treatments."""

from plantopt.api.dimensional_accuracy.v1 import dimensional_accuracy_pb2 as api


def requests() -> list[api.SolveRequest]:
    instance = api.Instance()
    for size in range(10, 70, 10):
        instance.features.add(id=str(size), nominal_mm=size, plus_minus_mm=0.2)
        for part in range(10):
            instance.measurements.add(feature_id=str(size), value_mm=1.002 * size + 0.01 * part)
    return [api.SolveRequest(instance=instance)]
