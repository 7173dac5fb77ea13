"""Request messages to frozen arrays. The field options check single fields, and the rest is checked here."""
