"""The checker, in plain NumPy."""
