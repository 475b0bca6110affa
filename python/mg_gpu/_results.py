"""What a solver gives back."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Progress(NamedTuple):
    """The state after an iteration. The errors are NaN unless `exact` was given."""

    iteration: int
    residual: float
    error_max: float
    error_l2: float


@dataclass(frozen=True)
class Info:
    """What a solver chose. `note` says why an automatic back end is not the GPU."""

    backend: str
    device: str
    note: str
    method: str
    levels: int
    unknowns: int
    floating_regions: int
    bytes: int
    setup_s: float
    scratch_bytes: int = 0
    coarse_operator: str = ""
    precision: str = "double"


class Conductor(NamedTuple):
    """Its charge is the flux out of it."""

    potential: float
    charge: float


@dataclass(frozen=True, eq=False)
class Capacitance:
    """The conductors' capacitances, as symmetric matrices in the order of `names`."""

    names: list[Any]
    maxwell: Any
    """The charges are this times the potentials. NaN unless every solve succeeded."""
    mutual: Any
    """Between two conductors, and on the diagonal from one to ground."""
    status: str
    """As in `Result`, of the solve that failed or else took the most iterations."""
    iterations: int
    solve_s: float
    message: str
    warning: str


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of a solve."""

    u: Any = field(repr=False)
    """The solution: a NumPy array, or an array of the library that the device input came from."""
    status: str
    """converged, rounding_floor, completed, max_iterations, stalled, diverged or cancelled."""
    iterations: int
    """How many ran."""
    residual: float
    """The residual of u, relative to that of the zero guess."""
    history: list[float] = field(repr=False)
    """The relative residual at the start and after each iteration."""
    flux: dict[str, float]
    """What flows in through each face: the total of k du/dn."""
    fixed_inflow: float
    """What flows out of the fixed points that feed the domain."""
    fixed_outflow: float
    """What flows into those that drain it."""
    error_max: float
    """The largest difference from `exact`, or NaN without one."""
    error_l2: float
    """The root of the integral of that difference's square."""
    work_units: float
    """The work, in sweeps over the finest grid."""
    backend: str
    """Where it ran: cuda, cpu or reference."""
    setup_s: float
    """The seconds that the solver's set-up took."""
    solve_s: float
    """The seconds that this solve took."""
    message: str
    """Explains the status, or is empty."""
    warning: str
    """The text of the warnings, or empty."""
    error_estimate: float = math.nan
    """Of max|error| / (max u - min u). NaN unless the solve stopped on it, as `auto` does."""
    flux_imbalance: float = math.nan
    """The sum of all fluxes and sources, over the largest of them."""
    face_flux: dict[str, Any] = field(default_factory=dict, repr=False)
    """-k grad u on the faces across "x", "y" and "z", if it was asked for."""
    conductors: dict[Any, Conductor] = field(default_factory=dict)
    """Each one's potential and charge, by name."""

    @property
    def solved(self) -> bool:
        """Whether the status is converged, rounding_floor or completed."""
        return self.status in ("converged", "rounding_floor", "completed")
