"""Measures how work grows with the input by counting calls, which does not depend on the machine."""

import cProfile


def call_count(function):
    with cProfile.Profile() as profile:
        function()
    return sum(entry.callcount for entry in profile.getstats())


def growth(work_of_size, size):
    """How many times the calls grow with four times the size: about 4 if linear, and 16 if quadratic.

    `work_of_size` builds the input, and returns the function to count.
    """
    small, large = (call_count(work_of_size(each)) for each in (size, 4 * size))
    return large / small
