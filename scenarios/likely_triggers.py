"""Triggers of known probability, as a scenario set."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cascade.scenario_set import Change, ScenarioSet
from scenarios.sampling.importance import draw_listed


class Trigger(NamedTuple):
    name: str
    changes: list[Change]
    log_probability: float  # a probability may be too small for a float


def scenario_set(
    triggers: Sequence[Trigger], trials_per_year: float | None, sample: int | None, seed: int
) -> ScenarioSet:
    """Weights are the probabilities given that one of the triggers happens. A sample is drawn by them."""
    logs = np.array([trigger.log_probability for trigger in triggers])
    listed = replace(
        ScenarioSet.from_changes([trigger.changes for trigger in triggers], np.exp(logs - logs.max())),
        names=tuple(f"{trigger.name} (p = {np.exp(trigger.log_probability):.3g})" for trigger in triggers),
        rate_per_year=None if trials_per_year is None else trials_per_year * float(np.exp(logs).sum()),
    )
    return listed if sample is None else draw_listed(listed, sample, np.random.default_rng(seed))
