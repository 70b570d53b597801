"""Numbers and names as a reader wants them."""

from collections.abc import Iterable, Mapping
from typing import Any

from powergrid.errors import abridge

MECHANISMS = {
    "ufls": "Under-frequency shedding",
    "uvls": "Under-voltage shedding",
    "vcls": "Shedding against voltage collapse",
    "nopf": "Island collapsed",
    "tls": "Cut off from supply",
    "corrective": "Shed by the operator",
    "olp": "Tripped on overload",
    "ofgs": "Units tripped on over-frequency",
    "oxl": "Reactive output at its upper limit",
    "uxl": "Reactive output at its lower limit",
    "battery": "Batteries respond",
    "support": "Voltage support switched in",
    "tap": "Tap changers step",
    "shunts_off": "Shunts switched off",
    "dc_stop": "DC line stops",
    "grid_forming": "Batteries hold an island up",
    "solver_failure": "Solver failure",
}
_UNITS = {"mw": "MW", "mwh": "MWh", "mva": "MVA", "mvar": "MVAr", "kv": "kV", "pu": "p.u.", "pct": "%", "deg": "°"}
_SHORT_WORDS = {
    "elns": "ELNS",
    "cvar": "CVaR",
    "eens": "EENS",
    "ga": "GA",
    "opf": "OPF",
    "vm": "voltage",
    "va": "angle",
}


def number(value: float | None, decimals: int = 2) -> str:
    """A value that would round to nothing keeps three digits, unless it is mere rounding error."""
    if value is None:
        return "n/a"
    if isinstance(value, int):
        return f"{value:,}"
    if abs(value) < 1e-300:
        return "0"
    return f"{value:.3g}" if abs(value) < 10 ** (1 - decimals) / 2 or abs(value) >= 1e15 else f"{value:,.{decimals}f}"


def mw(value: float | None) -> str:
    """To a tenth of a MW, or finer where that would hide the value."""
    return "n/a" if value is None else f"{number(round(float(value), 9), 1 if abs(value) >= 10 else 2)} MW"


def percent(share: float) -> str:
    return f"{100 * share:.3g} %"


def money(amount: float, unit: str = "") -> str:
    return f"{amount:,.12g} {unit}".rstrip()


def listing(names: Iterable[str], nothing: str = "nothing") -> str:
    *others, last = list(names) or [nothing]
    return f"{', '.join(others)} and {last}" if others else last


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def shortened(text: str, most: int = 24) -> str:
    """For an axis. Both ends stay, as names often differ only in their last characters."""
    return text if len(text) <= most else f"{text[: most - 9]}…{text[-8:]}"


def heading(key: str) -> str:
    """`base_elns_mw` becomes "Base ELNS (MW)"."""
    *words, last = key.split("_")
    unit = _UNITS.get(last) if words else None
    text = " ".join(_SHORT_WORDS.get(word, word) for word in (words if unit else [*words, last]))
    return text[:1].upper() + text[1:] + (f" ({unit})" if unit else "")


def cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return number(value)
    if isinstance(value, Mapping):
        return abridge((f"{key}: {cell(item)}" for key, item in value.items()), 8)
    if isinstance(value, list | tuple):
        return abridge(map(cell, value), 20) or "none"
    return "" if value is None else str(value)
