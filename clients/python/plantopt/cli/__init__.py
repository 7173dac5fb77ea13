"""The `plantopt` command."""
