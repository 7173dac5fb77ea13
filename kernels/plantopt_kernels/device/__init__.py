"""The one way to the JAX device: shapes, compiles and the batcher."""
