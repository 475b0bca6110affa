"""One call's options, parted into the framework's arrays and all the rest."""

import hashlib
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from .. import _faces
from .._arrays import Shape
from .._conductors import Conductors, check_states, labels_in
from .._options import (
    CHOICES,
    MethodOptions,
    Options,
    encode_methods,
    refuse_options,
    refuse_unknown,
    select,
)
from .._problem import AT_POINTS, ON_FACES, Problem, implied_shape, read_shape
from .volumes import Volumes

Slot = tuple[str, Any]
"""An option, and its face, axis, conductor or label, or None."""

_GEOMETRY = ("length", "origin", "grid_x", "grid_y", "grid_z", "coordinates", "centering")
_DATA = ("f", "guess", "fixed_value", "g", "gradient", "potential", "charge")
_SETTINGS = ("tol", "tol_reference", "atol", "norm", "max_iter", "iterations", "callback")


def is_coefficient(slot: Slot) -> bool:
    return slot[0] not in _DATA


def _concrete(name: str, value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _concrete(name, part) for key, part in value.items()}
    if isinstance(value, str) or callable(value):
        return value
    try:
        return np.asarray(value).copy()
    except (TypeError, RuntimeError) as error:
        raise TypeError(
            f"{name} cannot be traced, differentiated or on a GPU; give numbers or NumPy arrays"
        ) from error


def _frozen(value: Any) -> Hashable:
    if isinstance(value, Mapping):
        return tuple((key, _frozen(part)) for key, part in value.items())
    if isinstance(value, np.ndarray):
        return value.shape, value.dtype.str, hashlib.sha256(value.tobytes()).digest()
    return (value,)


def _parts(values: Any) -> list[Any]:
    is_sequence = isinstance(values, Sequence) or len(getattr(values, "shape", ())) > 0
    return list(values) if is_sequence else [values]


def _slots(f: Any, given: Mapping[str, Any]) -> dict[Slot, Any]:
    """All but the faces'."""
    named = [*AT_POINTS, *ON_FACES, "guess", "fixed_value"]
    slots: dict[Slot, Any] = {("f", None): f} | {(n, None): given[n] for n in named if n in given}
    if "labels" in given:
        table = slots.pop(("k", None), None)
        if not isinstance(table, Mapping | Sequence) and len(getattr(table, "shape", ())) != 1:
            raise ValueError("with labels, k must be a list or a dict of each label's conductivity")
        entries = table.items() if isinstance(table, Mapping) else enumerate(table)
        slots |= {("label_k", label): k for label, k in entries}
    slots |= {("gradient", i): part for i, part in enumerate(_parts(given.get("gradient", [])))}
    for option in ("potential", "charge"):
        slots |= {(option, name): value for name, value in given.get(option, {}).items()}
    return slots


