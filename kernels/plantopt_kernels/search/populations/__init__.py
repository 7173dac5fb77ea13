"""Population methods, whose generations run in JAX on the device."""
