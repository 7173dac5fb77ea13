"""Basin hopping (Wales and Doye, 1997) with force-directed placement as its local search."""
