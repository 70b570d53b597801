"""Earthquakes: shaking, damage to substations, and the outages that follow."""
