"""`solve` for PyTorch: autograd differentiates it, and its gradients again."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np
import torch

from ._arrays import host_array
from ._data import result_type
from ._derivatives import solvers
from ._derivatives.call import Call, Slot, is_coefficient
from ._derivatives.equations import Equations
from ._derivatives.operations import Operations
from ._derivatives.solvers import release
from ._options import Field, Options

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["release", "solve"]


class _Copies:
    """Equal if their values are, so that a solver is found again."""

    def __init__(self, tensors: Sequence[torch.Tensor]) -> None:
        self._bytes = [t.detach().flatten().clone().view(torch.uint8) for t in tensors]

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, _Copies)
            and len(self._bytes) == len(other._bytes)
            and all(map(torch.equal, self._bytes, other._bytes))
        )


@dataclass
class _Job:
    """What a solve and its derivatives share."""

    call: Call
    dtype: torch.dtype
    device: torch.device
    is_awaited: bool
    coefficients: _Copies | None = None

    def equations(self, tensors: Sequence[torch.Tensor]) -> Equations:
        def array(value: Any, dtype: torch.dtype | None = None) -> torch.Tensor:
            owned = np.array(value) if isinstance(value, np.ndarray | np.generic) else value
            return torch.as_tensor(owned, dtype=dtype, device=self.device)

        ops = Operations(torch, array, lambda value: array(value, self.dtype), torch.Tensor.detach)
        return Equations(self.call, self.call.values(tensors), ops)

    def new_array(self) -> torch.Tensor:
        return torch.empty(self.call.volumes.shape, dtype=self.dtype, device=self.device)

    def plain_values(self, tensors: Sequence[torch.Tensor]) -> dict[Slot, Any]:
        return self.call.values(
            [float(t) if t.ndim == 0 else _plain(t) for t in map(_bare, tensors)]
        )


def _bare(tensor: torch.Tensor) -> torch.Tensor:
    return tensor.detach().resolve_neg()


def _plain(tensor: torch.Tensor) -> Any:
    """A GPU's tensor goes by DLPack, which cannot describe one value that is repeated."""
    return _bare(tensor).contiguous() if tensor.is_cuda else _bare(tensor).numpy()


def _gradients(
    job: _Job,
    tensors: Sequence[torch.Tensor],
    needed: Sequence[bool],
    of_u: torch.Tensor,
    u: torch.Tensor,
    is_solution: bool,
) -> tuple[torch.Tensor, list[torch.Tensor | None]]:
    """For u = the solution, or the inverse of a residual: the gradient of that residual, and those
    of the tensors."""
    is_differentiated = torch.is_grad_enabled()
    with torch.enable_grad():
        # Through these views the equations depend on the tensors, but u does not.
        views = [tensor.view_as(tensor) for tensor in tensors]
        equations = job.equations(views)
        balance = equations.residual(u) if is_solution else -equations.apply(u)
        given = equations.with_given_values(torch.zeros_like(u))
    adjoint = _Inverse.apply(job, equations, of_u, *tensors)
    pairs = [(balance, adjoint), (given, of_u)][: 1 + is_solution]
    pairs = [pair for pair in pairs if pair[0].requires_grad]
    inputs = [view for view, is_needed in zip(views, needed, strict=True) if is_needed]
    if not pairs or not inputs:
        return adjoint, [None] * len(tensors)
    outputs, weights = zip(*pairs, strict=True)
    found = torch.autograd.grad(
        outputs, inputs, weights, create_graph=is_differentiated, materialize_grads=True
    )
    gradients = iter(found)
    return adjoint, [next(gradients) if is_needed else None for is_needed in needed]


class _Inverse(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, job: _Job, equations: Equations, residual: Any, *tensors: Any) -> Any:
        source, charges = equations.loads(residual)
        x, values = job.new_array(), job.plain_values(tensors)
        floats = list(map(float, charges))
        solvers.invert(job.call, values, job.coefficients, _plain(x), _plain(source), floats)
        ctx.job = job
        ctx.save_for_backward(x, *tensors)
        return x

    @staticmethod
    def backward(ctx: Any, of_x: torch.Tensor) -> Any:
        x, *tensors = ctx.saved_tensors
        of_residual, rest = _gradients(ctx.job, tensors, ctx.needs_input_grad[3:], of_x, x, False)
        return None, None, of_residual, *rest


class _Solution(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, job: _Job, *tensors: Any) -> Any:
        slots = zip(job.call.slots, tensors, strict=True)
        job.coefficients = _Copies([t for slot, t in slots if t.ndim > 0 and is_coefficient(slot)])
        u = job.new_array()
        solvers.solve(
            job.call, job.plain_values(tensors), job.coefficients, _plain(u), job.is_awaited
        )
        ctx.job = job
        ctx.save_for_backward(u, *tensors)
        return u

    @staticmethod
    def backward(ctx: Any, of_u: torch.Tensor) -> Any:
        u, *tensors = ctx.saved_tensors
        return None, *_gradients(ctx.job, tensors, ctx.needs_input_grad[1:], of_u, u, True)[1]


def _to_tensor(value: Any) -> torch.Tensor:
    if not isinstance(value, torch.Tensor):
        return torch.from_numpy(host_array("an array", value).copy())
    if value.is_complex():
        raise TypeError(f"tensors must hold real numbers, not {value.dtype}")
    return value


def solve(
    f: Field = 0.0, *, shape: int | Sequence[int] | None = None, **options: Unpack[Options]
) -> torch.Tensor:
    """Returns the u of -div(k grad u) + c u = f, in the type of f and on the tensors' device.

    Args:
        f: the source.
        shape: the grid's, if no array gives it.
        **options: those of `mg_gpu.solve`, but for `out`, `face_flux`, `exact` and `comm`. Any may
            require a gradient but the grid's geometry and `conductors`.

    Raises:
        NotSolvedError: if the solve fails, or that for a gradient.
    """
    call = Call(f, shape, options, _to_tensor)
    source = call.arrays.get(("f", None))
    tensors = call.take_arrays()
    device = next((t.device for t in tensors if t.device.type != "cpu"), torch.device("cpu"))
    if device.type not in ("cpu", "cuda"):
        raise ValueError(f"tensors must be on the CPU or an NVIDIA GPU, not on {device}")
    floats = [t.dtype for t in tensors if t.is_floating_point()] or [torch.get_default_dtype()]
    wanted = reduce(torch.promote_types, floats)
    if options.get("dtype") is not None:
        wanted = getattr(torch, result_type(options, None))
    elif source is not None and source.ndim > 0 and source.is_floating_point():
        wanted = source.dtype
    dtype = reduce(torch.promote_types, [*floats, wanted, torch.float32])

    def usable(slot: Slot, tensor: torch.Tensor) -> torch.Tensor:
        is_mask = slot[0] == "k" and tensor.dtype in (torch.bool, torch.uint8)
        return tensor.to(
            device, tensor.dtype if is_mask or slot[0] in ("labels", "fixed") else dtype
        )

    is_awaited = torch.is_grad_enabled() and any(tensor.requires_grad for tensor in tensors)
    job = _Job(call, dtype, device, is_awaited)
    u: torch.Tensor = _Solution.apply(job, *map(usable, call.slots, tensors))
    return u[call.volumes.box].to(wanted)
