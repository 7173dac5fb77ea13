"""The checker: plain NumPy in float64. It shares no arithmetic with the search."""
