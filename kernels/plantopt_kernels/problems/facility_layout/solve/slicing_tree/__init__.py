"""Simulated annealing of slicing trees (Wong and Liu, 1986), which gives the default method its starts."""
