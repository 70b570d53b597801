"""Table 5.1 of Villamarín-Jácome (2025): the genetic algorithm against complete enumeration.

Run: python -m studies.ga_against_enumeration [STUDY [BUDGETS]]
"""

import sys

import gridbrace as gb


def main(study: str = "rts24", budgets: str = "1..5") -> None:
    validation = gb.load_study(study).validate(budgets, seeds=10)
    print(validation)
    sys.exit(0 if validation.agrees else 1)


if __name__ == "__main__":
    main(*sys.argv[1:])
