"""A response study of the pressure that forms a pair of welded sheets."""
