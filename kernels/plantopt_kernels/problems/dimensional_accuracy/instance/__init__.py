"""Messages to a Study: all validation and size limits."""
