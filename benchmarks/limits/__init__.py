"""Shows that no caller can stall the server: `python -m benchmarks.limits`."""
