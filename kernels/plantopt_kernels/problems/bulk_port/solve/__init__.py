"""The default method, and first come, first served."""
