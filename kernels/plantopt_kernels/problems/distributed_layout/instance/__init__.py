"""Messages to a frozen Plant. All validation and size limits are here."""
