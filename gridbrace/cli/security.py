"""The security commands."""
