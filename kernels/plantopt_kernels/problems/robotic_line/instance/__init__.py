"""Validated messages to frozen arrays, with the checks that span fields."""
