"""The checker. It works from the equations as they are given, and shares no arithmetic with the search."""
