"""The response to one trigger: stages, island by island, until nothing acts."""

from cascade.corrective import correct
from cascade.stage import run_stage
from powergrid.arrays import Record
from powergrid.islands import find_islands, island_at
from powergrid.jit import kernel, pasted_kernel
from powergrid.opf.problem import Opf
from powergrid.records import Network
from protection.log import Log, Mechanism, Subject, note
from protection.tls import is_viable, switch_off


@pasted_kernel
def respond(network: Network, opf: Opf, rules: Record, log: Log, corrective: bool) -> None:
    """All islands take each stage together, so that no result depends on their order."""
    tally, buses = log.tally[0], network.buses
    stop_orphaned_converters(network, log)
    island_count, unsettled, tally.topology_changed = 0, True, True
    while unsettled and not tally.needs_fallback:
        if tally.stage == rules.most_stages:
            tally.failed = True
            break
        tally.stage += 1
        if tally.topology_changed:
            island_count, tally.topology_changed = find_islands(network), False
        unsettled = False
        for index in range(island_count):
            island = island_at(network, index)
            first = buses[island.buses[0]]
            if first.settled or not first.on or tally.needs_fallback:
                continue
            acted = False
            if not is_viable(network, island, log):
                switch_off(network, island, log, Mechanism.TLS)
            elif corrective:
                acted = correct(network, island, opf, rules, log)
            else:
                acted = run_stage(network, island, opf, rules, log)
            first.settled = not acted
            unsettled |= acted
        unsettled |= stop_orphaned_converters(network, log)


@kernel
def stop_orphaned_converters(network: Network, log: Log) -> bool:
    """A DC line stops at both ends when one is dead. True if that disturbs a live island."""
    stopped = False
    for row in range(len(network.units)):
        unit = network.units[row]
        if unit.partner >= 0 and unit.on and not network.units[unit.partner].on:
            unit.on, stopped = False, True
            note(log, Mechanism.DC_STOP, Subject.UNIT, row, 0.0)
            for bus in network.buses:
                bus.settled &= bus.island != network.buses[unit.bus].island
    return stopped
