"""Turns messages into a frozen worksheet, with the checks and limits that span fields."""
