"""Constructions of plans, which need no compile."""
