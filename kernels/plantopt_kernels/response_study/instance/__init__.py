"""Messages to a frozen Study. All validation and size limits are here."""
