"""Tables C.1, C.2 and 4.1 of Villamarín-Jácome (2025): percent of load shed in the three-bus example.

Run: python -m studies.three_bus_tables
"""

import pandas as pd

import gridbrace as gb


def main() -> None:
    study = gb.load_study("three-bus")
    for response in ("cascade", "corrective"):
        risks = {name or "Base": study.assess(name, response=response) for name in ("", "B2", "B3", "C3", "L12", "L23")}
        table = pd.DataFrame({name: 100 * risk.scenarios.shed_mw / risk.load_mw for name, risk in risks.items()})
        table.index = ["1-2", "1-3", "2-3"]
        ranking = ", ".join(f"{name} {share:.1f}" for name, share in table.mean().sort_values().items())
        print(f"{response} response\n{table.round(2)}\nRanking: {ranking}\n")


if __name__ == "__main__":
    main()
