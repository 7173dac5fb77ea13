"""The checker: each choice against its query, and the reasons."""
