"""The ToolCalendar RPC: which tips of a running line to change in which real break."""
