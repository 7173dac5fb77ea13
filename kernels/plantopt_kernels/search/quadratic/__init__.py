"""Quadratic assignment: `model` states a problem, `tabu` improves one assignment, `memetic` is the whole search."""
