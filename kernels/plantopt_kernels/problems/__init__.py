"""One folder for each problem; its definition.py holds PROBLEM."""
