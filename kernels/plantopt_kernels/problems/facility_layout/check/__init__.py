"""The checker. It gives a layout's objectives, violations and report."""
