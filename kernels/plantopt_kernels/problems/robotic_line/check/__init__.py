"""The checker: plain NumPy, to be read beside the model. It shares no arithmetic with the search."""
