"""effective: from a scan to its effective conductivity."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from . import _core
from ._arrays import Shape, device_of, shape_of
from ._options import Field, MethodOptions, count, encode_methods, refuse_unknown
from ._phases import conductivities
from ._problem import Problem, read_shape
from ._ranks import Link, own_box, together
from ._warnings import warn_of_outcome

if TYPE_CHECKING:
    from typing_extensions import Unpack


class EffectiveProgress(NamedTuple):
    """The state after an iteration. `seconds_left` is NaN until it can be guessed."""

    axis: str
    axes_done: int
    axis_count: int
    iteration: int
    residual: float
    seconds_left: float


@dataclass(frozen=True, eq=False)
class Effective:
    """A sample's effective properties, which print as a table. The dicts are by axis name."""

    k_eff: dict[str, float]
    """The conductivity of a uniform block that would carry the same flux; 0 with no way across."""
    tortuosity: dict[str, float]
    """The tortuosity factor, mean_k / k_eff; NaN with no way across."""
    percolates: dict[str, bool]
    connected_porosity: dict[str, float]
    """The share of voxels that lie on a way across, with its dead ends."""
    iterations: dict[str, int]
    mean_k: float
    porosity: float
    """The share of voxels with k > 0."""
    tensor: Any
    """With `periodic`, the matrix of k_eff, with x first; otherwise None."""
    status: str
    """The worst of the axes', as in `Result`."""
    backend: str
    setup_s: float
    solve_s: float
    message: str
    warning: str
    u: dict[str, Any] = field(repr=False)
    """With `fields`, the solution for each axis."""
    face_flux: dict[str, dict[str, Any]] = field(repr=False)
    """With `fields`, the `Result.face_flux` for each axis."""

    @property
    def solved(self) -> bool:
        """Whether the status is converged or rounding_floor."""
        return self.status in ("converged", "rounding_floor")

    def __str__(self) -> str:
        lines = [
            f"porosity {self.porosity:.6g}, mean k {self.mean_k:.6g}, {self.status}",
            "axis        k_eff   tortuosity factor   connected porosity",
        ]
        for axis, k in self.k_eff.items():
            factor = f"{self.tortuosity[axis]:.6g}" if self.percolates[axis] else "no way across"
            lines.append(f"{axis:4} {k:12.6g} {factor:>19} {self.connected_porosity[axis]:20.6g}")
        return "\n".join(lines)


class _ProgressLine:
    """On a terminal, once the work has taken a second."""

    def __init__(self, is_wanted: bool) -> None:
        is_wanted = is_wanted and sys.stderr is not None and sys.stderr.isatty()
        self._from = time.monotonic() + 1 if is_wanted else math.inf
        self._is_shown = False

    def show(self, now: EffectiveProgress) -> None:
        if time.monotonic() > self._from:
            left = "" if math.isnan(now.seconds_left) else f", about {now.seconds_left:.0f} s left"
            place = f"axis {now.axis} ({now.axes_done + 1} of {now.axis_count})"
            print(f"\r{place}, iteration {now.iteration}{left}\033[K", end="", file=sys.stderr)
            self._is_shown = True

    def clear(self) -> None:
        if self._is_shown:
            print("\r\033[K", end="", file=sys.stderr)


def _axes(axis: str, dim: int) -> str:
    names = "xyz"[:dim]
    if not isinstance(axis, str) or not axis or (axis != "all" and set(axis) - set(names)):
        raise ValueError(f"axis must be 'all' or among {names!r}, not {axis!r}")
    return "".join(name for name in names if axis == "all" or name in axis)


def _lengths(voxel: float | Sequence[float], shape: Shape) -> list[float]:
    sizes = np.asarray(voxel, float)
    if sizes.shape not in ((), (len(shape),)) or not (np.isfinite(sizes) & (sizes > 0)).all():
        raise ValueError(f"voxel must be one size above 0 or {len(shape)}, in the order x, y, z")
    return [float(length) for length in sizes * np.array(shape[::-1])]


