"""The drawing of a grid: a point for each bus, and a path for each branch."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

Point = tuple[float, float]


class Geometry:
    """From the `network` of details.json. Buses go by `bus:ID`; `moved` gives some of them other points."""

    def __init__(self, network: Mapping[str, Any], moved: Mapping[Any, Point] | None = None) -> None:
        buses, branches = network["buses"], network["branches"]
        self._rows = {f"bus:{bus}": row for row, bus in enumerate(buses["id"]) if bus is not None}
        self.buses = list(self._rows)
        self._rows |= {f"bus:{bus}": row for bus, row in network["fused_buses"].items()}
        self.points: list[Point] = list(zip(buses["x"], buses["y"], strict=True))
        for bus, point in (moved or {}).items():
            if (row := self._rows.get(self.bus_key(bus))) is not None:
                self.points[row] = point
        self._rows |= network["attached"]
        self.is_automatic = not moved and network["coordinates"] == "automatic"
        self.existing = list(
            dict.fromkeys(name for name, on in zip(branches["id"], branches["in_service"], strict=True) if on)
        )
        self.paths = self._paths(branches)
        self._network = network

    @property
    def aspect(self) -> float:
        """The length of a unit of y in units of x: above 1 where the points look like longitude and latitude."""
        xs, ys = zip(*self.points, strict=True)
        in_degrees = max(map(abs, xs)) <= 180 and (15 < min(ys) <= max(ys) < 80 or -80 < min(ys) <= max(ys) < -15)
        return 1 / math.cos(math.radians((min(ys) + max(ys)) / 2)) if in_degrees and not self.is_automatic else 1.0

    def bus_key(self, bus: object) -> str:
        return str(bus) if str(bus).startswith("bus:") and str(bus) in self._rows else f"bus:{bus}"

    def point(self, element: str) -> Point | None:
        """Of a bus, a unit or a device, or the middle of a branch."""
        if element in self.paths:
            return self.paths[element][0][1]
        row = self._rows.get(element)
        return None if row is None else self.points[row]

    def ends(self, branch: str) -> str:
        """Such as "3 to 9"."""
        branches, ids = self._network["branches"], self._network["buses"]["id"]
        legs = zip(branches["id"], branches["from_bus"], branches["to_bus"], strict=True)
        buses = [ids[row] for name, *rows in legs if name == branch for row in rows]
        return " to ".join(str(bus) for bus in buses if bus is not None)

    def _paths(self, branches: Mapping[str, Any]) -> dict[str, list[list[Point]]]:
        """Parallel branches bow apart. A three-winding transformer has several paths."""
        corridors = defaultdict(list)
        for name, *ends in zip(branches["id"], branches["from_bus"], branches["to_bus"], strict=True):
            corridors[min(ends), max(ends)].append(name)
        paths = defaultdict(list)
        for (one, other), names in corridors.items():
            (x0, y0), (x1, y1) = self.points[one], self.points[other]
            for index, name in enumerate(names):
                bow = (index + 1) // 2 * (-1) ** index * min(0.12, 0.5 / len(names))
                middle = (x0 + x1) / 2 - bow * (y1 - y0), (y0 + y1) / 2 + bow * (x1 - x0)
                paths[name].append([(x0, y0), (float(f"{middle[0]:.8g}"), float(f"{middle[1]:.8g}")), (x1, y1)])
        return dict(paths)
