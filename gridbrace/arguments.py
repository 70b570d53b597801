"""The types of the arguments that commands and methods share. Nothing heavy is imported here."""

from collections.abc import Iterable
from typing import Literal

Names = str | Iterable[str]  # of candidates: a list, or one text with commas
Outage = str | int | Iterable[str | int]
Budgets = str | float | Iterable[float]
Response = Literal["cascade", "corrective"]
Method = Literal["ga", "enumerate"]
Solver = Literal["compiled", "pyomo"]
Screening = Literal["risk-index", "operational", "emergent", "transient"]
Severity = Literal["binary", "shed"]
Fault = Literal["three-phase", "single-phase"]
