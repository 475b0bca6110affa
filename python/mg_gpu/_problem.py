"""The problem's options, on their way to the library."""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from . import _faces
from ._arrays import Converter, Shape, is_bytes, shape_of
from ._conductors import Conductors
from ._options import Field, choice

AT_POINTS = ("labels", "k", "kx", "ky", "kz", "shift", "fixed", "surface")
ON_FACES = ("face_kx", "face_ky", "face_kz")
_SPACINGS = ("grid_x", "grid_y", "grid_z")


def read_shape(shape: Any) -> Shape:
    sizes = shape if isinstance(shape, Sequence | np.ndarray) else [shape]
    advice = "for an array k, write Solver(k.shape, k=k)"
    try:
        sides = tuple(min(operator.index(n), 2**63 - 1) for n in sizes)
    except TypeError:
        raise TypeError(f"the shape must be whole numbers, such as (ny, nx); {advice}") from None
    if not 1 <= len(sides) <= 3:
        raise ValueError(f"the grid must have 1, 2 or 3 dimensions, not {len(sides)}; {advice}")
    return sides


def per_axis(name: str, value: Any, dim: int) -> list[float]:
    """In the order x, y, z, with 0 for the axes that are left out."""
    numbers = np.atleast_1d(np.asarray(value, float))
    if numbers.ndim > 1 or numbers.size > dim:
        raise ValueError(f"{name} must be at most {dim} numbers, in the order x, y, z")
    return [*numbers.tolist(), *[0.0] * (dim - numbers.size)]


def _table(k: Any) -> np.ndarray[Any, Any]:
    """Each label's conductivity. Those that a dict leaves out insulate."""
    if isinstance(k, Mapping):
        if not all(label in range(256) for label in k):
            raise ValueError(f"k names the labels {list(k)}, but labels run from 0 to 255")
        columns = np.broadcast_arrays(*(k.get(label, 0.0) for label in range(256)))
        return np.stack(columns, axis=-1).astype(float)
    return np.array(k, float, order="C")


