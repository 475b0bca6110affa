"""Multigrid for -div(k grad u) + c u = f on structured grids, on NVIDIA GPUs and CPUs.

>>> result = mg_gpu.solve(f, k=k, bc={"all": "neumann", "xlo": 1.0, "xhi": 0.0})
>>> result.u, result.status, result.flux["xlo"]

Arrays have shape (nz, ny, nx) and hold every point, boundary nodes too.
"""

import importlib
from types import ModuleType

from ._batch import Results, solve_many
from ._core import version as __version__
from ._effective import Effective, EffectiveProgress, effective
from ._ranks import propose_box
from ._results import Capacitance, Conductor, Info, Progress, Result
from ._solver import Solver, capacitance, solve
from ._warnings import (
    FluxWarning,
    GeometryWarning,
    NetSourceWarning,
    NotSolvedError,
    NotSolvedWarning,
    PerformanceWarning,
)

__all__ = [
    "Capacitance",
    "Conductor",
    "Effective",
    "EffectiveProgress",
    "FluxWarning",
    "GeometryWarning",
    "Info",
    "NetSourceWarning",
    "NotSolvedError",
    "NotSolvedWarning",
    "PerformanceWarning",
    "Progress",
    "Result",
    "Results",
    "Solver",
    "__version__",
    "capacitance",
    "effective",
    "propose_box",
    "solve",
    "solve_many",
]


def __getattr__(name: str) -> ModuleType:
    """The frameworks are optional and slow to import, so their modules wait until they are used."""
    if name not in ("jax", "torch"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return importlib.import_module(f".{name}", __name__)
