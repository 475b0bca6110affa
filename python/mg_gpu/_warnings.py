"""The package's warnings, which point at the caller's own line."""

import inspect
import warnings
from pathlib import Path
from typing import Any


class NotSolvedWarning(RuntimeWarning):
    """The iteration diverged, stalled or ran out of iterations."""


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
    while frame and Path(frame.f_code.co_filename).parent == Path(__file__).parent:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, kind, stacklevel=level)


def warn_of_unused_gpu(code: int, cause: str) -> None:
    advice = _POOLS if code == _OUT_OF_MEMORY else ""
    warn(f"solving on the CPU: {cause}{advice}. backend='cpu' silences this", PerformanceWarning)


def warn_of_outcome(outcome: dict[str, Any]) -> None:
    """Takes `warning_kinds` out of the library's result, whose text has a part for each bit."""
    text, kinds = outcome["warning"], outcome.pop("warning_kinds")
    by_bit = (GeometryWarning, NetSourceWarning, FluxWarning, PerformanceWarning)
    present = [kind for bit, kind in enumerate(by_bit) if kinds >> bit & 1]
    for part, kind in zip(text.split("; ", len(present) - 1), present, strict=False):
        warn(part, kind)
    if outcome["status"] in ("max_iterations", "stalled", "diverged"):
        warn(outcome["message"], NotSolvedWarning)
