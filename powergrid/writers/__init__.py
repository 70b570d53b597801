"""Writing a grid back for the tools that it came from."""
