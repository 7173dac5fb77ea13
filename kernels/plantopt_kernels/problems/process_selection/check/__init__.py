"""The judge: each choice against its query, and the reasons."""
