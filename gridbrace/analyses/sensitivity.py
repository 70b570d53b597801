"""Whether the choice holds when a setting is other than assumed."""

from collections.abc import Iterable, Mapping
from typing import Any

from gridbrace.analyses.findings import failure_warnings, risk_rows, study_facts
from gridbrace.analyses.plan import judges_of, spaces_for
from gridbrace.result import Result, Rows
from gridbrace.workbench import Workbench
from planning.candidates import Portfolio
from planning.choice import choose
from powergrid.errors import bad_input
from powergrid.progress import working_on

# The settings that differ most between operators, each to either side of its default where it has two.
_USUAL_VARIANTS: dict[str, list[float]] = {
    "protection.overload_factor": [1.1, 1.2],
    "protection.generation_rise": [0.1, 0.25],
    "protection.ufls_margin": [0.05, 0.2],
    "protection.uvls_step": [0.025, 0.1],
    "protection.q_limit_margin": [0.0, 0.2],
}


class Sensitivity(Result):
    command = "sensitivity"

    def _summary(self) -> list[str | Rows]:
        data = self._data
        held = sum(row["same_choice"] for row in data["variants"])
        return [
            f"{data['study']}, budget {data['budget']:g}: the choice ({', '.join(data['portfolio']) or 'nothing'}) "
            f"holds in {held} of {len(data['variants'])} variants. Regret is what keeping it would cost.",
            [
                {
                    "setting": f"{row['setting']} = {row['value']}",
                    "existing MW": row["base_objective_mw"],
                    "choice MW": row["chosen_objective_mw"],
                    "regret MW": row["regret_mw"],
                    "best there": row["portfolio"],
                }
                for row in data["variants"]
            ],
        ]


def sensitivity(bench: Workbench, budget: float, vary: Mapping[str, Iterable[Any]] | None) -> Sensitivity:
    variants = []
    for key, values in (vary or _USUAL_VARIANTS).items():
        if key.startswith("candidates") or isinstance(values, str) or not isinstance(values, Iterable):
            remedy = "Name a setting outside [candidates] and a list of values: {'protection.uvls_steps': [3, 8]}"
            raise bad_input(key, "it cannot be varied like this", remedy)
        variants += [(key, value, bench.changed({key: value})) for value in values]
    if not variants:
        raise bad_input("vary", "it lists no value", "Give at least one, or leave it out for the main relays' settings")
    _, shortlist = _choose(bench, budget, [])
    chosen, rows, failures = shortlist[0], [], 0
    with working_on("Variants", len(variants)) as advance:
        for key, value, variant in variants:
            deciding, (best, *_) = _choose(variant, budget, shortlist)
            base, kept, found = risk_rows(deciding, [(), chosen, best])
            failures += sum(row["solver_failures"] for row in {(): base, chosen: kept, best: found}.values())
            rows.append(
                {
                    "setting": key,
                    "value": value,
                    "portfolio": found["portfolio"],
                    "same_choice": best == chosen,
                    "objective_mw": found["objective_mw"],
                    "base_objective_mw": base["objective_mw"],
                    "chosen_objective_mw": kept["objective_mw"],
                    "regret_mw": kept["objective_mw"] - found["objective_mw"],
                }
            )
            advance(1)
    data = study_facts(bench) | {
        "budget": float(budget),
        "portfolio": bench.candidates.names(chosen),
        "stable": all(row["same_choice"] for row in rows),
        "solver_failures": failures,
        "variants": rows,
    }
    return Sensitivity(bench, data, [*bench.risk_warnings, *failure_warnings(failures)])


def _choose(bench: Workbench, budget: float, starts: list[Portfolio]) -> tuple[Workbench, list[Portfolio]]:
    (space,), settings = spaces_for(bench, [budget]), bench.settings
    deciding, judges = judges_of(bench)
    return deciding, choose(judges, space, settings.objective, settings.search, settings.seed, starts).shortlist