def effective(
    image: Field = None,
    *,
    phases: Mapping[float, float] | None = None,
    k: Field = None,
    axis: str = "all",
    voxel: float | Sequence[float] = 1.0,
    periodic: bool = False,
    tol: float = 1e-8,
    max_iter: int | None = None,
    fields: bool = False,
    callback: Callable[[EffectiveProgress], object] | None = None,
    comm: Any = None,
    box: Sequence[slice] | None = None,
    shape: Sequence[int] | None = None,
    **options: Unpack[MethodOptions],
) -> Effective:
    """The effective conductivity and the tortuosity factor of a sample, along each axis.

    The sample is held at 1 and 0 on two opposite faces, and sealed on the others.

    Args:
        image: the scan, of shape (nz, ny, nx), (ny, nx) or (nx,).
        phases: k for each stored value; other values insulate. Without it, the higher of two values
            conducts with 1.
        k: each voxel's conductivity, in place of an image.
        axis: "all", or some of "x", "y" and "z". x is the array's last axis.
        voxel: its size, as one number or in the order x, y, z.
        periodic: makes all faces periodic, and gives the whole tensor.
        tol, max_iter: for each axis, as in `Solver.solve`.
        fields: keeps u and the fluxes for each axis.
        callback: gets an `EffectiveProgress` at every iteration, and cancels by returning True.
            Without one, a terminal shows the progress.
        comm, box, shape: for MPI, as in `solve`; the arrays cover the box.
        options: the back end and the method, as for `Solver`.
    """
    link = None if comm is None else Link(comm)
    with together(link):
        refuse_unknown(MethodOptions, options, "effective")
        if (image is None) == (k is None) or (k is not None and phases is not None):
            raise ValueError("give an image, with or without phases, or else k=")
        if comm is not None and shape is None:
            raise ValueError("with comm, give the whole grid's shape=")
        scan = image if k is None else k
        whole = read_shape(shape or shape_of(scan))
        axes = _axes(axis, len(whole))
    with together(link):
        given = {"k": k} if image is None else conductivities(image, phases, comm)
        given |= {"centering": "cell", "length": _lengths(voxel, whole)}
        sample = Problem(whole, given, own_box(whole, comm, box))
        encoded, method = sample.encode(), encode_methods(options, device_of(scan))
        room = [np.empty(sample.shape_across(i)) if fields else None for i in range(len(whole))]
        request = {
            "axes": sum(1 << "xyz".index(name) for name in axes),
            "periodic": int(bool(periodic)),
            "tol": float(tol),
            "max_iter": count("max_iter", max_iter),
            "u": np.empty(sample.own_shape) if fields else None,
            "face_flux": room,
        }
    kept: dict[str, dict[str, Any]] = {"u": {}, "face_flux": {}}
    line = _ProgressLine(callback is None and (link is None or link.rank == 0))

    def on_progress(index: int, done: int, total: int, is_finished: bool, *state: Any) -> bool:
        now = EffectiveProgress("xyz"[index], done, total, *state)
        if is_finished and fields:
            kept["u"][now.axis] = np.array(request["u"])
            kept["face_flux"][now.axis] = {
                n: np.array(a) for n, a in zip("xyz", room, strict=False)
            }
        line.show(now)
        return not is_finished and callback is not None and bool(callback(now))

    try:
        found = _core.effective(encoded, method, request, link, on_progress)
    finally:
        line.clear()
    return _result(found | kept, axes, len(whole) * bool(periodic))


def _result(found: dict[str, Any], axes: str, tensor_side: int) -> Effective:
    found["percolates"] = tuple(map(bool, found["percolates"]))
    for key in ("k_eff", "tortuosity", "percolates", "connected_porosity", "iterations"):
        found[key] = {name: found[key]["xyz".index(name)] for name in axes}
    found["tensor"] = np.array(found["tensor"])[:tensor_side, :tensor_side] if tensor_side else None
    warn_of_outcome(found)
    del found["warning_kinds"]
    return Effective(**found)
