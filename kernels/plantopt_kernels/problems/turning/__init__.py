"""A response study of turning."""
