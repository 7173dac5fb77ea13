"""Messages to a frozen Port. The checks and limits that span fields are here."""
