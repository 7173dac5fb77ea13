"""The sizing LP, bounds and proofs of infeasibility."""
