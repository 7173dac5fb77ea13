"""The checker: the direct stiffness method in NumPy, the checks and the report."""
