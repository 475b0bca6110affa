"""Named conductors, on their way to the library's numbered ones."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ._arrays import Converter, Shape, device_of, host_array
from ._options import Field
from ._ranks import on_all

_MOST = 254


def _array(name: str, value: Field, shape: Shape) -> np.ndarray[Any, Any]:
    if device_of(value) is not None:
        raise TypeError(f"{name} is on the GPU; with conductors, set up from host arrays")
    array = host_array(name, value)
    if array.shape != shape:
        raise ValueError(f"{name} has shape {array.shape}, but must have shape {shape}")
    return array


def labels_in(conductors: Any, comm: Any) -> list[int]:
    """The whole numbers of an array on any rank. It refuses nothing, so that all ranks meet."""
    is_array = conductors is not None and not isinstance(conductors, Mapping)
    own = np.asarray(conductors if is_array and device_of(conductors) is None else [])
    values = np.unique(own)[: _MOST + 2] if own.dtype.kind in "biuf" else np.empty(0)
    found = np.concatenate(on_all(comm, values[np.isfinite(values)]))
    return sorted({int(value) for value in found} - {0})


class Conductors:
    """`numbers` has each point's conductor, from 1. `surface` takes in their level sets."""

    def __init__(self, given: Any, names: list[Any], surface: Field, shape: Shape) -> None:
        self.numbers = np.zeros(shape, np.uint8)
        self.surface = surface
        array = None if isinstance(given, Mapping) else _array("conductors", given, shape)
        if array is not None and (array.dtype.kind == "f" and (array != np.rint(array)).any()):
            raise ValueError("conductors must be whole numbers, or a dict of level sets by name")
        if not 1 <= len(names) <= _MOST or (array is not None and np.isinf(array).any()):
            raise ValueError(f"there must be from 1 to {_MOST} conductors, with finite labels")
        for number, name in enumerate(names, 1):
            body = given[name] if array is None else array == name
            self._add(number, name, _array(f"conductor {name!r}", body, shape))

    def _add(self, number: int, name: Any, body: np.ndarray[Any, Any]) -> None:
        """Where two overlap, the later one wins, and the library finds that they touch."""
        if body.dtype.kind == "b":
            self.numbers[body] = number
            return
        is_mask = body.min() == 0 < body.max() and np.isin(body, (0, body.max())).all()
        if body.dtype.kind != "f" or np.isnan(body).any() or is_mask:
            raise ValueError(
                f"conductor {name!r} must be a bool mask, or a level set of floats with no NaN "
                "that is below 0 inside"
            )
        self.numbers[body <= 0] = number
        self.surface = body if self.surface is None else np.minimum(self.surface, body)


def check_states(names: list[Any], given: Mapping[str, Any]) -> None:
    potential, charge = given.get("potential", {}), given.get("charge", {})
    for option, values in (("potential", potential), ("charge", charge)):
        if not isinstance(values, Mapping):
            raise TypeError(f"{option} must be a dict of numbers by the conductors' names")
        for name in values.keys() - set(names):
            known = f"there are {', '.join(map(repr, names))}" if names else "give conductors="
            raise ValueError(f"{option}: no conductor is named {name!r}; {known}")
    for name in potential.keys() & charge.keys():
        raise ValueError(f"conductor {name!r} has both a potential and a charge; give one")


def encode_states(
    names: list[Any], given: Mapping[str, Any], convert: Converter
) -> list[tuple[Any, bool]]:
    """Each conductor's potential or charge, and whether it is the charge."""
    check_states(names, given)
    charge = given.get("charge", {})
    values = {**given.get("potential", {}), **charge}
    return [(convert.number(f"the value of {n!r}", values.get(n, 0.0)), n in charge) for n in names]