class Call:
    """Equal calls differ only in their arrays, so one compiled program serves them."""

    def __init__(
        self, f: Any, shape: Any, options: Mapping[str, Any], to_array: Callable[[Any], Any]
    ) -> None:
        refuse_unknown(Options, options, "solve")
        refuse_options(options, ("face_flux", "exact", "comm", "box"), "a solve with derivatives")
        given = select(Options, options)
        self.geometry = {
            n: _concrete(n, given[n]) for n in (*_GEOMETRY, "conductors") if n in given
        }
        self.conductor_labels = labels_in(self.geometry.get("conductors"), None)
        self.methods = select(MethodOptions, given)
        encode_methods(self.methods, None)
        self.settings = {n: _concrete(n, given[n]) for n in _SETTINGS if n in given}
        self.lists_labels = "labels" in given and not isinstance(given.get("k"), Mapping)

        def convert(value: Any) -> Any:
            return float(value) if isinstance(value, int | float | np.number) else to_array(value)

        bodies = self.geometry.get("conductors")
        check_states(list(bodies if isinstance(bodies, Mapping) else self.conductor_labels), given)
        values = {slot: convert(value) for slot, value in _slots(f, given).items()}
        self.shape = self._find_shape(shape, values, given)
        problem = self._problem(given.get("bc", 0.0))
        self.kinds = [face.kind for face in problem.faces]
        self.conductor_names = problem.conductor_names
        for index, face in enumerate(problem.faces):
            values["g", index] = self._outer_layer(convert(face.value), index)
            values["a", index] = self._outer_layer(convert(face.robin_a), index)
        self._check_shapes(problem, values)
        self._settle_geometry(problem)

        self.numbers = {slot: v for slot, v in values.items() if isinstance(v, float)}
        self.arrays = {slot: v for slot, v in values.items() if slot not in self.numbers}
        """Whoever keeps the call takes these away, with `take_arrays`."""
        self.slots = list(self.arrays)
        forms = {slot: tuple(getattr(v, "shape", ())) for slot, v in values.items()}
        self.grid_key = _frozen(
            {
                "grid": (self.shape, tuple(self.kinds), self.walls, self.lists_labels),
                "geometry": self.geometry,
                "methods": self.methods,
            }
        )
        self._key = (
            self.grid_key,
            self._has_guessed_walls,
            _frozen({"n": self.numbers, "f": forms, "s": self.settings}),
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Call) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def take_arrays(self) -> list[Any]:
        """In the order of `slots`."""
        return [self.arrays.pop(slot) for slot in self.slots]

    def values(self, arrays: Sequence[Any]) -> dict[Slot, Any]:
        return self.numbers | dict(zip(self.slots, arrays, strict=True))

    def _problem(self, bc: Any, **more: Any) -> Problem:
        return Problem(self.shape, self.geometry | more | {"bc": bc}, labels=self.conductor_labels)

    def _find_shape(self, shape: Any, values: dict[Slot, Any], given: Mapping[str, Any]) -> Shape:
        at_points = (values.get((name, None)) for name in ("f", *AT_POINTS, "guess", "fixed_value"))
        shapes = filter(None, (tuple(getattr(value, "shape", ())) for value in at_points))
        if shape is None and not (shape := next(shapes, None) or implied_shape(given)):
            raise ValueError("every field is a number, so give shape=")
        return read_shape(shape)

    def _outer_layer(self, value: Any, face: int) -> Any:
        if tuple(getattr(value, "shape", ())) != self.shape:
            return value
        return value[(..., -(face % 2), *(slice(None),) * (face // 2))]

    def _check_shapes(self, problem: Problem, values: dict[Slot, Any]) -> None:
        for (name, part), value in values.items():
            wanted, given = self.shape if part is None else (), tuple(getattr(value, "shape", ()))
            if name in ON_FACES[: problem.dim]:
                wanted = problem.shape_across(ON_FACES.index(name))
            elif name in ("g", "a"):
                across = problem.dim - 1 - part // 2
                wanted = self.shape[:across] + self.shape[across + 1 :]
                name = f"{name} on {_faces.NAMES[part]}"
            if given not in ((), wanted):
                raise ValueError(f"{name} has shape {given}, but must have shape {wanted}")

    def _bc(self, a: Sequence[Any], g: Sequence[Any]) -> dict[str, Any]:
        forms = [
            [[g[i]], [g[i]], [a[i], g[i]], [], [g[i]]][kind] for i, kind in enumerate(self.kinds)
        ]
        names = (CHOICES["face kind"][kind] for kind in self.kinds)
        return {f: (name, *form) for f, name, form in zip(_faces.NAMES, names, forms, strict=False)}

    def _is_wall(self, face: int, a: Any, if_unknown: bool) -> bool:
        """Whether a Robin face goes on to infinity, which may decide how the margins end."""
        if self.kinds[face] != _faces.ROBIN or _faces.OPEN not in self.kinds:
            return False
        try:
            a = _concrete("a", a)
        except TypeError:
            return if_unknown
        whole = np.expand_dims(a, -1 - face // 2) if a.ndim else a.reshape((1,) * len(self.shape))
        has_inner_radius = str(self.geometry.get("coordinates", "cartesian")).lower() != "cartesian"
        return any(
            np.take(whole, -(other % 2), -1 - other // 2).max() > 0
            for other, kind in enumerate(self.kinds)
            if kind == _faces.OPEN and other // 2 != face // 2 and (other or not has_inner_radius)
        )

    def _settle_geometry(self, problem: Problem) -> None:
        for axis, name in enumerate(("grid_x", "grid_y", "grid_z")[: problem.dim]):
            if name in self.geometry:
                self.geometry[name] = problem.spacing(axis)
        faces = list(enumerate(problem.faces))
        self.walls = tuple(
            self._is_wall(i, self._outer_layer(face.robin_a, i), True) for i, face in faces
        )
        self._has_guessed_walls = self.walls != tuple(
            self._is_wall(i, self._outer_layer(face.robin_a, i), False) for i, face in faces
        )
        self.volumes = self._volumes(self.walls)
        self.conductors = None
        if "conductors" in self.geometry:
            bodies = self.geometry["conductors"]
            self.conductors = Conductors(bodies, self.conductor_names, None, self.shape)

    def _volumes(self, walls: Sequence[bool]) -> Volumes:
        bare = {name: value for name, value in self.geometry.items() if name != "conductors"}
        bc = self._bc(list(map(float, walls)), [0.0] * len(walls))
        return Volumes(Problem(self.shape, bare | {"bc": bc}))

    def check_walls(self, values: Mapping[Slot, Any]) -> None:
        """A traced Robin coefficient was taken to be above 0 at the open edges."""
        if not self._has_guessed_walls:
            return
        walls = [self._is_wall(face, values["a", face], False) for face in range(len(self.kinds))]
        if self._volumes(walls).kinds != self.volumes.kinds:
            raise ValueError(
                "in open space, a Robin coefficient that is 0 at the open edges, or an array of "
                "them on a GPU, cannot be traced or differentiated; give it as a NumPy array"
            )

    def floating(self) -> list[Any]:
        """The conductors whose charge is given."""
        return [name for option, name in (*self.numbers, *self.slots) if option == "charge"]

    def problem(self, values: Mapping[Slot, Any]) -> Problem:
        """`values` has floats for numbers. Faces that it lacks hold 0."""
        given = {n: v for (n, part), v in values.items() if part is None and n not in _DATA}
        table = {label: k for (name, label), k in values.items() if name == "label_k"}
        if "labels" in given:
            given["k"] = [table[i] for i in range(len(table))] if self.lists_labels else table
        a, g = ([values.get((n, face), 0.0) for face in range(len(self.kinds))] for n in "ag")
        return self._problem(self._bc(a, g), **given)

    def solve_options(self, values: Mapping[Slot, Any]) -> dict[str, Any]:
        given = {n: values[n, None] for n in ("guess", "fixed_value") if (n, None) in values}
        by_part = {
            option: {part: value for (name, part), value in values.items() if name == option}
            for option in ("gradient", "potential", "charge")
        }
        gradient = [value for _, value in sorted(by_part["gradient"].items())]
        return self.settings | given | by_part | {"gradient": gradient}
