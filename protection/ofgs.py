"""Over-frequency generator shedding."""

import math

from powergrid.jit import kernel
from powergrid.records import Island, Network
from protection.log import Log, Mechanism, Subject, note

# Outputs closer than this count as equal, so that rounding never decides which unit trips.
_TIE_PU = 1e-6


@kernel
def shed_generation(network: Network, island: Island, log: Log, surplus: float) -> None:
    """Trip the smallest units whose output stays within the surplus, at least one. The rest run back."""
    tripped_any = False
    while True:
        smallest, least = -1, math.inf
        for row in island.units:
            unit = network.units[row]
            if unit.on and unit.slack_weight > 0 and unit.p < least - _TIE_PU:
                smallest, least = row, unit.p
        if smallest < 0 or (tripped_any and least > surplus + _TIE_PU):
            break
        network.units[smallest].on, tripped_any = False, True
        surplus -= least
        note(log, Mechanism.OFGS, Subject.UNIT, smallest, 0.0)

    room = 0.0
    for row in island.units:
        unit = network.units[row]
        if unit.on and unit.slack_weight > 0:
            room += unit.p - unit.p_min
    if surplus > 0 and room > 0:
        for row in island.units:
            unit = network.units[row]
            if unit.on and unit.slack_weight > 0:
                unit.p -= (unit.p - unit.p_min) * min(surplus / room, 1.0)
