"""The block layout of a hall: a rectangle for every department, so that material travels least."""
