"""A synthetic metalworking hall that has grown without a plan. Lengths are in metres, and money is for a year."""

import itertools

from plantopt.api.facility_layout.v1 import facility_layout_pb2 as pb

# Today's x, y, width and height, and the cost of a move.
_TODAY = {
    "Raw store": (0, 0, 14, 10, 2000),
    "Assembly": (16.5, 0, 16, 10, 3000),
    "Paint": (35, 0, 10, 10, 0),
    "Packing": (47.5, 0, 8, 10, 800),
    "Finished store": (0, 12.5, 15, 10, 2000),
    "Lathes": (17.5, 12.5, 9, 10, 4000),
    "Press": (29, 12.5, 6, 4, 9000),
    "Washer": (29, 19, 8, 3, 2500),
    "Inspection": (39.5, 12.5, 5, 10, 1500),
    "Saws": (47, 12.5, 7, 10, 1500),
    "Tool room": (56.5, 12.5, 3.5, 10, 1000),
    "Office": (6, 25, 8, 11, 2500),
    "Welding": (16.5, 25, 10, 11, 3500),
    "Milling": (29, 25, 11, 11, 6000),
    "Laser": (42.5, 25, 3, 8, 5000),
}
_MACHINES = ("Press", "Washer", "Laser")
_AT_A_WALL = ("Raw store", "Welding", "Office")
# Units a year, units a load, and the stops between the two stores.
_PRODUCTS = {
    "Shaft": (60_000, 40, ("Saws", "Lathes", "Washer", "Inspection", "Assembly", "Packing")),
    "Housing": (24_000, 12, ("Milling", "Washer", "Paint", "Assembly", "Packing")),
    "Frame": (9_000, 4, ("Saws", "Welding", "Paint", "Assembly", "Packing")),
    "Bracket": (150_000, 150, ("Laser", "Press", "Welding", "Paint", "Packing")),
    "Flange": (30_000, 50, ("Saws", "Lathes", "Milling", "Inspection", "Packing")),
}
_CLOSENESS = (
    ("Tool room", "Milling", "A"),
    ("Tool room", "Lathes", "E"),
    ("Office", "Inspection", "I"),
    ("Office", "Assembly", "O"),
    ("Office", "Press", "X"),
)


def hall() -> pb.Instance:
    instance = pb.Instance(
        name="Metalworking hall (synthetic)",
        floor=pb.Floor(width=60, height=36),
        aisle_width=2.5,
        length_unit=pb.LENGTH_UNIT_METERS,
        docks=[pb.Dock(id="Goods in", x=0, y=6), pb.Dock(id="Goods out", x=60, y=6)],
        blocks=[pb.Block(id="Yard", x=46, y=26, width=14, height=10), pb.Block(id="Stairs", y=32, width=4, height=4)],
        pins=[pb.Pin(department_id="Paint")],
        pair_rules=[pb.PairRule(from_id="Welding", to_id="Paint", min_gap=10)],
        closeness=[pb.Closeness(from_id=one, to_id=other, rating=rating) for one, other, rating in _CLOSENESS],
    )
    for number, (across, up) in enumerate(itertools.product((20, 40), (11, 23.5)), 1):
        instance.blocks.add(id=f"Pillar {number}", x=across, y=up, width=0.5, height=0.5)
    for name, (x, y, width, height, move_cost) in _TODAY.items():
        row = instance.departments.add(id=name, needs_wall=name in _AT_A_WALL, move_cost=move_cost)
        if name in _MACHINES:
            row.width, row.height, row.may_turn = width, height, True
        else:
            row.area, row.max_aspect_ratio = width * height, 3
        instance.current_rectangles.add(department_id=name, x=x, y=y, width=width, height=height)
    for name, (volume, unit_load, stops) in _PRODUCTS.items():
        instance.products.add(id=name, volume=volume, unit_load=unit_load, handling_cost=0.05)
        for stop in ("Goods in", "Raw store", *stops, "Finished store", "Goods out"):
            instance.routing_steps.add(product_id=name, department_id=stop)
    return instance
