"""Production for a given layout, with no solver."""
