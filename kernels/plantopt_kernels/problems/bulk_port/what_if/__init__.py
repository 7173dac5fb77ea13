"""The further RPCs: other objectives, and late arrivals."""
