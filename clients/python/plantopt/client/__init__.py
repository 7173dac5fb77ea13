"""The two clients. They only move messages; what to send and what a reply means is shared between them."""
