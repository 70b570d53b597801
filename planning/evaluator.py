"""The risk of portfolios, over every operating point, computed once and stored."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cascade.scenario_set import ScenarioSet
from cascade.simulator import Outcomes
from cascade.trace import Trace
from planning.candidates import Candidates, Portfolio
from planning.dispatch.dispatcher import BranchSet
from planning.risk import cvar, elns
from planning.shed_tables import Group, ShedTables
from planning.store import Store, model_version
from powergrid.arrays import Floats, Ints
from powergrid.digest import digest
from protection.log import CAUSES

_MOST_CELLS = 500_000  # portfolios times scenarios in memory at once


@dataclass(frozen=True)
class Evaluation:
    """A portfolio without a dispatch has an infinite risk here, and says why."""

    elns_mw: float = math.inf
    cvar_mw: float = math.inf
    by_cause: dict[str, float] = field(default_factory=dict)
    solver_failures: int = 0  # scenarios, which count with the load shed up to the failure
    opfs: int = 0
    fallbacks: int = 0  # OPFs that went to Pyomo
    dispatch_status: str = "ok"
    dispatch_note: str = ""


class Level(NamedTuple):
    """An operating point."""

    name: str
    weight: float
    tables: ShedTables


class Evaluator:
    """Its tables have a row for each scenario at the first operating point, then at the second, and so on."""

    def __init__(
        self,
        candidates: Candidates,
        scenarios: ScenarioSet,
        levels: Sequence[Level],
        alpha: float,
        store: Store,
    ) -> None:
        self.candidates, self.scenarios, self.levels, self.alpha = candidates, scenarios, levels, alpha
        self.weights: Floats = np.concatenate([level.weight * scenarios.weights for level in levels])
        self.load_mw = sum(level.weight * level.tables.simulator.grid.load_mw for level in levels)
        simulator = levels[0].tables.simulator
        self.response = simulator.response
        self.causes = CAUSES if self.response == "corrective" else CAUSES[:-1]
        self._store = store
        self._key = digest(
            [(level.weight, level.tables.dispatcher.key) for level in levels],
            [(item.is_branch, item.row) for item in candidates.items],
            (scenarios.start, scenarios.changes, scenarios.weights),
            (simulator.protection, simulator.response, alpha, model_version(Path(__file__))),
        )

    def evaluate(self, portfolios: Sequence[Portfolio]) -> list[Evaluation]:
        missing = [one for one in dict.fromkeys(portfolios) if not self._store.has("evaluations", self._key, one)]
        failures = self._dispatch(missing)
        for portfolio in missing:
            if failure := failures.get(self.candidates.branch_rows(portfolio)):
                self._store.put("evaluations", self._key, {portfolio: asdict(failure)})
        for members, table in self._tables(one for one in missing if self.candidates.branch_rows(one) not in failures):
            note = self._dispatch_note(members[0])
            results = {
                portfolio: asdict(self.summarise(table.shed_mw[:, column], table.flags[:, column], note))
                for column, portfolio in enumerate(members)
            }
            self._store.put("evaluations", self._key, results)
        return [Evaluation(**self._store.get("evaluations", self._key, portfolio)) for portfolio in portfolios]

    def shed_mw(self, portfolios: Sequence[Portfolio]) -> list[Floats]:
        """Each portfolio's total shed, row by row."""
        self._require_dispatch(portfolios)
        found: dict[Portfolio, Floats] = {}
        for members, table in self._tables(dict.fromkeys(portfolios)):
            found.update(zip(members, table.shed_mw.sum(axis=2).T.copy(), strict=True))
        return [found[portfolio] for portfolio in portfolios]

    def traces(self, portfolio: Portfolio, rows: Ints | None = None) -> list[Trace]:
        """With every event, for the given rows or all."""
        self._require_dispatch([portfolio])
        level_of, scenario_of = np.divmod(np.arange(len(self.weights)) if rows is None else rows, len(self.scenarios))
        branches, devices = self.candidates.branch_rows(portfolio), self.candidates.device_rows(portfolio)
        per_level = [
            iter(level.tables.traces(branches, devices, scenario_of[level_of == index]))
            for index, level in enumerate(self.levels)
        ]
        return [next(per_level[index]) for index in level_of]

    def summarise(self, shed_mw: Floats, flags: np.ndarray, dispatch_note: str = "") -> Evaluation:
        """From one portfolio's rows of shed by cause."""
        total_mw = shed_mw.sum(axis=1)
        return Evaluation(
            elns_mw=elns(total_mw, self.weights),
            cvar_mw=cvar(total_mw, self.weights, self.alpha),
            by_cause={cause: elns(shed_mw[:, column], self.weights) for column, cause in enumerate(self.causes)},
            solver_failures=int(flags["failed"].sum()),
            opfs=int(flags["opfs"].sum()),
            fallbacks=int(flags["fallbacks"].sum()),
            dispatch_note=dispatch_note,
        )

    def _dispatch(self, portfolios: Iterable[Portfolio]) -> dict[BranchSet, Evaluation]:
        """Solve the dispatches, and return the sets of branches that have none."""
        branch_sets = list(dict.fromkeys(map(self.candidates.branch_rows, portfolios)))
        failures = {}
        for level in self.levels:
            level.tables.dispatcher.prepare(branch_sets)
            for branches in branch_sets:
                if (dispatch := level.tables.dispatcher.dispatch(branches)).status != "ok":
                    failures[branches] = Evaluation(dispatch_status=dispatch.status, dispatch_note=dispatch.reason)
        return failures

    def _require_dispatch(self, portfolios: Sequence[Portfolio]) -> None:
        for level in self.levels:
            level.tables.dispatcher.prepare(map(self.candidates.branch_rows, portfolios))
            for portfolio in portfolios:
                names = ", ".join(self.candidates.names(portfolio))
                level.tables.dispatcher.require_point(self.candidates.branch_rows(portfolio), names)

    def _dispatch_note(self, portfolio: Portfolio) -> str:
        branches = self.candidates.branch_rows(portfolio)
        return max(level.tables.dispatcher.dispatch(branches).reason for level in self.levels)

    def _tables(self, portfolios: Iterable[Portfolio]) -> Iterator[tuple[list[Portfolio], Outcomes]]:
        by_branches: dict[BranchSet, list[Portfolio]] = {}
        for portfolio in portfolios:
            by_branches.setdefault(self.candidates.branch_rows(portfolio), []).append(portfolio)
        size = max(1, _MOST_CELLS // len(self.weights))
        members = [alike[at : at + size] for alike in by_branches.values() for at in range(0, len(alike), size)]
        groups = [self._group(part) for part in members]
        streams = [level.tables.compute(groups) for level in self.levels]
        for part, *tables in zip(members, *streams, strict=True):
            yield part, Outcomes(*(np.concatenate(columns) for columns in zip(*tables, strict=True)))

    def _group(self, members: list[Portfolio]) -> Group:
        built = np.zeros((len(members), len(self.candidates.grid.devices)), dtype=bool)
        for row, portfolio in enumerate(members):
            built[row, list(self.candidates.device_rows(portfolio))] = True
        return Group(self.candidates.branch_rows(members[0]), built)
