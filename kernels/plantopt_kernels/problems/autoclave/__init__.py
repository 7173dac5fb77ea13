"""Composite parts in an autoclave: which load and which area, for a short and even heat-up."""
