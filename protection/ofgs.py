"""Over-frequency generator shedding."""

import math

from powergrid.arrays import Record
from powergrid.jit import kernel, small_kernel
from powergrid.records import Island, Network
from protection.log import Log, Mechanism, Subject, note

# Values closer than this count as equal, so that rounding never decides which unit trips.
_TIE_PU = 1e-6


@kernel
def shed_generation(network: Network, island: Island, log: Log, surplus: float) -> None:
    """Trip the smallest units whose output stays within the surplus, at least one. The rest run back."""
    tripped_any = False
    while True:
        smallest, least = -1, math.inf
        for row in island.units:
            unit = network.units[row]
            if (
                unit.on
                and unit.slack_weight > 0
                and (smallest < 0 or _goes_first(network, unit, network.units[smallest]))
            ):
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


@small_kernel
def _goes_first(network: Network, one: Record, other: Record) -> bool:
    """Of equal outputs, the unit whose angle leads, then the smaller. The order in the file must not decide."""
    lead = network.buses[other.bus].va - network.buses[one.bus].va
    for difference in (one.p - other.p, lead, one.p_max - other.p_max, one.q_max - other.q_max):
        if abs(difference) > _TIE_PU:
            return bool(difference < 0)
    return False
