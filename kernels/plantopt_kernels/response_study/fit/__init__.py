"""From trials to models, and how far those can be trusted."""
