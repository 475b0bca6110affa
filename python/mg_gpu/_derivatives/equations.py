"""The discrete equations of src/kernels/domain.h and source.h, in a framework's array operations.

Each is the balance of a point's volume over the mean one, on the grid with its margins. Along an
axis, entry i of an array of links joins point i to the next, and the last goes round to the first.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _faces
from .call import Call, Slot
from .operations import Operations
from .volumes import Axis
from .walls import Walls, end_at_box


class Equations:
    def __init__(self, call: Call, values: Mapping[Slot, Any], ops: Operations) -> None:
        self._call, self._values, self._ops, self._xp = call, values, ops, ops.xp
        self._axes = call.volumes.axes
        self._volume = math.prod(ops.real(axis.volume) for axis in self._axes)
        self._find_bodies()
        self._find_given_values()
        self._links = [self._link_and_jump(axis) for axis in self._axes]
        self._find_sources()
        self._leave_out_lone_points()

    def residual(self, u: Any) -> Any:
        """0 at the solution, but for a floating region's net source, and within conductors."""
        u = self.with_given_values(u)
        return self.of_unknowns(self._source - self._outflow(u, with_jumps=True))

    def apply(self, x: Any) -> Any:
        """The symmetric matrix: minus the residual's derivative in u."""
        return self.of_unknowns(self._outflow(self.of_unknowns(x), with_jumps=False))

    def with_given_values(self, u: Any) -> Any:
        return self._xp.where(self._is_given, self._given, u)

    def of_unknowns(self, values: Any) -> Any:
        return self._xp.where(self._is_unknown, values, 0)

    def loads(self, residual: Any) -> tuple[Any, list[Any]]:
        """What gives a residual: f, and floating conductors' charges over the mean volume."""
        xp = self._xp
        f = xp.where(self._is_unknown & ~self._is_fixed, residual / self._volume, 0)
        masks = (self._ops.array(self._is_conductor(name)) for name in self._call.floating())
        return f, [xp.where(mask, residual, 0).sum() for mask in masks]

    def _outflow(self, u: Any, with_jumps: bool) -> Any:
        total = self._anchor * u
        for axis, (link, jump) in zip(self._axes, self._links, strict=True):
            difference = self._ops.next(u, axis) - u
            inflow = link * (difference + jump if with_jumps else difference)
            total = total - (inflow - self._ops.next(inflow, axis, -1))
        return total

    def _value(self, name: str, part: Any = None, default: float = 0.0) -> Any:
        """What is not finite is not used, or the solve would have refused it."""
        return self._ops.finite(self._values.get((name, part), default))

    def _field(self, name: str, default: float = 0.0) -> Any:
        return self._ops.with_margins(self._value(name, None, default), self._axes)

    def _on_face(self, name: str, face: int) -> Any:
        value, axis = self._value(name, face), self._axes[face // 2]
        if value.ndim > 0:
            value = value[(..., None, *(slice(None),) * axis.index)]
        return self._ops.with_margins(value, [other for other in self._axes if other is not axis])

    def _beside(self, axis: Axis, of_angle: str, otherwise: str = "volume") -> Any:
        table = of_angle if axis.index == self._call.volumes.angle else otherwise
        others = (other for other in self._axes if other is not axis)
        return math.prod(self._ops.real(getattr(other, table)) for other in others)

    def _is_conductor(self, name: Any) -> Any:
        assert self._call.conductors
        is_it = self._call.conductors.numbers == self._call.conductor_names.index(name) + 1
        return np.pad(is_it, [axis.margin for axis in reversed(self._axes)])

    def _find_bodies(self) -> None:
        ops, xp, conductors = self._ops, self._xp, self._call.conductors
        in_box = ops.array(np.True_)
        for axis in self._axes:
            in_box = in_box & ops.array(axis.inside > 0)
        mask = ops.array(self._values.get(("fixed", None), 0.0)) != 0
        self._is_fixed = ops.with_margins(mask, self._axes) & in_box
        self._in_conductor = ops.array(np.False_)
        for name in self._call.conductor_names:
            self._in_conductor = self._in_conductor | ops.array(self._is_conductor(name))
        self._is_fixed = self._is_fixed | self._in_conductor
        levels = [self._values.get(("surface", None)), conductors and conductors.surface]
        levels = [ops.bounded(level) for level in levels if level is not None]
        self._level = None
        if levels:
            level = xp.minimum(*levels) if len(levels) > 1 else levels[0]
            level = ops.with_margins(xp.broadcast_to(level, self._call.shape), self._axes)
            self._level = end_at_box(ops, level, in_box, self._call.volumes.has_cells)
            self._is_fixed = self._is_fixed | (self._level <= 0)

    def _has_dirichlet_nodes(self, face: int) -> bool:
        kind = self._axes[face // 2].kind[face % 2]
        return kind == _faces.DIRICHLET and not self._call.volumes.has_cells

    def _find_given_values(self) -> None:
        """Later faces win over earlier ones, and fixed points over all."""
        ops, xp = self._ops, self._xp
        given, is_given = ops.real(0.0), self._is_fixed
        for face in filter(self._has_dirichlet_nodes, range(2 * len(self._axes))):
            at_face = ops.array(self._axes[face // 2].at_end(face % 2))
            given, is_given = xp.where(at_face, self._on_face("g", face), given), is_given | at_face
        given = xp.where(self._is_fixed, self._field("fixed_value"), given)
        for name in self._call.conductor_names:
            mask = ops.array(self._is_conductor(name))
            given = xp.where(mask, self._value("potential", name), given)
            is_given = is_given & ~mask if name in self._call.floating() else is_given
        self._given, self._is_given = given, is_given

    def _k_at_points(self, axis: Axis) -> Any:
        if ("labels", None) in self._values:
            labels = self._ops.with_margins(self._values["labels", None], self._axes)
            entries = (label for name, label in self._values if name == "label_k")
            return sum(self._xp.where(labels == n, self._value("label_k", n), 0) for n in entries)
        names = ("face_k" + "xyz"[axis.index], "k" + "xyz"[axis.index])
        return self._field(next((n for n in names if (n, None) in self._values), "k"), 1.0)

    def _has_face_k(self, axis: Axis) -> bool:
        return len(getattr(self._values.get(("face_k" + "xyz"[axis.index], None)), "shape", ())) > 0

    def _k_of_links(self, axis: Axis, walls: Walls | None) -> Any:
        ops, xp, k = self._ops, self._xp, self._k_at_points(axis)
        if k.ndim == 0:
            return k
        share = np.where(axis.has_link(), axis.before[1:] / (axis.before + axis.after)[1:], 0.5)
        if not self._has_face_k(axis):
            after = ops.next(k, axis)
            between = ops.in_series(k, after, ops.real(share))
            return walls.k_of_free_end(k, after, between) if walls else between
        first, last = k[axis.along(slice(1))], k[axis.along(slice(-1, None))]
        if not self._call.volumes.has_cells:
            return k if axis.is_periodic else xp.concatenate([k, last], axis=axis.dimension)
        seam = ops.in_series(last, first, ops.real(share[-1:]))
        return xp.concatenate([k[axis.along(slice(1, -1))], seam], axis=axis.dimension)

    def _link_and_jump(self, axis: Axis) -> tuple[Any, Any]:
        """The jump is what a link's flow sees of a mean gradient, or of a wall's own value."""
        ops, xp = self._ops, self._xp
        walls = None if self._level is None else Walls(ops, axis, self._level)
        conductance = ops.real(axis.conductance[1:] * axis.has_link() / axis.h**2)
        link = self._k_of_links(axis, walls) * conductance * self._beside(axis, "links_beside")
        jump = self._value("gradient", axis.index) * ops.real(axis.at_end(1) * (axis.h * axis.n))
        values = self._values.get(("fixed_value", None))
        if walls:
            link = link / walls.crossing
        if walls and len(getattr(values, "shape", ())) > 0:
            jump = jump + walls.jump(ops.with_margins(values, self._axes), jump, self._in_conductor)
        is_fixed = xp.broadcast_to(self._is_fixed, self._call.volumes.shape)
        return xp.where(is_fixed & ops.next(is_fixed, axis), 0, link), jump

    def _face_law(self, face: int) -> tuple[Any, Any]:
        """What flows in through a face is gain * g - loss * u."""
        ops, axis, end = self._ops, self._axes[face // 2], -(face % 2)
        k = self._k_at_points(axis)
        k = k[axis.along(slice(end, end + 1 or None))] if k.ndim > 0 else k
        conductance = k * float(axis.conductance[end].item() / axis.h**2)
        conductance = conductance * self._beside(axis, "links_beside")
        if axis.kind[face % 2] == _faces.DIRICHLET:
            return conductance, conductance
        a = self._on_face("a", face)
        area = ops.real(axis.area[end] / axis.h) * self._beside(axis, "areas_beside")
        if self._call.volumes.has_cells:
            gain = area * ops.fraction(conductance, a * area)
        else:
            gain = self._xp.where(conductance > 0, area, 0)
        return gain, a * gain

    def _find_sources(self) -> None:
        ops, xp, kinds = self._ops, self._xp, self._call.kinds
        inside = math.prod(ops.real(axis.inside) for axis in self._axes)
        anchor = self._volume * self._field("shift")
        source = self._volume * inside * self._field("f")
        if self._call.volumes.is_open:
            source = source + anchor * (1 - inside) * self._value("g", kinds.index(_faces.OPEN))
        for face, kind in enumerate(kinds):
            axis = self._axes[face // 2]
            is_sealed = kind == _faces.OPEN and axis.kind[face % 2] == _faces.NEUMANN
            if axis.is_periodic or is_sealed or self._has_dirichlet_nodes(face):
                continue
            gain, loss = self._face_law(face)
            # A face that holds a value goes on beside the margins. A given inflow ends at the box.
            gain = xp.where(loss == 0, gain * self._beside(axis, "inside", "inside"), gain)
            at_face = ops.real(axis.at_end(face % 2))
            source = source + at_face * (gain * self._on_face("g", face))
            anchor = anchor + at_face * loss
        self._anchor = xp.where(self._is_fixed, 0, anchor)
        self._source = xp.where(self._is_fixed, 0, source)
        for name in self._call.floating():
            mask = self._is_conductor(name)
            density = ops.real(mask / (mask.sum() * self._call.volumes.mean_volume))
            self._source = self._source + density * self._value("charge", name)

    def _leave_out_lone_points(self) -> None:
        """A point that nothing reaches holds 0. It would jump if it conducted, so it stays out."""
        ops, is_reached = self._ops, self._is_given | self._is_fixed | (self._anchor > 0)
        for axis, (link, _) in zip(self._axes, self._links, strict=True):
            is_reached = is_reached | (link > 0) | ops.next(link > 0, axis, -1)
        self._links = [
            (self._xp.where(is_reached & ops.next(is_reached, axis), link, 0), jump)
            for axis, (link, jump) in zip(self._axes, self._links, strict=True)
        ]
        self._is_unknown = is_reached & ~self._is_given
