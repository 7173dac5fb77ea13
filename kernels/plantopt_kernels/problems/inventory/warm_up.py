"""A synthetic family of a common size. The server compiles its shapes as it starts."""

from plantopt.api.inventory.v1 import inventory_pb2 as api


def requests() -> list[api.SolveRequest]:
    instance = api.Instance()
    for at in range(1, 11):
        product = instance.products.add(id=str(at), demand=300 * at, production_rate=60_000, rework_rate=50_000)
        product.setup_cost, product.shipment_cost, product.hold, product.hold_buyer = 9000, 2000, 20, 80
    return [api.SolveRequest(instance=instance)]
