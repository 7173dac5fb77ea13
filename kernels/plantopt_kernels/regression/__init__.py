"""Fitting linear models to measurements, and judging the fit. NumPy in float64."""
