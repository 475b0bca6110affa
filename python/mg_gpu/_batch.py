"""solve_many."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from . import _core
from ._arrays import Converter, Shape, device_of, first_device, host_array, shape_of
from ._conductors import labels_in
from ._data import Outputs, encode_input, result_of
from ._options import (
    Field,
    Options,
    ProblemOptions,
    SolveOptions,
    encode_methods,
    refuse_options,
    refuse_unknown,
    select,
)
from ._problem import Problem, fields_at_points, implied_shape, read_shape
from ._results import Result
from ._solver import Solver
from ._warnings import warn_of_batch, warn_of_unused_gpu

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Results(Sequence[Result]):
    """The outcomes of `solve_many`: a sequence with a `Result` for each solve.

    Attributes:
        u: all the solutions, along a leading axis.
        face_flux: likewise by "x", "y" and "z", if they were asked for.
        status: each solve's.
        iterations: each solve's.
    """

    def __init__(self, problem: Problem, outputs: Outputs, outcomes: list[dict[str, Any]]) -> None:
        self._problem, self._outcomes = problem, outcomes
        self.u, self.face_flux = outputs.adopt()
        self.status: list[str] = [outcome["status"] for outcome in outcomes]
        self.iterations: list[int] = [outcome["iterations"] for outcome in outcomes]

    @property
    def solved(self) -> bool:
        """Whether all are."""
        return all(result.solved for result in self)

    def __len__(self) -> int:
        return len(self._outcomes)

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> list[Result]: ...
    def __getitem__(self, index: int | slice) -> Result | list[Result]:
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        outcome = self._outcomes[index]
        fluxes = {name: array[index] for name, array in self.face_flux.items()}
        return result_of(self._problem, self.u[index], fluxes, outcome)

    def __repr__(self) -> str:
        counts = (f"{self.status.count(status)} {status}" for status in dict.fromkeys(self.status))
        return f"<mg_gpu.Results: {', '.join(counts) or 'none'}>"


class _Batch:
    """Learns its size from the first value with a leading axis."""

    def __init__(self) -> None:
        self.count: int | None = None
        self.source = ""

    def join(self, name: str, count: int) -> None:
        if self.count is None:
            self.count, self.source = count, name
        elif count != self.count:
            raise ValueError(f"{name} is for {count} solves, but {self.source} for {self.count}")


class _BatchConverter(Converter):
    """A value for each solve becomes a list of them, or a tuple of one array with them all."""

    def __init__(self, batch: _Batch, shape: Shape, values: list[Field]) -> None:
        super().__init__(shape, values)
        self._batch, self._values = batch, values

    def _numbers(self, name: str, value: Field) -> list[float]:
        numbers = value if device_of(value) is not None else host_array(name, value)
        self._batch.join(name, numbers.shape[0])
        return [float(number) for number in numbers.reshape(-1).tolist()]

    def _array(self, convert: Callable[..., Any], name: str, value: Field, shape: Shape) -> Any:
        """`convert` is one of Converter's methods."""
        given = shape_of(value)
        if len(given) == len(shape) + 1 and given[1:] == shape:
            if given[0] == 1 and self._batch.count not in (None, 1):
                return convert(Converter(shape, self._values), name, value[0])
            self._batch.join(name, given[0])
            if isinstance(value, np.ndarray) and not any(value.strides[1:]):
                value = value.copy()  # the library would take such strides for packed ones
            return (convert(Converter(given, self._values), name, value),)
        if given not in ((), shape):
            raise ValueError(
                f"{name} has shape {given}, but must have shape {shape}, with or without a leading "
                "axis for the solves"
            )
        return convert(Converter(shape, self._values), name, value)

    def field(self, name: str, value: Field, shape: Shape | None = None) -> Any:
        shape, given = self.shape if shape is None else shape, shape_of(value)
        if given == shape == (self._batch.count,):
            raise ValueError(
                f"{name} has shape {given}, which could mean two things: give it shape "
                f"{(*given, 1)} for a number in each solve, or {(1, *given)} for one array in all"
            )
        if given and given != shape and given[1:] in ((), (1,) * len(shape)):
            return self._numbers(name, value)
        return self._array(Converter.field, name, value, shape)

    def array(self, name: str, value: Field) -> Any:
        return self._array(Converter.array, name, value, self.shape)

    def mask(self, name: str, value: Field) -> Any:
        return self._array(Converter.mask, name, value, self.shape)

    def labels(self, name: str, value: Field) -> Any:
        return self._array(Converter.labels, name, value, self.shape)

    def face(self, name: str, value: Field, face: int) -> Any:
        axis = len(self.shape) - 1 - face // 2
        return self.field(name, value, self.shape[:axis] + self.shape[axis + 1 :])

    def number(self, name: str, value: Any) -> Any:
        is_for_each = len(shape_of(value)) == 1
        return self._numbers(name, value) if is_for_each else super().number(name, value)

    def table(self, table: np.ndarray[Any, Any]) -> Any:
        if table.ndim != 2:
            return super().table(table)
        self._batch.join("k", len(table))
        return list(table)

    def whole_shape(self, shape: Shape) -> Shape:
        if self._batch.count is None:
            raise ValueError("nothing has a leading axis for the solves; for one, use solve")
        return (self._batch.count, *shape)

    def export_output(self, array: Any) -> Any:
        return (self.export(array),)


