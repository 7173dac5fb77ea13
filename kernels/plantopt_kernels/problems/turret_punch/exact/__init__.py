"""Proofs that need no compile: conflicts, and the branch and bound that runs in a worker."""
