"""The public face of a study. The work is done in `gridbrace.analyses`, imported as it is needed."""

import os
from collections.abc import Iterable, Mapping
from copy import deepcopy
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from cascade.runner import Runner
from gridbrace.progress_display import show_progress
from gridbrace.result import Result
from gridbrace.run_folder import RunFolder
from gridbrace.settings import StudySettings
from gridbrace.study_file import read_study
from gridbrace.workbench import Names, Workbench

if TYPE_CHECKING:
    from gridbrace.analyses.assess import Risk
    from gridbrace.analyses.plan import Plan
    from gridbrace.analyses.sweep import Sweep

Response = Literal["cascade", "corrective"]
Method = Literal["ga", "enumerate"]
Budgets = str | Iterable[float]
AnyResult = TypeVar("AnyResult", bound=Result)


class Study:
    """A grid, what could be built in it, and what could go wrong.

    Args:
        grid: A pandapower network, a PyPSA network, or the path of a grid file. It is copied, never changed.
        candidates: A path, a DataFrame or a list of dicts, with the columns of a candidates table.
        scenarios: The same for a table of scenarios, or a list of outages such as `["3 17", [5, 6]]`,
            or a dict with the keys of the [scenarios] section, such as `{"k": 2}`.
        workers: 1 runs in process. By default Ray starts on all cores once there is enough work.
        ray_address: An existing Ray cluster to run on.
        out: A run folder. Each result is saved there, and an interrupted run resumes from it.
        settings: Keys and sections of a study file, such as `seed=3, dispatch={"method": "secure"}`.

    In the methods, `build` names candidates. `response`, `method` and `seed` default to the study's.
    """

    def __init__(
        self,
        grid: Any,
        candidates: Any = None,
        scenarios: Any = None,
        *,
        workers: int | None = None,
        ray_address: str | None = None,
        out: str | Path | None = None,
        **settings: Any,
    ) -> None:
        inputs = {"grid": grid, "candidates": candidates, "scenarios": scenarios}
        self._bench = _open(StudySettings(), settings | inputs, workers, ray_address, out)

    def with_settings(self, changes: Mapping[str, Any] | None = None, **settings: Any) -> "Study":
        """A copy that shares this study's workers and results: `with_settings({"protection.uvls_steps": 3})`."""
        return _study_of(_with_inputs(self._bench, {**(changes or {}), **settings}))

    @property
    def settings(self) -> dict[str, Any]:
        """Every key of the study file, with defaults filled in."""
        return self._bench.settings.model_dump(mode="json")

    def check(self) -> Result:
        """What was read, every problem in it, and how much work a run would be."""
        from gridbrace.analyses.check import check

        return self._keep(check(self._bench))

    def flow(self, build: Names = (), *, distributed_slack: bool = False, q_limits: bool = False) -> Result:
        """The AC power flow of the grid's own set-points."""
        from gridbrace.analyses.flow import flow

        return self._keep(flow(self._bench, build, distributed_slack, q_limits))

    def opf(self, build: Names = (), *, solver: Literal["compiled", "pyomo"] = "compiled") -> Result:
        """The least-cost AC OPF."""
        from gridbrace.analyses.flow import opf

        return self._keep(opf(self._bench, build, solver))

    def cascade(
        self, outage: str | int | Iterable[str | int], build: Names = (), *, response: Response | None = None
    ) -> Result:
        """One cascade, stage by stage. `outage` holds ids such as `[3, "gen:7"]`."""
        from gridbrace.analyses.cascade import cascade

        return self._keep(cascade(self._bench.choosing(response=response), outage, build))

    def assess(
        self,
        build: Names = (),
        *,
        scenarios: Any = None,
        response: Response | None = None,
        seed: int | None = None,
    ) -> "Risk":
        """The risk of one portfolio, on the study's scenarios or on others."""
        from gridbrace.analyses.assess import assess

        bench = _with_inputs(self._bench, {"scenarios": scenarios}).choosing(response=response, seed=seed)
        return self._keep(assess(bench, bench.portfolio(build)))

    def plan(
        self,
        budget: float,
        *,
        method: Method | None = None,
        response: Response | None = None,
        seed: int | None = None,
        force: bool | None = None,
    ) -> "Plan":
        """The portfolio with the least risk within the budget. `force` allows a very large enumeration."""
        from gridbrace.analyses.plan import plan

        return self._keep(plan(self._bench.choosing(method=method, response=response, seed=seed, force=force), budget))

    def sweep(
        self,
        budgets: Budgets,
        *,
        baseline: bool = True,
        method: Method | None = None,
        response: Response | None = None,
        seed: int | None = None,
        force: bool | None = None,
    ) -> "Sweep":
        """The best portfolio at each budget. With `baseline`, also what planning without cascades would build."""
        from gridbrace.analyses.sweep import sweep

        bench = self._bench.choosing(method=method, response=response, seed=seed, force=force)
        return self._keep(sweep(bench, budgets, baseline))

    def validate(
        self,
        budgets: Budgets = (),
        *,
        seeds: int = 10,
        response: Response | None = None,
        seed: int | None = None,
        force: bool | None = None,
    ) -> Result:
        """The genetic algorithm against enumeration, and the compiled solvers against pandapower and Pyomo."""
        from gridbrace.analyses.validate import validate

        return self._keep(validate(self._bench.choosing(response=response, seed=seed, force=force), budgets, seeds))

    def sensitivity(
        self,
        budget: float,
        vary: Mapping[str, Iterable[Any]] | None = None,
        *,
        method: Method | None = None,
        response: Response | None = None,
        seed: int | None = None,
        force: bool | None = None,
    ) -> Result:
        """Plan again with one setting changed at a time: `vary={"protection.overload_factor": [1.1, 1.2]}`."""
        from gridbrace.analyses.sensitivity import sensitivity

        bench = self._bench.choosing(method=method, response=response, seed=seed, force=force)
        return self._keep(sensitivity(bench, budget, vary))

    def quake(self, build: Names = (), *, response: Response | None = None, seed: int | None = None) -> Result:
        """Energy not supplied after the earthquakes of the [seismic] section, under both damage models."""
        from gridbrace.analyses.quake import quake

        return self._keep(quake(self._bench.choosing(response=response, seed=seed), build))

    def screen(
        self,
        kind: Literal["risk-index", "operational", "emergent", "transient"],
        build: Names = (),
        *,
        seed: int | None = None,
    ) -> Result:
        """One of the four screenings, set up in the [security], [emergent] or [transient] section."""
        from gridbrace.analyses.screens import screen

        return self._keep(screen(self._bench.choosing(seed=seed), kind, build))

    def to_pandapower(self, build: Names = ()) -> Any:
        """A new pandapower network: the grid with the portfolio built and the study's dispatch set."""
        from gridbrace.analyses.export import to_pandapower

        return to_pandapower(self._bench, build)

    def export(self, path: str | Path, build: Names = ()) -> Path:
        """Write the same as a MATPOWER (.m) or pandapower (.json) file."""
        from gridbrace.analyses.export import export

        return export(self._bench, Path(path), build)

    def __repr__(self) -> str:
        bench = self._bench
        return f"<Study {bench.name!r}: {len(bench.grid.bus_rows)} buses, {len(bench.candidates)} candidates>"

    def _keep(self, result: AnyResult) -> AnyResult:
        if self._bench.out:
            result.save(self._bench.out)
        return result


