"""Turns messages into frozen arrays, with the checks and limits that span fields."""
