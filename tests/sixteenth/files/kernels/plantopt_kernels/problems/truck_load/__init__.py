"""The crates to send on one truck."""
