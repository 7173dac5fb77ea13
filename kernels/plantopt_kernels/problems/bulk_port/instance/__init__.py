"""Messages to a frozen Port. All validation and size limits are here."""
