"""A result for people: in words, as text for a terminal, as a picture, and as a page."""
