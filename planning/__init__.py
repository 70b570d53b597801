"""Candidates, risk measures and the search for the best portfolio."""
