"""The quadratic assignment problem: `model` states one, `tabu` improves an assignment, `memetic` is the whole search.

`matching` and `descent` need no compile, so they give the first answers.
"""
