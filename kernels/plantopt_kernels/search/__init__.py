"""Metaheuristics and Pareto tools, written once for all problems."""
