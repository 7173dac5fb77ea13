"""Proofs that need no compile: conflicts, and the thesis's branch and bound, which runs in a worker."""
