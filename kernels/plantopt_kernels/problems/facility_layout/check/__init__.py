"""The judge: a layout in; objectives, violations and the report out."""
