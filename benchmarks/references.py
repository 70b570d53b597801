"""Our cascades beside AC-CFM's, from the same operating points: `python -m benchmarks.references`."""

from pathlib import Path

import pandas as pd

import gridbrace as gb

_DATA = Path(__file__).resolve().parent.parent / "tests" / "data" / "cascade"


def compare(case: str, k: int) -> dict[str, float]:
    """Shares of the scenarios, and mean MW."""
    texts = dict.fromkeys(("branches", "first_tripped_branches"), str)
    theirs = pd.read_csv(_DATA / f"{case}_n{k}.csv", converters=texts)
    risk = gb.Study(_DATA / f"{case}_solved.m", scenarios=theirs.branches.tolist(), workers=1).assess()
    ours = risk.scenarios
    first = theirs.first_tripped_branches.map(lambda text: [f"branch:{number}" for number in text.split()])
    differs = (ours.shed_mw - theirs.total_mw).abs() > 0.01 * risk.load_mw
    collapses = (ours.vcls_mw + ours.nopf_mw + theirs.vcls_mw + theirs.nopf_mw) > 0.01
    return {
        "scenarios": len(ours),
        "solver_failures": risk.solver_failures,
        "same_verdict": ((ours.shed_mw > 0.01) == (theirs.total_mw > 0.01)).mean(),
        "same_first_trip": (ours.first_tripped == first).mean(),
        "within_1_pct": 1 - differs.mean(),
        "elns_mw": risk.elns_mw,
        "their_elns_mw": theirs.total_mw.mean(),
        "vcls_mw": ours.vcls_mw.mean(),
        "their_vcls_mw": theirs.vcls_mw.mean(),
        "collapse_among_differing": collapses[differs].mean(),
    }


if __name__ == "__main__":
    sets = (("rts24", 1), ("rts24", 2), ("case39", 2))
    print(pd.DataFrame({f"{case} N-{k}": compare(case, k) for case, k in sets}).round(3))
