"""The port of Tang, Gong, Liu and Zhang (2016), Tables 3 and 4. Minutes count from 13 August 2014, 00:00."""

from datetime import UTC, datetime

from plantopt.api.bulk_port.v1 import bulk_port_pb2 as pb

_VESSEL_FIELDS = ("arrival_minutes", "length_m", "width_m", "draft_m", "cargo", "cargo_t", "trade", "rating")
_PUBLISHED_VESSELS = [
    (60, 224, 32, 14.6, "coal", 73_900, "foreign", 9),
    (1140, 228, 38, 13.7, "bean", 77_000, "foreign", 7),
    (570, 98, 14, 6.25, "fishmeal", 2_600, "foreign", 8),
    (720, 228, 32, 12.3, "coal", 64_400, "foreign", 7),
    (300, 201, 27, 11.6, "coal", 39_500, "domestic", 8),
    (1200, 191, 31, 12.4, "coal", 18_000, "domestic", 9),
    (420, 214, 32, 12.0, "coal", 49_600, "domestic", 3),
    (1080, 201, 32, 12.5, "coal", 56_100, "domestic", 7),
    (1380, 200, 32, 12.0, "coal", 54_200, "domestic", 8),
    (300, 226, 32, 12.5, "coal", 63_400, "domestic", 5),
    (1020, 201, 32, 12.5, "coal", 54_500, "domestic", 8),
    (1140, 226, 32, 12.5, "coal", 61_600, "domestic", 6),
    (0, 224, 32, 13.2, "coal", 60_000, "foreign", 9),
    (0, 224, 32, 13.4, "bean", 66_400, "foreign", 8),
]
# Resampled from the published ones. The paper does not give the input of its own run with 24 vessels.
_SYNTHETIC_VESSELS = [
    (690, 191, 31, 12.4, "coal", 16_200, "domestic", 8),
    (270, 200, 32, 12.0, "coal", 51_000, "domestic", 6),
    (1230, 200, 32, 12.0, "coal", 55_200, "domestic", 5),
    (1470, 228, 38, 13.7, "bean", 77_400, "foreign", 8),
    (1530, 228, 32, 12.3, "coal", 58_100, "foreign", 8),
    (570, 224, 32, 13.4, "bean", 66_400, "foreign", 3),
    (1290, 228, 38, 13.7, "bean", 62_400, "foreign", 7),
    (270, 201, 27, 11.6, "coal", 33_300, "domestic", 5),
    (1380, 201, 27, 11.6, "coal", 35_900, "domestic", 8),
    (1890, 201, 32, 12.5, "coal", 44_300, "domestic", 5),
]
_BERTH_FIELDS = ("length_m", "depth_m", "type_id", "rate_t_per_h", "free_from_minutes")
_BERTHS = [
    (250, 15.5, "coal", 5000, -240),
    (230, 13.5, "coal", 4000, -780),
    (165, 12.5, "general", 3500, -60),
    (231, 12.0, "coal", 2000, -420),
    (215, 13.0, "coal", 5000, 300),
    (230, 14.0, "bulk grain", 4000, -300),
]
# Reconstructed from the plans in Table 10.
_CARGOES = {"coal": ["coal"], "general": ["fishmeal"], "bulk grain": ["bean", "fishmeal"]}


def paper_instance(*, extended: bool = False) -> pb.Instance:
    """The 14 published vessels; if extended, 10 synthetic ones too."""
    instance = pb.Instance(
        name="24 vessels, 10 of them synthetic" if extended else "Tang et al., 14 vessels",
        berth_types=[pb.BerthType(id=name, cargoes=cargoes) for name, cargoes in _CARGOES.items()],
        priority=pb.Priority(alpha=0.5, beta=0.3, gamma=0.2),
        cargo_weights=[
            pb.CargoWeight(cargo=name, weight=weight) for name, weight in (("coal", 4), ("bean", 4), ("fishmeal", 8))
        ],
        trade_weights=[pb.TradeWeight(trade="foreign", weight=10), pb.TradeWeight(trade="domestic", weight=2)],
    )
    instance.time_origin.FromDatetime(datetime(2014, 8, 13, tzinfo=UTC))
    for number, vessel in enumerate(_PUBLISHED_VESSELS + _SYNTHETIC_VESSELS * extended, 1):
        instance.vessels.add(id=str(number), **dict(zip(_VESSEL_FIELDS, vessel, strict=True)))
    for number, berth in enumerate(_BERTHS, 1):
        instance.berths.add(id=str(number), **dict(zip(_BERTH_FIELDS, berth, strict=True)))
    return instance
