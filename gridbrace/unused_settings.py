"""Settings that the study gives, but that cannot act beside its others."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from powergrid.errors import Problem, abridge
from powergrid.settings import Section

if TYPE_CHECKING:
    from gridbrace.workbench import Workbench

_OF_N_K = ("generators", "by_failure_rate", "zipf_exponent", "shared_bus_share", "common_mode_file")
_OF_SAMPLES = ("importance", "precision")
_OF_MONEY = ("money_per_cost_unit", "lifetime_years", "discount_rate")


def unused_settings(bench: "Workbench") -> Iterator[Problem]:
    """Of those that bear on the risk of a portfolio."""
    settings, kind = bench.settings, bench.scenario_kind
    scenarios, objective, economics = settings.scenarios, settings.objective, settings.economics
    with_kind, has_rate = f"with the kind '{kind}'", economics.triggers_per_year or bench.scenarios.rate_per_year
    for section, keys, is_unused, where, remedy in (
        ("scenarios", ["file"], kind != "file", with_kind, "Set scenarios.kind = 'file'"),
        ("scenarios", _OF_N_K, kind != "n-k", with_kind, "Leave it out, or set scenarios.kind = 'n-k'"),
        ("scenarios", ["importance"], kind not in ("n-k", "file"), with_kind, "Leave it out"),
        ("scenarios", _OF_SAMPLES, not scenarios.sample, "without scenarios.sample", "Give a number of draws"),
        ("objective", ["cvar_weight"], objective.measure != "blend", "outside a blend", "Set measure = 'blend'"),
        (
            "economics",
            ["triggers_per_year", "value_of_lost_load"],
            not economics.outage_hours,
            "without outage_hours",
            "Give that too",
        ),
        ("economics", ["value_of_lost_load"], not has_rate, "without triggers_per_year", "Give that too"),
        ("economics", _OF_MONEY, not economics.value_of_lost_load, "without value_of_lost_load", "Give that too"),
    ):
        for key in _off_default(getattr(settings, section), keys) if is_unused else ():
            yield Problem(f"{section}.{key}", f"it is not used {where}", remedy)
    if kind != "seismic" and (idle := [item.name for item in bench.candidates.items if item.kind == "hardening"]):
        cause = f"hardening does nothing {with_kind}"
        yield Problem(f"candidates {abridge(idle)}", cause, "Set scenarios.kind = 'seismic', or leave them out")


def _off_default(section: Section, keys: Iterable[str]) -> list[str]:
    return [key for key in keys if getattr(section, key) != type(section).model_fields[key].default]
