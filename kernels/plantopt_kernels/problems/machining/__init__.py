"""A response study of plasma cutting, EDM or any other process with several responses to trade."""
