"""Messages to a frozen Plant. The field options check single fields, and the rest is checked here."""
