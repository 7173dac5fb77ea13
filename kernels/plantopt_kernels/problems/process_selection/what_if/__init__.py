"""The further RPCs: other weights."""
