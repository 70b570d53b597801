"""Inputs for the earthquake tests."""

import math

import numpy as np
from scipy.stats import norm

from scenarios.seismic.damage import read_exposure
from scenarios.seismic.settings import SeismicSettings

# Hazus 5.1, medium voltage: median in g and dispersion, slight to complete.
UNANCHORED = [(0.10, 0.60), (0.20, 0.50), (0.30, 0.40), (0.50, 0.40)]
ANCHORED = [(0.15, 0.60), (0.25, 0.50), (0.35, 0.40), (0.70, 0.40)]

# A 200 MW unit feeds 100 MW over two lines of 60 MVA, which lose nothing.
TWO_SUBSTATIONS = """function mpc = two
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
1 3 0 0 0 0 1 1 0 230 1 1.1 0.9;
2 1 100 0 0 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
1 100 0 100 -100 1 100 1 200 0;
];
mpc.branch = [
1 2 0 0.001 0 60 60 60 0 0 1 -360 360;
1 2 0 0.001 0 60 60 60 0 0 1 -360 360;
];
"""


def state_chances(curves, pga_g, scatter=0.0):
    """Of none to complete. Lognormal scatter adds to a lognormal curve's dispersion in quadrature."""
    reached = [norm.cdf(math.log(pga_g / median) / math.hypot(dispersion, scatter)) for median, dispersion in curves]
    return -np.diff([1, *reached, 0])


def written(folder, **settings):
    """The same settings, with each text of several lines saved as a table and replaced by its path."""
    for key, text in settings.items():
        if isinstance(text, str) and "\n" in text:
            settings[key] = folder / f"{key}.csv"
            settings[key].write_text(text)
    return settings


def exposure_of(grid, folder, **settings):
    return read_exposure(grid, SeismicSettings(**written(folder, **settings)))


def assert_frequencies(counts, chances):
    """Each count lies within four standard deviations of its expectation."""
    counts, chances = np.asarray(counts), np.asarray(chances)
    expected = counts.sum() * chances
    assert (np.abs(counts - expected) <= 4 * np.sqrt(expected * (1 - chances)) + 1e-9).all(), (counts, expected)
