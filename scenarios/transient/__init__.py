"""Overloads in the swings that follow a fault."""
