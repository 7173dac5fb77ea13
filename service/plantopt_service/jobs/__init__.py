"""Durable jobs.

Our own tables are the truth about a job (`tables`, `store`); DBOS decides who runs it and when (`engine`). An `attempt`
runs one Solve and saves its plans, the `keeper` looks after all of it, and `rpcs` answers callers.
"""
