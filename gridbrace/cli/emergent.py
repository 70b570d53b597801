"""The emergent commands."""
