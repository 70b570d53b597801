"""Times the two security screenings.

python -m benchmarks.security [--workers N] [--sample COMPONENTS]
"""

import argparse
import time

import numpy as np

import gridbrace as gb
from benchmarks.measuring import show

_PEER_CASES = 40


def time_operational() -> None:
    gb.load_study("ieee39", workers=1).screen("operational")  # loads the kernels
    started = time.perf_counter()
    result = gb.load_study("ieee39", workers=1).screen("operational")
    seconds, cases = time.perf_counter() - started, result.contingencies * len(result.levels)
    show(f"Operational risk, 39 buses, {cases:,} cases, one core", f"{seconds:.2f} s", "10 s", seconds < 10)
    peer_seconds = pandapower_seconds_per_flow()
    ratio = peer_seconds * cases / seconds
    show("pandapower, one N-1 flow on that grid", f"{1e3 * peer_seconds:.1f} ms, {ratio:.0f} times one of those cases")


def pandapower_seconds_per_flow() -> float:
    import pandapower as pp
    import pandapower.networks

    net = pandapower.networks.case39()
    pp.runpp(net)
    started = time.perf_counter()
    for line in np.resize(net.line.index, _PEER_CASES):
        net.line["in_service"] = net.line.index != line
        pp.runpp(net)
    return (time.perf_counter() - started) / _PEER_CASES


def time_risk_index(workers: int, sample: int | None) -> None:
    ids = [*(f"branch:{row}" for row in range(1, 187)), *(f"gen:{row}" for row in range(1, 55))]
    chosen = np.random.default_rng(1).choice(ids, sample, replace=False).tolist() if sample else []
    gb.load_study("ieee118", workers=1, security={"components": ids[:1]}).screen("risk-index")
    started, cpu_started = time.perf_counter(), time.process_time()
    result = gb.load_study("ieee118", workers=workers, security={"components": chosen}).screen("risk-index")
    seconds, cases = time.perf_counter() - started, result.contingencies
    work = f"Risk index, 118 buses, {cases:,} cases, {workers} workers"
    show(work, f"{seconds:.0f} s", *(() if sample else ("900 s", seconds < 900)))
    if workers == 1:
        show("Processor time for one case", f"{1e3 * (time.process_time() - cpu_started) / cases:.1f} ms")
    outcomes = ("islanding", "infeasible", "unstable", "solver_failures")
    show("Its outcomes", ", ".join(f"{getattr(result, name):,} {name.replace('_', ' ')}" for name in outcomes))


def main(workers: int = 2, sample: int | None = None) -> None:
    time_operational()
    time_risk_index(workers, sample)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--sample", type=int, help="screen the outages of only so many of the 240 components")
    main(**vars(parser.parse_args()))
