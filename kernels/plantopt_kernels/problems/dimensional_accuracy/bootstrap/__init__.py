"""The what-if: how far the figures could move with other parts from the same process."""