class Problem:
    """`shape` is the whole grid's, and `own_shape` that of the arrays, which cover `box`."""

    def __init__(
        self,
        shape: Shape,
        given: Mapping[str, Any],
        box: Sequence[slice] = (),
        labels: Sequence[int] = (),
    ) -> None:
        self.shape, self.given, self.dim, self.box = shape, given, len(shape), box
        if box and (len(box) != self.dim or any(s.step not in (None, 1) for s in box)):
            raise ValueError(f"box must be {self.dim} slices of the whole array, with no steps")
        spans = [range(n)[s] for n, s in zip(shape, box, strict=False)]
        self.own_first = tuple(span.start for span in spans) or (0,) * self.dim
        self.own_shape = tuple(map(len, spans)) or shape
        self.centering = choice("centering", given.get("centering", "node"))
        self.coordinates = choice("coordinates", given.get("coordinates", "cartesian"))
        self.length = self._length()
        is_round = self._is_polar() and abs(self.length[1] / math.tau - 1) < 1e-3
        self.faces = _faces.parse_conditions(
            given.get("bc", 0.0), self.dim, is_round and "grid_y" not in given
        )
        bodies = given.get("conductors")
        self.conductor_names: list[Any] = list(bodies if isinstance(bodies, Mapping) else labels)

    def _is_polar(self) -> bool:
        return self.dim > 1 and self.coordinates == choice("coordinates", "polar")

    def _length(self) -> list[float]:
        given = np.asarray(self.given.get("length", 1.0), float)
        if given.shape not in ((), (self.dim,)):
            raise ValueError(f"length must be one number or {self.dim}, in the order x, y, z")
        length = [float(side) for side in np.broadcast_to(given, self.dim)]
        if self._is_polar() and given.shape == ():
            length[1] = math.tau
        return length

    def _bodies(self, convert: Converter) -> dict[str, Any]:
        given, names = self.given, self.conductor_names
        numbers, surface = None, given.get("surface")
        if "conductors" in given:
            found = Conductors(given["conductors"], names, surface, self.own_shape)
            numbers, surface = convert.labels("conductors", found.numbers), found.surface
        return {
            "fixed": convert.mask("fixed", given["fixed"]) if "fixed" in given else None,
            "surface": None if surface is None else convert.array("surface", surface),
            "conductors": numbers,
            "conductor_names": list(map(str, names)),
        }

    def coefficients(self) -> list[Field]:
        named = [self.given.get(name) for name in (*AT_POINTS, *ON_FACES)]
        return [*named, *(face.robin_a for face in self.faces)]

    def intervals(self, axis: int) -> int:
        has_ends = not self.centering and self.faces[2 * axis].kind != _faces.PERIODIC
        return self.shape[-1 - axis] - has_ends

    def shape_across(self, axis: int) -> Shape:
        """Of an array on the faces across an axis."""
        sides = list(self.own_shape)
        left = self.intervals(axis) - self.own_first[-1 - axis]
        sides[-1 - axis] = min(sides[-1 - axis], left) + self.centering
        return tuple(sides)

    def spacing(self, axis: int) -> Any:
        name, count = _SPACINGS[axis], self.intervals(axis) + 1
        if name not in self.given:
            return None
        value = self.given[name]
        marks = np.array(value(np.arange(count) / (count - 1)) if callable(value) else value, float)
        if marks.shape != (count,):
            places = "cells' edges" if self.centering else "nodes from one face to the other"
            raise ValueError(
                f"{name} has shape {marks.shape}, but must have shape {(count,)}: the {places}"
            )
        return marks

    def _conductivities(self, convert: Converter) -> dict[str, Any]:
        given = self.given
        by_axis = [name for name in ("kx", "ky", "kz", *ON_FACES) if name in given]
        if "labels" in given and by_axis:
            raise ValueError(f"labels and {by_axis[0]} both set k; give one")
        if "labels" in given:
            labels, table = (
                convert.labels("labels", given["labels"]),
                convert.table(_table(given.get("k"))),
            )
        elif is_bytes(given.get("k")) and shape_of(given["k"]) and not by_axis:
            labels, table = convert.labels("k", given["k"]), None
        else:
            return {"labels": None, "label_k": None, **self._fields_of_k(convert)}
        unset = {"k": [1.0] * self.dim, "face_k": [None] * self.dim}
        return {"labels": labels, "label_k": table, **unset}

    def _fields_of_k(self, convert: Converter) -> dict[str, list[Any]]:
        k = [convert.field("k", self.given.get("k", 1.0))] * self.dim
        face_k: list[Any] = [None] * self.dim
        for axis in range(self.dim):
            own, on_faces = "k" + "xyz"[axis], ON_FACES[axis]
            if own in self.given and on_faces in self.given:
                raise ValueError(f"{own} and {on_faces} both set k along one axis; give one")
            if own in self.given:
                k[axis] = convert.field(own, self.given[own])
            if on_faces in self.given:
                value = convert.field(on_faces, self.given[on_faces], self.shape_across(axis))
                is_number = isinstance(value, float | list)  # or one for each solve of a batch
                k[axis], face_k[axis] = (value, None) if is_number else (1.0, value)
        return {"k": k, "face_k": face_k}

    def encode(
        self, converter: Callable[[Shape, list[Field]], Converter] = Converter
    ) -> dict[str, Any]:
        given, dim = self.given, self.dim
        convert = converter(self.own_shape, self.coefficients())
        for name in (*("kx", "ky", "kz")[dim:], *ON_FACES[dim:], *_SPACINGS[dim:]):
            if name in given:
                raise ValueError(f"{name} is given, but the grid has {dim} dimensions")
        return {
            "n": self.shape[::-1],
            "own_first": self.own_first[::-1],
            "own_n": self.own_shape[::-1],
            "own_faces": [self.shape_across(axis)[-1 - axis] for axis in range(dim)],
            "length": self.length,
            "origin": per_axis("origin", given.get("origin", 0.0), dim),
            "grid": [self.spacing(axis) for axis in range(dim)],
            "centering": self.centering,
            "coordinates": self.coordinates,
            "face_kind": [face.kind for face in self.faces],
            "robin_a": [
                convert.face(f"the Robin coefficient on {_faces.NAMES[i]}", face.robin_a, i)
                for i, face in enumerate(self.faces)
            ],
            "shift": convert.field("shift", given.get("shift", 0.0)),
            **self._bodies(convert),
            **self._conductivities(convert),
            **convert.placement(),
        }


def fields_at_points(given: Mapping[str, Any]) -> list[Field]:
    """Those options that have the grid's shape, if they are arrays."""
    names = [*AT_POINTS, "guess", "exact", "fixed_value"]
    return [given.get(name) for name in names if name != "k" or given.get("labels") is None]


def implied_shape(given: Mapping[str, Any]) -> Shape | None:
    """The grid's shape, if conductors, k on faces or the spacing of every axis give it."""
    bodies = given.get("conductors")
    if shape := shape_of(next(iter(bodies.values()), 0) if isinstance(bodies, Mapping) else bodies):
        return shape
    for axis, name in enumerate(ON_FACES):
        if len(shape := shape_of(given.get(name))) > axis:
            across = Problem(shape, given).shape_across(axis)
            return tuple(2 * n - m for n, m in zip(shape, across, strict=True))
    marks = [shape_of(given[name]) for name in _SPACINGS if name in given]
    if not marks or any(len(shape) != 1 for shape in marks):
        return None
    trial = Problem(tuple(shape[0] for shape in reversed(marks)), given)
    return tuple(2 * n - 1 - trial.intervals(trial.dim - 1 - i) for i, n in enumerate(trial.shape))
