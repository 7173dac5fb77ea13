"""The checker, written to be read beside the model. It shares no arithmetic with the search."""
