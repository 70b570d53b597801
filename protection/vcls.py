"""Voltage-collapse load shedding: what is left to do for an island whose flow has no solution."""

from powergrid.arrays import Record
from powergrid.injections import schedule_injections
from powergrid.jit import pasted_kernel
from powergrid.opf.problem import Opf
from powergrid.records import Island, Network
from protection.least_shed import Verdict, adopt_solution, solve_least_shed, switch_shunts_off
from protection.log import Log, Mechanism, Subject, note


@pasted_kernel
def shed_against_collapse(network: Network, island: Island, opf: Opf, rules: Record, log: Log) -> Verdict:
    """If solved, the network holds the OPF's state, which is an AC solution, and its set-points."""
    for row in island.devices:
        device = network.devices[row]
        if device.p_max > 0:
            device.consulted, device.dispatchable = True, device.built
    verdict = solve_least_shed(network, island, opf, rules, log, False)
    if verdict == Verdict.INFEASIBLE and switch_shunts_off(network, island, log):
        verdict = solve_least_shed(network, island, opf, rules, log, False)
    if verdict == Verdict.SOLVED:
        events = log.tally[0].event_count
        adopt_solution(network, opf, log, Mechanism.VCLS)
        for row in island.buses:
            bus = network.buses[row]
            bus.unit_limit = 0
            if bus.regulated:
                bus.vm_set = bus.vm
                if log.tally[0].event_count == events:  # new set-points were enough
                    note(log, Mechanism.VCLS, Subject.BUS, row, 0.0)
                    events += 1
            elif bus.support_max > bus.support_min:
                # Devices go on aiming at the pre-outage voltage.
                bus.support_limit = 1 if bus.vm < bus.vm_set else -1
        schedule_injections(network, island)
    return verdict
