"""The search core, and the metaheuristics and Pareto tools that problems share."""
