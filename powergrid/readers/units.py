"""Units that files describe only in part."""

from typing import Any

import numpy as np

from powergrid.arrays import Floats
from powergrid.model import Generators


def source_limit_mw(*powers_mw: Floats) -> float:
    """Stands in for no limit: twice all the load and fixed generation that a source could have to balance."""
    return float(2 * sum(np.abs(np.nan_to_num(power, posinf=0, neginf=0)).sum() for power in powers_mw)) or 1.0


def with_dc_lines(units: Generators, sending: dict[str, Any], receiving: dict[str, Any], **both: Any) -> Generators:
    """Append two converters for each DC line. The dicts hold the columns of each end, with `p_mw` injected."""
    first, count = len(units), len(both["ids"])
    for end, partner in ((sending, first + count), (receiving, first)):
        limits = {"p_min_mw": end["p_mw"], "p_max_mw": end["p_mw"]}
        units = units.extend(Generators.build(**end, **both, **limits, partner=partner + np.arange(count)))
    return units
