"""The checker. It takes a plan's cost from the areas under the stock curves, and not from the closed form."""
