"""What the OR-Tools models share. It runs in worker processes, so it never imports JAX."""