def load_study(
    source: str | Path,
    *,
    workers: int | None = None,
    ray_address: str | None = None,
    out: str | Path | None = None,
    **settings: Any,
) -> Study:
    """Open a study file, a bundled study such as "rts24", or a bare grid file. The rest is as for `Study`."""
    return _study_of(_open(read_study(source), settings, workers, ray_address, out))


def _open(
    settings: StudySettings,
    changes: Mapping[str, Any],
    workers: int | None,
    address: str | None,
    out: str | Path | None,
) -> Workbench:
    show_progress()
    bench = _with_inputs(Workbench(settings, runner=Runner(workers, address)), changes)
    if out is not None:
        folder = RunFolder(Path(out))
        bench.out, bench.store = folder.path, folder.open_store()
    return bench


def _with_inputs(bench: Workbench, changes: Mapping[str, Any]) -> Workbench:
    """The grid, candidates and scenarios may each be a path, a section, or the thing itself."""
    keys, objects = dict(changes), {}
    for name in ("grid", "candidates", "scenarios"):
        given = keys.pop(name, None)
        if isinstance(given, str | os.PathLike):
            keys[f"{name}.file"] = Path(given)
        elif type(given) is dict:  # a pandapower network is a subclass
            keys[name] = given
            continue
        elif given is not None:
            keys[f"{name}.file"], objects[name] = None, deepcopy(given)
        if name == "scenarios" and given is not None:
            keys = {"scenarios.kind": "file", "scenarios.sample": None} | keys
    return bench.changed(keys, objects)


def _study_of(bench: Workbench) -> Study:
    study = Study.__new__(Study)
    study._bench = bench
    return study
