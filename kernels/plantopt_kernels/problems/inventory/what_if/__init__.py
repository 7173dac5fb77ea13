"""The RPCs beyond the standard four."""
