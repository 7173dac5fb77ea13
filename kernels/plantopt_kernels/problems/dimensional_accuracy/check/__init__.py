"""The judge, in plain NumPy."""
