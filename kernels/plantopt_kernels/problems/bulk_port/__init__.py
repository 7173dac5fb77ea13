"""Berth allocation at a bulk terminal."""
