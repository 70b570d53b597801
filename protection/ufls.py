"""Under-frequency load shedding."""

from powergrid.arrays import Record
from powergrid.jit import kernel
from powergrid.records import Island, Network
from protection.log import Log, Mechanism, Subject, note, shed_load


@kernel
def shed_load_evenly(network: Network, island: Island, rules: Record, log: Log, load: float, bearable: float) -> None:
    """Scale all of the island's load to what it can bear, and by at least one step."""
    if (bearable <= 0 or load <= 0) and _stop_exports(network, island, log):
        return
    share = min(max(1.0 - bearable / load, rules.ufls_least_step), 1.0) if load > 0 else 1.0
    for row in island.buses:
        if network.buses[row].load != 0:
            shed_load(network, log, Mechanism.UFLS, row, share)


@kernel
def _stop_exports(network: Network, island: Island, log: Log) -> bool:
    """DC lines that take more than shedding all load would free."""
    stopped = False
    for row in island.units:
        unit = network.units[row]
        if unit.on and unit.partner >= 0 and unit.p < 0:
            unit.on, stopped = False, True
            note(log, Mechanism.DC_STOP, Subject.UNIT, row, 0.0)
    return stopped
