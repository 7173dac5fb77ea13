"""Validated messages to a frozen Frame, with the checks that span fields."""
