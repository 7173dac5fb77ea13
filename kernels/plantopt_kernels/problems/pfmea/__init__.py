"""A process FMEA: its ranked worklist, and the corrective actions to fund."""
