"""The request as frozen arrays. All validation and size limits are here."""
