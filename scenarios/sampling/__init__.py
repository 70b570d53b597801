"""Drawing outages at random, with weights that keep every risk measure consistent."""
