"""The response of a grid to a trigger, and running many of them."""
