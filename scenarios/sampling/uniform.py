"""Draws in which every combination, or every listed scenario by its weight, has its own chance."""

from dataclasses import replace

import numpy as np

from cascade.scenario_set import ScenarioSet
from powergrid.model import Element


def sample_combinations(elements: list[Element], k: int, size: int, seed: int) -> ScenarioSet:
    rng, members = np.random.default_rng(seed), np.empty((size, k), dtype=np.int64)
    for column, last in enumerate(range(len(elements) - k, len(elements))):  # Floyd's algorithm
        drawn = rng.integers(last + 1, size=size)
        members[:, column] = np.where((members[:, :column] == drawn[:, None]).any(axis=1), last, drawn)
    members.sort(axis=1)
    outages = ScenarioSet.from_outages(elements, members.ravel(), k * np.arange(size + 1), np.full(size, 1 / size))
    return replace(outages, sampled=True)


def sample_listed(listed: ScenarioSet, size: int, seed: int) -> ScenarioSet:
    rows = np.random.default_rng(seed).choice(len(listed), size, p=listed.weights)
    return replace(listed.take(rows), weights=np.full(size, 1 / size), sampled=True)
