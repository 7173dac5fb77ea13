"""The judge: a set of actions in; ratings, objectives and violations out."""
