"""The package's warnings, which point at the caller's own line."""

import inspect
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any


class NotSolvedWarning(RuntimeWarning):
    """The iteration diverged, stalled or ran out of iterations."""


class NotSolvedError(RuntimeError):
    """A solve of `mg_gpu.torch` or `mg_gpu.jax` failed, which have no status to return."""


class NetSourceWarning(RuntimeWarning):
    """The source did not balance in a floating region, so a constant was taken from it."""


class GeometryWarning(UserWarning):
    """The grid misses a body or part of one, or a face's condition is overridden."""


class FluxWarning(UserWarning):
    """u is right, but the fluxes do not balance: one of them has lost its digits."""


class PerformanceWarning(UserWarning):
    """A GPU could not be used, or faster levels did not fit. The answer is as good."""


_OUT_OF_MEMORY = 2  # of the C API's codes
_POOLS = (
    ". Other libraries keep GPU memory in pools: call torch.cuda.empty_cache() for PyTorch or "
    "cupy.get_default_memory_pool().free_all_blocks() for CuPy, and start JAX with "
    "XLA_PYTHON_CLIENT_PREALLOCATE=false"
)


def warn(message: str, kind: type[Warning]) -> None:
    frame, level = inspect.currentframe(), 1
    while frame and Path(__file__).parent in Path(frame.f_code.co_filename).parents:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, kind, stacklevel=level)


def warn_of_unused_gpu(code: int, cause: str) -> None:
    advice = _POOLS if code == _OUT_OF_MEMORY else ""
    warn(f"solving on the CPU: {cause}{advice}. backend='cpu' silences this", PerformanceWarning)


def _warnings_in(outcome: Mapping[str, Any]) -> list[tuple[str, type[Warning]]]:
    """The library's text has a part for each bit of `warning_kinds`."""
    by_bit = (GeometryWarning, NetSourceWarning, FluxWarning, PerformanceWarning)
    kinds = [kind for bit, kind in enumerate(by_bit) if outcome["warning_kinds"] >> bit & 1]
    parts = outcome["warning"].split("; ", len(kinds) - 1)
    found: list[tuple[str, type[Warning]]] = list(zip(parts, kinds, strict=False))
    if outcome["status"] in ("max_iterations", "stalled", "diverged"):
        found.append((outcome["message"], NotSolvedWarning))
    return found


def warn_of_outcome(outcome: Mapping[str, Any]) -> None:
    for message, kind in _warnings_in(outcome):
        warn(message, kind)


def warn_of_batch(outcomes: Sequence[Mapping[str, Any]]) -> None:
    """One warning of each kind."""
    by_kind: dict[type[Warning], list[str]] = {}
    for index, outcome in enumerate(outcomes):
        for message, kind in _warnings_in(outcome):
            by_kind.setdefault(kind, []).append(f"first at index {index}: {message}")
    for kind, messages in by_kind.items():
        warn(f"in {len(messages)} of {len(outcomes)} solves, {messages[0]}", kind)
