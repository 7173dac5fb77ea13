"""The choice of a machining process from past cases."""
