"""Tables 5.2 and 5.3 and Figure 5.6 of Villamarín-Jácome (2025): the 24-bus system at budgets 0 to 7.

Run: python -m studies.budget_sweep [RUN_FOLDER]
"""

import sys

import gridbrace as gb


def main(folder: str = "runs/rts24-sweep") -> None:
    sweep = gb.load_study("rts24", out=folder).sweep(range(8))
    print(sweep)
    print("\nELNS by mechanism:")
    print(sweep.table.set_index("budget")[["ufls_mw", "uvls_mw", "vcls_mw", "nopf_mw", "tls_mw"]].round(1))
    print("\nPlanned and judged without cascades:")
    print(sweep.without_cascades.set_index("budget")[["elns_mw", "cvar_mw"]].round(1))
    print(f"\nReport: {folder}/report.html")


if __name__ == "__main__":
    main(*sys.argv[1:])
