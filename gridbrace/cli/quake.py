"""The quake commands."""
