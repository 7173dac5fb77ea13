"""The checker. It costs a plan row by row, and shares no arithmetic with the search."""
