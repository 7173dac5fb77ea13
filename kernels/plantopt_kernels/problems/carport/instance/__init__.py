"""Messages to a frozen Frame. All validation and size limits are here."""
