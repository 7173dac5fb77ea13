"""Other headings that an item's columns are known by."""

from plantopt.api.inventory.v1 import inventory_pb2 as pb
from plantopt.tables.forms import Form, Forms

_ITEM = {"hold": ("holding cost",), "setup_days": ("setup time",)}
_PRODUCT = {
    "id": ("sku", "item"),
    "demand": ("annual demand", "yearly demand"),
    "hold_buyer": ("buyer holding cost",),
    "shelf_life_days": ("shelf life",),
}
_SHIPMENTS = {"shipment_count": ("shipments",)}

FORMS = Forms(
    {
        pb.Product: Form(aliases=_ITEM | _PRODUCT),
        pb.CommonPart: Form(aliases=_ITEM),
        pb.Pin: Form(aliases=_SHIPMENTS),
        pb.Lot: Form(aliases=_SHIPMENTS | {"position": ("sequence",)}),
    }
)
