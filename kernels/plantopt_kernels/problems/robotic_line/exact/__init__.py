"""Bounds and OR-Tools models."""
