"""Every family of problems beside what its user would pick instead. `python -m benchmarks.scoreboard` runs it."""
