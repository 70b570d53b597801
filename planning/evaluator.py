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
from planning.candidates import Candidates, Portfolio, with_branches
from planning.dispatch.dispatcher import BranchSet
from planning.risk import cvar, elns, margin_95, objective_terms
from planning.settings import ObjectiveSettings
from planning.shed_tables import Group, ShedTables
from planning.store import Store, model_version
from powergrid.arrays import Floats, Ints
from powergrid.batches import batches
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
        verdicts = self._dispatch(missing)
        failed = {one: asdict(verdict) for one, verdict in verdicts.items() if verdict.dispatch_status != "ok"}
        self._store.put("evaluations", self._key, failed)
        for members, table in self._tables(one for one in missing if one not in failed):
            note = verdicts[members[0]].dispatch_note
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
        return list(self.each_trace(portfolio, rows))

    def each_trace(self, portfolio: Portfolio, rows: Ints | None = None) -> Iterator[Trace]:
        """With every event, for all rows or the given ones, in which operating points must come in their order."""
        self._require_dispatch([portfolio])
        level_of, scenario_of = np.divmod(np.arange(len(self.weights)) if rows is None else rows, len(self.scenarios))
        branches, devices = self.candidates.branch_rows(portfolio), self.candidates.device_rows(portfolio)
        for index, level in enumerate(self.levels):
            yield from level.tables.traces(branches, devices, scenario_of[level_of == index])

    def outage_ids(self, portfolio: Portfolio, rows: Iterable[int]) -> Iterator[list[str]]:
        """What each row's trigger takes out of the grid with that portfolio."""
        grid = with_branches(self.candidates.grid, self.candidates.branch_rows(portfolio))
        devices = self.candidates.device_rows(portfolio)
        return (self.scenarios.outage_ids(grid, row % len(self.scenarios), devices) for row in rows)

    def margin_mw(self, shed_mw: Floats, objective: ObjectiveSettings) -> float:
        """Half the 95 % interval of that objective, from one portfolio's total shed in each row."""
        return margin_95(objective_terms(shed_mw, self.weights, objective), len(self.scenarios))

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

    def summarise_traces(self, traces: Sequence[Trace]) -> Evaluation:
        return self.summarise(
            np.array([trace.shed_mw for trace in traces]), np.array([trace.flags for trace in traces])
        )

    def _dispatch(self, portfolios: Sequence[Portfolio]) -> dict[Portfolio, Evaluation]:
        """Solve the dispatches. Each evaluation holds only how that went, at its worst operating point."""
        branch_sets = list(dict.fromkeys(map(self.candidates.branch_rows, portfolios)))
        dispatchers, verdicts = [level.tables.dispatcher for level in self.levels], {}
        for dispatcher in dispatchers:
            dispatcher.prepare(branch_sets)
        for branches in branch_sets:
            dispatches = (dispatcher.dispatch(branches) for dispatcher in dispatchers)
            worst = max(dispatches, key=lambda dispatch: (dispatch.status != "ok", dispatch.reason))
            verdicts[branches] = Evaluation(dispatch_status=worst.status, dispatch_note=worst.reason)
        return {portfolio: verdicts[self.candidates.branch_rows(portfolio)] for portfolio in portfolios}

    def _require_dispatch(self, portfolios: Sequence[Portfolio]) -> None:
        for level in self.levels:
            level.tables.dispatcher.prepare(map(self.candidates.branch_rows, portfolios))
            for portfolio in portfolios:
                names = ", ".join(self.candidates.names(portfolio))
                level.tables.dispatcher.require_point(self.candidates.branch_rows(portfolio), names)

    def _tables(self, portfolios: Iterable[Portfolio]) -> Iterator[tuple[list[Portfolio], Outcomes]]:
        by_branches: dict[BranchSet, list[Portfolio]] = {}
        for portfolio in portfolios:
            by_branches.setdefault(self.candidates.branch_rows(portfolio), []).append(portfolio)
        members = [part for alike in by_branches.values() for part in batches(alike, _MOST_CELLS // len(self.weights))]
        groups = [self._group(part) for part in members]
        streams = [level.tables.compute(groups) for level in self.levels]
        for part, *tables in zip(members, *streams, strict=True):
            yield part, Outcomes(*(np.concatenate(columns) for columns in zip(*tables, strict=True)))

    def _group(self, members: list[Portfolio]) -> Group:
        built = np.zeros((len(members), len(self.candidates.grid.devices)), dtype=bool)
        for row, portfolio in enumerate(members):
            built[row, list(self.candidates.device_rows(portfolio))] = True
        return Group(self.candidates.branch_rows(members[0]), built)
