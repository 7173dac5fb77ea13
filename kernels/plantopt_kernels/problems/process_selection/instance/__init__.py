"""Messages to frozen arrays, with all validation and size limits."""