def _is_for_each(encoded: dict[str, Any]) -> bool:
    """Whether a problem has a coefficient for each solve."""
    values = [encoded[name] for name in ("shift", "fixed", "surface", "labels", "label_k")]
    values += [*encoded["k"], *encoded["face_k"], *encoded["robin_a"]]
    return any(isinstance(value, list | tuple) for value in values)


def _grid_shape(fields: list[Field], given: dict[str, Any], batch: _Batch) -> Shape:
    """The array with the most axes has a leading one."""
    largest = max(map(shape_of, fields), key=lambda shape: (len(shape), np.prod(shape[1:]), shape))
    if len(largest) > 1:
        batch.join(f"the array of shape {largest}", largest[0])
        return largest[1:]
    if shape := implied_shape(given):
        return shape
    raise ValueError("no field has both a leading axis and the grid's shape, so give shape=")


def solve_many(
    f: Field = 0.0,
    *,
    shape: int | Sequence[int] | None = None,
    out: Any = None,
    **options: Unpack[Options],
) -> Results:
    """Solves many problems on one grid, each with the bytes that `solve` would give it.

    On the CPU small grids run one to a thread. On a GPU one solver takes them in turn.

    Args:
        f: the sources, with a leading axis that numbers the solves.
        shape: the grid's. The default is that of the array with the most axes, less its first.
        out: an array for all the solutions.
        **options: those of `solve`, but for `callback` and `comm`. Coefficients, fixed points, face
            values, fixed values, guesses, potentials and charges may have the leading axis too: an
            array for each solve, or a number for each.
    """
    refuse_unknown(Options, options, "solve_many")
    refuse_options(options, ("callback", "comm", "box"), "solve_many")
    batch, given = _Batch(), select(ProblemOptions, options)
    fields = [f, out, *fields_at_points(options)]
    shape = read_shape(_grid_shape(fields, given, batch) if shape is None else shape)
    for field in fields:
        if shape_of(field)[1:] == shape and shape_of(field)[0] > 1:
            batch.join(f"the array of shape {shape_of(field)}", shape_of(field)[0])
    problem = Problem(shape, given, labels=labels_in(given.get("conductors"), None))
    converter, solving = partial(_BatchConverter, batch), select(SolveOptions, options)
    method = encode_methods(options, first_device([*fields, *problem.coefficients()]))
    encoded = problem.encode(converter)
    data, convert = encode_input(problem, f, {}, out, solving, converter)

    def new_device_array(shape: Shape, is_single: bool) -> Any:
        smallest = Solver(2, backend="cuda", device=device_of(convert.example))
        return smallest._new_device_array(shape, is_single)

    outputs = Outputs(problem, out, solving, convert, new_device_array)
    (count,) = convert.whole_shape(())
    problem_count = count if _is_for_each(encoded) else 1
    outcomes, info = _core.solve_many(
        encoded, problem_count, method, data | outputs.encode(), count
    )
    if info["gpu_refusal"]:
        warn_of_unused_gpu(info["gpu_refusal"], info["note"])
    warn_of_batch(outcomes)
    shared = {"backend": info["backend"], "setup_s": info["setup_s"]}
    return Results(problem, outputs, [outcome | shared for outcome in outcomes])
