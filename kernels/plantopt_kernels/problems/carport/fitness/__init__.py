"""The JAX kernel. It works in members' own deformations, so it shares no arithmetic with the checker."""
