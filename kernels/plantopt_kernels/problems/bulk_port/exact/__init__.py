"""Bounds, the dynamic programme and the CP-SAT models."""
