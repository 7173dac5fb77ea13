"""One cell and one field's value, in both directions."""
