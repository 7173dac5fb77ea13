"""Checks and times a real server on a GPU. `python -m benchmarks.device --help` says how to run it."""
