"""The modes of x' = A x with x = (speeds, angles) and A = [[-D/M, -L/M], [I, 0]]."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from powergrid.arrays import Complexes, Floats


class Modes(NamedTuple):
    """x(t) = Re(shapes @ (exp(rates t) * (shares @ x(0)))). One mode may stand for a conjugate pair."""

    rates: Complexes
    shapes: Complexes
    shares: Complexes


def system_matrix(inertia: Floats, damping: Floats, stiffness: Floats) -> Floats:
    count = len(inertia)
    return np.block(
        [[np.diag(-damping / inertia), -stiffness / inertia[:, None]], [np.eye(count), np.zeros((count, count))]]
    )


def exact_modes(inertia: Floats, damping: Floats, stiffness: Floats) -> Modes:
    ratio = damping / inertia
    if np.ptp(ratio) <= 1e-12 * ratio[0]:
        rates, shapes, shares = _evenly_damped(inertia, ratio[0], stiffness)
    else:
        rates, shapes, shares = all_modes(system_matrix(inertia, damping, stiffness))
    kept = rates.imag >= 0
    return Modes(rates[kept], shapes[:, kept] * np.where(rates[kept].imag > 0, 2, 1), shares[kept])


def all_modes(matrix: Floats) -> Modes:
    """Both of each conjugate pair, so that `shares` is the inverse of `shapes`."""
    rates, shapes = (part.astype(complex) for part in np.linalg.eig(matrix))
    return Modes(rates, shapes, np.linalg.inv(shapes).astype(complex))


def _evenly_damped(inertia: Floats, ratio: float, stiffness: Floats) -> Modes:
    """With D = ratio M, a symmetric problem of half the size splits the system into plain oscillators."""
    root = np.sqrt(inertia)
    squares, directions = eigh(stiffness / np.outer(root, root), driver="evd")
    discriminant = ratio**2 / 4 - squares
    # At critical damping the two rates would be one, and the pair would have no second shape.
    apart = np.sqrt(np.where(np.abs(discriminant) < 1e-10 * ratio**2, 1e-10 * ratio**2, discriminant).astype(complex))
    rates = -ratio / 2 + np.concatenate([apart, -apart])
    partners = -ratio - rates
    angles = np.tile(directions / root[:, None], 2)
    by_speed = np.tile(directions * root[:, None], 2).T / (rates - partners)[:, None]
    return Modes(rates, np.vstack([angles * rates, angles]), np.hstack([by_speed, -partners[:, None] * by_speed]))
