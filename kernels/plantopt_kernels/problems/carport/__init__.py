"""Frames and trusses: analysis, sizing from stock, and the ranking of alternatives."""
