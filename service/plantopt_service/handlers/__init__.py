"""One module for each kind of RPC."""
