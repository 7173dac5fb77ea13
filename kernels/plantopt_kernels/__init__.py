"""The mathematics of plantopt. It knows messages, never gRPC or metrics."""
