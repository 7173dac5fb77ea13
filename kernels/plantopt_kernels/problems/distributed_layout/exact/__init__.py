"""The OR-Tools models, which run in a worker, and the bounds and conflicts that need no solver."""
