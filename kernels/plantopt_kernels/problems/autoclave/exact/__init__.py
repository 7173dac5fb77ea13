"""OR-Tools models and proofs of infeasibility. Nothing here imports JAX."""
