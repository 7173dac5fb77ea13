"""The judge: a plan in, objectives, violations and a report out. It shares no arithmetic with the search."""
