"""Grids to a message. `loading` is the way in."""
