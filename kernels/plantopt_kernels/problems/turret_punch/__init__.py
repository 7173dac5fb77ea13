"""The standing tool layout of a turret punch press."""
