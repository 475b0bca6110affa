"""The keyword options, their types, and their numbers in the C API."""

import difflib
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict

from ._results import Progress

Field: TypeAlias = Any
"""A number, an array-like, or a CUDA array that supports DLPack."""

Spacing: TypeAlias = Any
"""The nodes or the cells' edges along an axis, or a function of an array that runs from 0 to 1."""

Condition: TypeAlias = str | tuple[Any, ...] | Field
Conditions: TypeAlias = Condition | Mapping[str, Condition]


class ProblemOptions(TypedDict, total=False):
    k: Field
    labels: Field
    kx: Field
    ky: Field
    kz: Field
    face_kx: Field
    face_ky: Field
    face_kz: Field
    shift: Field
    bc: Conditions
    fixed: Field
    surface: Field
    conductors: Field | Mapping[Any, Field]
    length: float | Sequence[float]
    origin: float | Sequence[float]
    grid_x: Spacing
    grid_y: Spacing
    grid_z: Spacing
    coordinates: Literal["cartesian", "cylindrical", "spherical", "polar"]
    centering: Literal["node", "cell"]


class MethodOptions(TypedDict, total=False):
    backend: Literal["auto", "cuda", "cpu", "reference"]
    device: int | None
    threads: int | None
    method: Literal["auto", "cycle", "fmg", "pcg", "cg", "relax"]
    cycle: Literal["v", "w", "f"]
    pre: int | None
    post: int | None
    smoother: Literal["rbgs", "gs", "jacobi"]
    omega: float | Literal["optimal"] | None
    restriction: Literal["full", "injection"]
    coarse_operator: Literal["auto", "rediscretize", "galerkin", "aggregation"]
    coarse_solve: Literal["auto", "host", "device"]
    precision: Literal["auto", "mixed", "double"]
    scheme: Literal["correction", "fas"]
    levels: int | None
    coarsest: int | None
    reserve: bool


class SolveOptions(TypedDict, total=False):
    guess: Field
    fixed_value: Field
    potential: Mapping[Any, float]
    charge: Mapping[Any, float]
    exact: Field
    gradient: float | Sequence[float]
    face_flux: bool | Mapping[str, Any]
    dtype: Any
    tol: float
    tol_reference: Literal["zero", "guess"]
    atol: float
    norm: Literal["l2", "max"]
    max_iter: int | None
    iterations: int | None
    callback: Callable[[Progress], object] | None


class Options(ProblemOptions, MethodOptions, SolveOptions, total=False):
    comm: Any
    box: Sequence[slice]


DEFAULT = -1
OPTIMAL_OMEGA = -2.0

# In the order of the C enumerations.
CHOICES = {
    "backend": ("auto", "cuda", "cpu", "reference"),
    "method": ("auto", "cycle", "fmg", "pcg", "cg", "relax"),
    "cycle": ("v", "w", "f"),
    "smoother": ("rbgs", "gs", "jacobi"),
    "restriction": ("full", "injection"),
    "coarse_operator": ("auto", "rediscretize", "galerkin", "aggregation"),
    "coarse_solve": ("auto", "host", "device"),
    "tol_reference": ("zero", "guess"),
    "precision": ("auto", "mixed", "double"),
    "scheme": ("correction", "fas"),
    "centering": ("node", "cell"),
    "coordinates": ("cartesian", "cylindrical", "spherical", "polar"),
    "norm": ("l2", "max"),
    "face kind": ("dirichlet", "neumann", "robin", "periodic", "open"),
}


def select(kind: type, given: Mapping[str, Any]) -> dict[str, Any]:
    """The options of one kind, where None stands for the default."""
    return {k: v for k, v in given.items() if k in kind.__annotations__ and v is not None}


# What other libraries call the options.
_ADVICE = {
    ("spacing", "dx", "dy", "dz", "h", "voxel_size", "size", "extent"): (
        "give the box as length=(Lx, Ly, Lz), which is the spacing times n for cells and n - 1 "
        "for nodes, or give grid_x"
    ),
    ("c", "alpha", "lam", "reaction"): "write shift= for the c of -div(k grad u) + c u = f",
    ("x0", "u0", "initial", "initial_guess"): "write guess=",
    ("rtol", "tolerance"): "write tol=",
    ("maxiter", "maxit", "max_iterations"): "write max_iter=",
    ("rhs", "b", "source"): "the source is f, the first argument of solve",
    ("conductivity", "kappa", "sigma", "eps", "epsilon", "permittivity"): "write k=",
    ("boundary", "bcs", "boundary_conditions", "periodic"): "write bc=",
    ("mask",): "write fixed= for points that hold a value, or k=mask for insulators",
}


def _advice(name: str, kind: type) -> str:
    if kind is MethodOptions:
        is_size = name in ("spacing", "voxel_size", "length", "h", "dx")
        return "write voxel=" if is_size else "see help(mg_gpu.effective)"
    if name in ProblemOptions.__annotations__:
        return f"give it to Solver(...), or change it with update({name}=...)"
    if name in SolveOptions.__annotations__:
        return "give it to solve"
    if name in Options.__annotations__:
        return "give it to Solver(...)"
    near = difflib.get_close_matches(name, kind.__annotations__, 1)
    otherwise = f"did you mean {near[0]}?" if near else "see help(mg_gpu.Solver)"
    return next((advice for names, advice in _ADVICE.items() if name in names), otherwise)


def refuse_unknown(kind: type, given: Mapping[str, Any], where: str) -> None:
    for name in given.keys() - kind.__annotations__.keys():
        raise TypeError(f"{where} takes no option {name!r}: {_advice(name, kind)}")


def refuse_options(given: Mapping[str, Any], names: Sequence[str], where: str) -> None:
    for name in names:
        if given.get(name) is not None and given[name] is not False:
            raise TypeError(f"{where} takes no option {name!r}; mg_gpu.solve does")


def choice(name: str, value: object) -> int:
    if not isinstance(value, str) or value.lower() not in CHOICES[name]:
        raise ValueError(f"{name} must be one of {', '.join(CHOICES[name])}, not {value!r}")
    return CHOICES[name].index(value.lower())


def count(name: str, value: Any) -> int:
    if value is None:
        return DEFAULT
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be a whole number, not {value!r}") from None
    if not 0 <= number < 2**31:
        raise ValueError(f"{name} must be from 0 to {2**31 - 1}, not {number}")
    return number


def _encode_method(name: str, value: Any) -> float:
    if name in CHOICES:
        return choice(name, value)
    if name != "omega":
        return count(name, value)
    if value == "optimal":
        return OPTIMAL_OMEGA
    if isinstance(value, str) or not value > 0:
        raise ValueError(f"omega must be above 0, or 'optimal', not {value!r}")
    return float(value)


def encode_methods(given: Mapping[str, Any], device: int | None) -> dict[str, float]:
    """`device` is that of the arrays, if they are on one."""
    chosen = {k: _encode_method(k, v) for k, v in select(MethodOptions, given).items()}
    return chosen if device is None else {"device": device, **chosen}
