"""Ways to the best portfolio."""
