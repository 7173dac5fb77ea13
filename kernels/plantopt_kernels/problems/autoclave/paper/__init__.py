"""The methods of the thesis (Kirdar, 2020)."""
