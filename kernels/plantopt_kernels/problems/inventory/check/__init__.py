"""The judge: a plan in; its cost from the areas under the stock curves, and its violations, out."""
