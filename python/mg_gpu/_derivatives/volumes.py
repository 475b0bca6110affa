"""The finite volumes of a grid, as the library measures them."""

import math
from typing import Any

import numpy as np

from .. import _core, _faces
from .._problem import Problem


class Axis:
    """With its margins. The tables are those of src/kernels/shares.h, shaped to broadcast."""

    def __init__(self, encoded: dict[str, Any], index: int) -> None:
        found = _core.measure(encoded, index)
        self.index, self.dimension = index, -1 - index
        self.n: int = found["n"]
        self.h: float = found["h"]
        self.measure: float = found["measure"]
        self.margin: tuple[int, int] = found["margin"]
        self.kind: tuple[int, int] = found["kind"]
        tables = np.frombuffer(found["tables"]).reshape(-1, self.n + 1, *(1,) * index)
        volume, self.area, self.conductance, areas, links, self.before, self.after, inside = tables
        self.volume, self.inside = volume[:-1], inside[:-1]
        self.areas_beside, self.links_beside = areas[:-1], links[:-1]
        self.place = np.arange(self.n).reshape(self.volume.shape)
        self.is_periodic = self.kind[0] == _faces.PERIODIC

    def along(self, part: slice) -> tuple[Any, ...]:
        return (..., part, *(slice(None),) * self.index)

    def at_end(self, side: int) -> Any:
        return self.place == side * (self.n - 1)

    def has_link(self) -> Any:
        """Whether each point has a neighbour after it."""
        return ~self.at_end(1) | (self.is_periodic and self.n > 1)


class Volumes:
    def __init__(self, problem: Problem) -> None:
        encoded = problem.encode()
        self.axes = [Axis(encoded, index) for index in range(problem.dim)]
        self.shape = tuple(axis.n for axis in reversed(self.axes))
        self.box = tuple(slice(a.margin[0], a.n - a.margin[1]) for a in reversed(self.axes))
        self.kinds = [axis.kind for axis in self.axes]
        self.mean_volume = math.prod(axis.h * axis.measure for axis in self.axes)
        self.is_open = self.shape != problem.shape
        self.has_cells = bool(problem.centering)
        self.angle = (
            1 if problem.given.get("coordinates", "").lower() in ("spherical", "polar") else None
        )
