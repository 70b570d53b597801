"""The modes of a faulted grid from those of the intact one, in first-order steps (Almada et al., Eq. 9).

That formula divides by differences of rates. Modes that a step couples strongly against their distance, repeated ones
above all, are therefore first solved together, exactly, and the formula is used only between such groups.
"""

import numpy as np

from powergrid.arrays import Complexes, Floats
from powergrid.topology import components
from scenarios.transient.modes import Modes

_STRONG = 0.25  # coupling over distance
_ROUNDING = 1e-11  # of the largest rate


def perturbed_modes(intact: Modes, change: Floats, steps: int) -> Modes:
    """`intact` holds all modes of a matrix, to which `change` is added. The error falls as 1 / steps."""
    modes, rows = intact, np.flatnonzero(change.any(axis=1))
    for _ in range(steps):
        modes = _step(modes, modes.shares[:, rows] @ (change[rows] / steps @ modes.shapes))
    return modes


def _step(modes: Modes, coupling: Complexes) -> Modes:
    shapes, shares, noise = modes.shapes.copy(), modes.shares.copy(), _ROUNDING * np.abs(modes.rates).max()
    is_strong = np.abs(coupling) > _STRONG * np.abs(modes.rates[:, None] - modes.rates) + noise
    groups = components(len(is_strong), *np.nonzero(is_strong))
    matrix = np.diag(modes.rates) + coupling
    for group in np.flatnonzero(np.bincount(groups) > 1):
        members = np.flatnonzero(groups == group)
        turn = np.linalg.eig(matrix[np.ix_(members, members)])[1]
        back = np.linalg.inv(turn)
        shapes[:, members], matrix[:, members] = shapes[:, members] @ turn, matrix[:, members] @ turn
        shares[members], matrix[members] = back @ shares[members], back @ matrix[members]
    rates = np.diag(matrix).copy()
    distance = rates - rates[:, None]
    mixes = (groups[:, None] != groups) & (np.abs(distance) > noise)
    mixing = np.divide(matrix, distance, out=np.zeros_like(matrix), where=mixes)
    return Modes(rates, shapes + shapes @ mixing, shares - mixing @ shares)
