"""Runs the solve and the inverse on plain arrays, with solvers that are kept between the two."""

import threading
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from .. import _core
from .._arrays import Converter, device_of
from .._data import encode_input
from .._options import encode_methods
from .._problem import Problem
from .._results import Progress
from .._warnings import NotSolvedError, warn_of_outcome, warn_of_unused_gpu
from .call import Call, Slot, is_coefficient

_MOST_BYTES = 2**30  # beside the latest solver
_MARGINS_OF_U, _MARGINS_OF_U_AND_F = 1, 2  # of mg_gpu_private.h


@dataclass(eq=False)
class _Kept:
    grid: Hashable
    solver: _core.Solver
    coefficients: object = None
    is_awaited: bool = False  # by a derivative that is still to come
    bytes: int = 0


_kept: list[_Kept] = []  # the latest last; one that is in use is not here
_lock = threading.Lock()


def release() -> None:
    """Frees the solvers that are kept for gradients and for repeated calls."""
    with _lock:
        _kept.clear()


def _take(grid: Hashable, coefficients: object) -> tuple[_Kept | None, bool]:
    """A solver that may serve, and whether it has these coefficients already."""
    with _lock:
        alike = [kept for kept in reversed(_kept) if kept.grid == grid]
        ready = next((kept for kept in alike if kept.coefficients == coefficients), None)
        chosen = ready or next((kept for kept in alike if not kept.is_awaited), None)
        if chosen:
            _kept.remove(chosen)
        return chosen, ready is not None


def _put_back(latest: _Kept) -> None:
    latest.bytes = latest.solver.info()["bytes"]
    with _lock:
        while sum(kept.bytes for kept in _kept) > _MOST_BYTES:
            _kept.pop(0)
        _kept.append(latest)


@contextmanager
def _solver(
    call: Call, problem: Problem, coefficients: object, device: int | None
) -> Iterator[_Kept]:
    grid = call.grid_key, device
    kept, is_ready = _take(grid, coefficients)
    if kept is None:
        kept = _Kept(
            grid, _core.Solver(problem.encode(), encode_methods(call.methods, device), None)
        )
        if code := kept.solver.gpu_refusal():
            warn_of_unused_gpu(code, kept.solver.info()["note"])
    elif not is_ready:
        kept.solver.update(problem.encode())
    kept.coefficients = coefficients
    try:
        yield kept
    finally:
        _put_back(kept)


def _run(
    call: Call,
    values: Mapping[Slot, Any],
    arrays_key: object,
    out: Any,
    source: Any,
    is_awaited: bool,
) -> dict[str, Any]:
    problem, given = call.problem(values), call.solve_options(values)
    if source is not None:  # whose size has nothing to do with that of f
        given = {n: v for n, v in given.items() if n not in ("atol", "tol_reference", "callback")}
    data, convert = encode_input(problem, values.get(("f", None), 0.0), {}, out, given)
    data |= {"u": convert.export(out), "face_flux": [None] * 3, "margins": _MARGINS_OF_U}
    data["n_with_margins"] = call.volumes.shape[::-1]
    if source is not None:
        data["f"] = Converter(call.volumes.shape, [out]).field("the derivative's source", source)
        data["margins"] = _MARGINS_OF_U_AND_F
    numbers = {
        s: v if isinstance(v, float) else None for s, v in values.items() if is_coefficient(s)
    }

    def on_progress(*state: Any) -> bool:
        return "callback" in given and bool(given["callback"](Progress(*state)))

    with _solver(call, problem, (numbers, arrays_key), device_of(out)) as kept:
        outcome = kept.solver.solve(data, on_progress)
        kept.is_awaited = is_awaited
    if outcome["status"] not in ("converged", "rounding_floor", "completed"):
        which = "the solve" if source is None else "the solve for a derivative"
        raise NotSolvedError(f"{which} ended as {outcome['status']}: {outcome['message']}")
    return outcome


def solve(
    call: Call, values: Mapping[Slot, Any], arrays_key: object, out: Any, is_awaited: bool
) -> None:
    """Writes u with its margins. `arrays_key` is equal for equal arrays of coefficients."""
    call.check_walls(values)
    warn_of_outcome(_run(call, values, arrays_key, out, None, is_awaited))


def invert(
    call: Call,
    values: Mapping[Slot, Any],
    arrays_key: object,
    out: Any,
    source: Any,
    charges: list[float],
) -> None:
    """Writes the response to what `Equations.loads` gave. A floating region's net source is
    expected here, so there are no warnings."""
    data = {slot: value for slot, value in values.items() if is_coefficient(slot)}
    for name, charge in zip(call.floating(), charges, strict=True):
        data["charge", name] = charge * call.volumes.mean_volume
    try:
        _run(call, data, arrays_key, out, source, False)
    except ValueError as error:
        raise ValueError(
            f"in the solve for a derivative, where f stands for the gradient so far: {error}"
        ) from None
