"""Request messages to a frozen Shop, with the checks and limits that span fields."""
