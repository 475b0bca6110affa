"""Curved walls, as in src/kernels/domain.h and source.h."""

from typing import Any

from .operations import Operations
from .volumes import Axis

_LEAST_CROSSING = 1e-7


def end_at_box(ops: Operations, level: Any, in_box: Any, has_cells: bool) -> Any:
    """A body that reaches an open face gets a wall there."""
    mirrored = ops.xp.finfo(level.dtype).tiny - level / (1 if has_cells else _LEAST_CROSSING)
    return ops.xp.where(in_box | (level > 0), level, mirrored)


class Walls:
    """Those that cut the links along one axis."""

    def __init__(self, ops: Operations, axis: Axis, level: Any) -> None:
        xp, after = ops.xp, ops.next(level, axis)
        self._ops, self._axis = ops, axis
        self._is_free = level > 0
        self._is_cut = self._is_free != (after > 0)
        free, fixed = xp.where(self._is_free, level, after), xp.where(self._is_free, after, level)
        share = ops.fraction(xp.where(self._is_cut, free, 1), xp.where(self._is_cut, -fixed, 0))
        self.crossing = xp.where(share > _LEAST_CROSSING, share, _LEAST_CROSSING)
        """The share of each link that lies before the wall."""

    def k_of_free_end(self, k: Any, after: Any, uncut: Any) -> Any:
        where = self._ops.xp.where
        return where(self._is_cut, where(self._is_free, k, after), uncut)

    def _inward(self, values: Any, steps: int) -> Any:
        """From a cut link towards its fixed end."""
        ahead, behind = (self._ops.next(values, self._axis, s) for s in (steps, -steps))
        return self._ops.xp.where(self._is_free, ahead, behind)

    def jump(self, fixed_values: Any, rise: Any, in_conductor: Any) -> Any:
        """From the fixed point's value to the wall's, by a slope that spans no step in them."""
        ops, xp, axis = self._ops, self._ops.xp, self._axis
        length = ops.real((axis.before + axis.after)[1:])
        values, is_finite = ops.finite(fixed_values), xp.isfinite(fixed_values)
        across = (ops.next(values, axis) - values + rise) / length
        is_known = is_finite & ops.next(is_finite, axis) & ops.array(axis.has_link())
        inner, innermost, outer, outermost = (self._inward(across, s) for s in (1, 2, -1, -2))
        is_inside, is_outside = (
            is_known & ~self._is_cut & side for side in (~self._is_free, self._is_free)
        )
        is_thick = self._inward(is_inside, 1) & self._inward(is_inside, 2)
        has_outer = self._inward(is_outside, -1)

        def limited(nearer: Any, further: Any) -> Any:
            is_smooth = is_known & (abs(across - nearer) <= 2 * abs(nearer - further))
            return xp.where(is_smooth, across, nearer)

        slope = xp.where(is_thick, limited(inner, innermost), xp.where(has_outer, outer, 0))
        asks_outside = (~is_thick | (is_known & (slope == across))) & has_outer
        slope = xp.where(
            asks_outside & self._inward(is_outside, -2), limited(outer, outermost), slope
        )
        in_conductor = xp.broadcast_to(in_conductor, slope.shape)
        is_held_evenly = xp.where(self._is_free, ops.next(in_conductor, axis), in_conductor)
        return xp.where(self._is_cut & ~is_held_evenly, (self.crossing - 1) * length * slope, 0)
