"""The checker: the ratings, objectives and violations of a set of actions."""
