"""The methods, and the search for a set of processes."""
