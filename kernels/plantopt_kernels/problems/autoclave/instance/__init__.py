"""Requests to frozen arrays. All validation and size limits are here."""
