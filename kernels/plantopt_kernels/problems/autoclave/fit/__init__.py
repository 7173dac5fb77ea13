"""Thermal models from thermocouple history."""
