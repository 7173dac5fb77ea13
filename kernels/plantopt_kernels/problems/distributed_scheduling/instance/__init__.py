"""Request messages to a frozen Shop. All validation and size limits are here."""
