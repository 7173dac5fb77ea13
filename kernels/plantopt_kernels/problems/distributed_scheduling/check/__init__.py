"""The checker gives a plan's objectives, violations and report. It shares no arithmetic with the search."""
