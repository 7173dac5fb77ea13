"""The cycle and the shipments of a product family with a common part and rework."""
