"""File formats: bytes to grids or JSON values, and sheets to bytes."""
