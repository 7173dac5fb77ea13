"""Request messages to a validated, frozen worksheet."""
