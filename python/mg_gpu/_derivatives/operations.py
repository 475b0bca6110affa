"""The array operations that the equations are written in."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from .volumes import Axis


@dataclass(frozen=True)
class Operations:
    xp: Any
    """jax.numpy, torch or numpy."""
    array: Callable[[Any], Any]
    """Makes an array of that library, on the call's device."""
    real: Callable[[Any], Any]
    """The same, in the call's precision."""
    held: Callable[[Any], Any]
    """The same values, with no derivative."""

    def finite(self, value: Any) -> Any:
        value = self.real(value)
        return self.xp.where(self.xp.isfinite(value), value, 0)

    def bounded(self, level: Any) -> Any:
        """A level set may be infinite away from its walls."""
        level = self.real(level)
        return self.xp.where(self.xp.isfinite(level), level, self.xp.sign(self.held(level)))

    def next(self, values: Any, axis: Axis, steps: int = 1) -> Any:
        return self.xp.roll(values, -steps, axis.dimension)

    def with_margins(self, values: Any, axes: Iterable[Axis]) -> Any:
        """Margins repeat the outer layers."""
        for axis in axes:
            if values.ndim > 0 and any(axis.margin):
                ends = values[axis.along(slice(1))], values[axis.along(slice(-1, None))]
                low, high = (
                    self._repeated(*pair, axis) for pair in zip(ends, axis.margin, strict=True)
                )
                values = self.xp.concatenate([low, values, high], axis=axis.dimension)
        return values

    def _repeated(self, layer: Any, count: int, axis: Axis) -> Any:
        shape = list(layer.shape)
        shape[axis.dimension] = count
        return self.xp.broadcast_to(layer, shape)

    def fraction(self, part: Any, rest: Any) -> Any:
        """part / (part + rest), or 0 if both are. Its derivative would square that sum, which must
        not leave the range of a float, so both are scaled first."""
        scale = self.held(part + rest)
        is_zero = scale == 0
        part, rest = (value / self.xp.where(is_zero, 1, scale) for value in (part, rest))
        return self.xp.where(is_zero, 0, part / self.xp.where(is_zero, 1, part + rest))

    def in_series(self, before: Any, after: Any, share_before: Any) -> Any:
        """The k of two stretches. It is written from the smaller, whose derivative then has no
        difference of large terms."""
        of_before, of_after = share_before * after, (1 - share_before) * before
        return self.xp.where(
            before <= after,
            before / share_before * self.fraction(of_before, of_after),
            after / (1 - share_before) * self.fraction(of_after, of_before),
        )
