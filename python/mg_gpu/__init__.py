"""Multigrid for -div(k grad u) + c u = f on structured grids, on NVIDIA GPUs and CPUs.

>>> result = mg_gpu.solve(f, k=k, bc={"all": "neumann", "xlo": 1.0, "xhi": 0.0})
>>> result.u, result.status, result.flux["xlo"]

Arrays have shape (nz, ny, nx) and hold every point, boundary nodes too.
"""

from ._core import version as __version__
from ._effective import Effective, EffectiveProgress, effective
from ._ranks import propose_box
from ._results import Capacitance, Conductor, Info, Progress, Result
from ._solver import Solver, capacitance, solve
from ._warnings import (
    FluxWarning,
    GeometryWarning,
    NetSourceWarning,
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
    "NotSolvedWarning",
    "PerformanceWarning",
    "Progress",
    "Result",
    "Solver",
    "__version__",
    "capacitance",
    "effective",
    "propose_box",
    "solve",
]
