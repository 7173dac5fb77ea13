"""Quadratic assignment: `model` states a problem, `tabu` improves one assignment, `memetic` is the whole search.

`matching` and `descent` need no compile, so they give the first answers.
"""
