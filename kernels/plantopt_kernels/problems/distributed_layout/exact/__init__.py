"""Linear and mixed-integer models. They run in a worker."""
