"""Durable jobs.

Our own tables are the truth about a job (`tables`, `store`); DBOS decides who runs it and when (`workflows`). An
`attempt` runs one Solve and saves its plans. The `supervisor` starts attempts and recovers those of dead replicas, and
`rpcs` answers callers.
"""
