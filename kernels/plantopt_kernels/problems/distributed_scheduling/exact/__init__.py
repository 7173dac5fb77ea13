"""CP-SAT models and lower bounds."""
