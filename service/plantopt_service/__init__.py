"""The gRPC server. It names no problem: everything comes from the registry."""
