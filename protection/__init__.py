"""The protection and support mechanisms that act during a cascade, one a file."""
