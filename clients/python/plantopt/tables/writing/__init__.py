"""A message to sheets and files. `saving` is the way out."""
