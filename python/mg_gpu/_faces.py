"""Boundary conditions, from the forms in which people write them."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from ._options import CHOICES, Condition, Conditions, Field, choice
from ._warnings import GeometryWarning, warn

NAMES = ("xlo", "xhi", "ylo", "yhi", "zlo", "zhi")
DIRICHLET, NEUMANN, ROBIN, PERIODIC, OPEN = range(len(CHOICES["face kind"]))


class Face(NamedTuple):
    kind: int = DIRICHLET
    robin_a: Field = 0.0
    value: Field = 0.0


def faces_named(name: str, dim: int) -> list[int]:
    faces = [i for i in range(2 * dim) if name in ("all", NAMES[i], NAMES[i][0])]
    if not faces:
        known = ", ".join(["all", *"xyz"[:dim], *NAMES[: 2 * dim]])
        raise ValueError(f"a grid of {dim} dimensions has no face {name!r}; it has {known}")
    return faces


def _parse_condition(condition: Condition) -> Face:
    if isinstance(condition, str):
        name, *numbers = condition.split(":")
        try:
            condition = (name, *map(float, numbers))
        except ValueError:
            raise ValueError(f"the values in the condition {condition!r} must be numbers") from None
    if not (isinstance(condition, tuple | list) and condition and isinstance(condition[0], str)):
        return Face(value=condition)
    kind, values = choice("face kind", condition[0]), list(condition[1:])
    least, most = (1, 2) if kind == ROBIN else (0, 0) if kind == PERIODIC else (0, 1)
    if not least <= len(values) <= most:
        form = "('robin', a, g)" if kind == ROBIN else f"({condition[0]!r},{' g' * most})"
        raise ValueError(f"a {condition[0]} condition has the form {form}")
    return Face(kind, values.pop(0) if kind == ROBIN else 0.0, *values)


def _as_mapping(conditions: Conditions) -> list[tuple[str, Condition]]:
    if isinstance(conditions, Mapping):
        return list(conditions.items())
    texts = conditions if isinstance(conditions, list | tuple) else [conditions]
    if texts and all(isinstance(text, str) and "=" in text for text in texts):
        return [(face, kind) for face, _, kind in (str(text).partition("=") for text in texts)]
    return [("all", conditions)]


def by_face(entries: Iterable[tuple[str, Any]], dim: int) -> dict[int, Any]:
    """A later entry wins, with a warning if it swallows a narrower one."""
    chosen: dict[int, Any] = {}
    earlier: dict[str, set[int]] = {}
    for name, value in entries:
        faces = set(faces_named(name, dim))
        for lost in [other for other, its_faces in earlier.items() if its_faces < faces]:
            advice = f"{name!r} comes after {lost!r} and replaces it; put {name!r} first"
            warn(advice, GeometryWarning)
        earlier[name] = faces
        chosen.update(dict.fromkeys(faces, value))
    return chosen


def parse_conditions(conditions: Conditions, dim: int, y_is_full_turn: bool) -> list[Face]:
    """One condition for each face. A full turn is periodic, unless one of its faces is named."""
    faces, entries = [Face()] * (2 * dim), _as_mapping(conditions)
    for face, condition in by_face(entries, dim).items():
        faces[face] = _parse_condition(condition)
    if y_is_full_turn and not any(name.startswith("y") for name, _ in entries):
        faces[2:4] = [Face(PERIODIC)] * 2
    return faces
