"""Measured parts against their drawing, and the compensation for the next build."""
