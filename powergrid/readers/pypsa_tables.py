"""A PyPSA network's tables at one snapshot, from an object, a netCDF file or a CSV folder.

Files are read without PyPSA, whose loader takes seconds to import and asks the internet for a newer version.
"""

import io
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from powergrid.errors import InputError, abridge, bad_input
from powergrid.readers.files import decode, read_bytes
from powergrid.readers.limits import LARGEST_GRID_FILE_MB, require_bus_count

COMPONENTS = (
    *("buses", "lines", "transformers", "links", "generators", "storage_units", "stores", "loads"),
    *("shunt_impedances", "processes", "line_types", "transformer_types"),
)
_VARYING = (
    *("p_set", "q_set", "p", "p0", "p_min_pu", "p_max_pu", "s_max_pu", "efficiency", "v_mag_pu_set"),
    *("marginal_cost", "marginal_cost_quadratic", "phase_shift"),
)
_NAMES = ("name", "bus", "bus0", "bus1", "bus2", "type")
_INSTALL = "Install it with: pip install 'gridbrace[pypsa]'"


@dataclass(frozen=True)
class PypsaTables:
    name: str
    static: dict[str, Any]  # a DataFrame for each component
    series: dict[tuple[str, str], Callable[[], Any]]  # (component, attribute): loads snapshots by elements
    snapshots: list[str]
    periods: list[float] | None = None  # each snapshot's investment period

    def position(self, snapshot: int | str, place: str) -> int:
        word = str(snapshot).strip()
        if word.lower() == "peak":
            load = self.series.get(("loads", "p_set"))
            return int(np.argmax(load().sum(axis=1).to_numpy())) if load else 0
        if isinstance(snapshot, str) and word in self.snapshots:
            return self.snapshots.index(word)
        if word.isdecimal() and int(word) < len(self.snapshots):
            return int(word)
        with suppress(ValueError, OverflowError):
            return self.snapshots.index(str(pd.Timestamp(word)))
        remedy = f"Set grid.snapshot to 'peak', to 0 to {len(self.snapshots) - 1}, or to {abridge(self.snapshots, 2)}"
        raise bad_input(place, f"it has no snapshot '{word}'", remedy)

    def at(self, position: int) -> dict[str, Any]:
        """Copies of the static tables, with that snapshot's values written into them."""
        frames = {component: frame.copy() for component, frame in self.static.items()}
        for (component, attribute), load in self.series.items():
            if (frame := frames.get(component)) is not None:
                values = load().iloc[position].reindex(frame.index)
                frame[attribute] = values.where(values.notna(), frame.get(attribute, np.nan))
        return frames


def from_network(network: Any) -> PypsaTables:
    if getattr(network, "has_scenarios", False):
        raise _stochastic("the PyPSA network")
    static = {name: getattr(network, name) for name in COMPONENTS if hasattr(network, name)}
    series = {
        (component, attribute): frame.copy
        for component in static
        for attribute, frame in getattr(network, f"{component}_t", {}).items()
        if attribute in _VARYING and not frame.empty
    }
    index = network.snapshots
    return _tables(network.name or "PyPSA network", static, series, index.to_frame(index=False))


def from_netcdf(path: Path) -> PypsaTables:
    if not (find_spec("xarray") and find_spec("netCDF4")):
        raise bad_input(path, "reading netCDF needs the pypsa extra", _INSTALL)
    import xarray

    with xarray.open_dataset(path.absolute(), engine="netcdf4") as data:
        if "buses_i" not in data.variables:
            raise bad_input(path, "it holds no PyPSA buses", "Save the network with export_to_netcdf")
        if "scenario" in data.dims:
            raise _stochastic(path)
        require_bus_count(data.sizes["buses_i"], path)
        static, series = {}, {}
        for component in (name for name in COMPONENTS if f"{name}_i" in data.variables):
            index = f"{component}_i"
            own = [name for name in data.data_vars if data[name].dims == (index,)]
            columns = {name.removeprefix(f"{component}_"): data[name].to_numpy() for name in own}
            static[component] = pd.DataFrame(columns, index=data[index].to_numpy().astype(str))
            for attribute in _VARYING:
                if (name := f"{component}_t_{attribute}") in data.variables:
                    series[component, attribute] = data[name].to_pandas().rename(columns=str).copy
        labels = [name for name in ("period", "timestep", "snapshot") if f"snapshots_{name}" in data.variables]
        snapshots = pd.DataFrame({name: data[f"snapshots_{name}"].to_numpy() for name in labels})
        if not labels and "snapshots" in data.variables:
            snapshots = pd.DataFrame({"snapshot": data["snapshots"].to_numpy()})
        return _tables(str(data.attrs.get("network_name") or path.stem), static, series, snapshots)


def from_folder(folder: Path) -> PypsaTables:
    if (folder / "scenarios.csv").is_file() and "scenario" in _csv(folder / "buses.csv").reset_index():
        raise _stochastic(folder)
    static = {name: _csv(file) for name in COMPONENTS if (file := folder / f"{name}.csv").is_file()}
    series: dict[tuple[str, str], Callable[[], Any]] = {
        (component, attribute): partial(_csv, file, is_series=True)
        for component in static
        for attribute in _VARYING
        if (file := folder / f"{component}-{attribute}.csv").is_file()
    }
    snapshots = pd.DataFrame()
    if (file := folder / "snapshots.csv").is_file():
        listed = _csv(file).reset_index()
        labels = [name for name in ("period", "timestep", "snapshot") if name in listed]
        snapshots = listed[labels or listed.columns[:1]]
    return _tables(folder.resolve().name, static, series, snapshots)


def standard_types(component: str, place: str) -> Any:
    """PyPSA's own line or transformer types, which its files leave out."""
    spec = find_spec("pypsa")
    if spec is None or spec.origin is None:
        raise bad_input(place, "its standard types come with PyPSA, which is not installed", _INSTALL)
    return _csv(Path(spec.origin).parent / "data" / "standard_types" / f"{component}.csv")


def _csv(path: Path, is_series: bool = False) -> Any:
    header, _, rows = decode(read_bytes(path, LARGEST_GRID_FILE_MB))[0].lstrip("\n").partition("\n")
    if "," not in header and (";" in header or "\t" in header):
        raise bad_input(path, "it is not separated by commas, as PyPSA's files are", "Save it with commas and points")
    if not is_series:  # whose headings are names
        header = ",".join(heading.strip().lower() for heading in header.split(","))
    text = io.StringIO(f"{header}\n{rows}")
    # Names stay text: a bus may be called 007 or NA.
    as_text = {} if is_series else dict.fromkeys((0, *_NAMES), str)
    frame = pd.read_csv(text, converters=as_text, float_precision="round_trip")
    frame = frame.set_index(frame.columns[0])
    return frame.astype(float) if is_series else frame


def _tables(name: str, static: dict[str, Any], series: Any, snapshots: Any) -> PypsaTables:
    labels = [" ".join(map(str, row)) for row in snapshots.astype(object).itertuples(index=False)] or ["now"]
    periods = snapshots["period"].astype(float).tolist() if "period" in snapshots else None
    return PypsaTables(name, static, series, labels, periods)


def _stochastic(place: object) -> InputError:
    return bad_input(place, "it is a stochastic network", "Take one scenario of it with get_scenario")
