"""The transient commands."""
