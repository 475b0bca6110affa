"""`solve` for JAX: it works under `jit`, `vmap`, `grad` and `jvp`, nested to any depth."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_derivatives import SymbolicZero
from jax.experimental.buffer_callback import buffer_callback

from . import _core
from ._arrays import device_of, host_array
from ._data import result_type
from ._derivatives import solvers
from ._derivatives.call import Call, Slot, is_coefficient
from ._derivatives.equations import Equations
from ._derivatives.operations import Operations
from ._derivatives.solvers import release
from ._options import Field, Options

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["release", "solve"]


def _mixed(words: jax.Array) -> jax.Array:
    """One to one, and each bit of a word stirs all the others."""
    for multiplier in (0x9E3779B1, 0x6C8E9CF5):
        words = (words ^ words >> 16) * np.uint32(multiplier)
    return words ^ words >> 16


def _fingerprint(arrays: Sequence[jax.Array]) -> jax.Array:
    """128 bits by which a callback knows coefficients again, without reading them."""
    sums = jnp.arange(4, dtype=jnp.uint32)
    for array in map(jax.lax.stop_gradient, arrays):
        is_wide = array.dtype.itemsize >= 4
        words = jax.lax.bitcast_convert_type(array, jnp.uint32) if is_wide else array
        words = words.ravel().astype(jnp.uint32)
        places = jnp.arange(words.size, dtype=jnp.uint32)
        salts = (_mixed(places + _mixed(salt + np.uint32(1))) for salt in sums)
        sums = jnp.stack([_mixed(words + salt).sum(dtype=jnp.uint32) for salt in salts])
    return sums


def _on_host(context: Any, buffer: Any) -> Any:
    """On a GPU this also waits for all that XLA has begun, so the other buffers are then ready."""
    if device_of(buffer) is None:
        return np.asarray(buffer)
    return np.frombuffer(_core.fetch(buffer.__dlpack__(), context.stream), buffer.dtype)


def _in_place(buffer: Any) -> Any:
    return np.asarray(buffer) if device_of(buffer) is None else buffer


def _callback(
    call: Call,
    number_slots: list[Slot],
    array_slots: list[Slot],
    is_awaited: bool,
    context: Any,
    out: Any,
    fingerprint: Any,
    numbers: Any,
    arrays: list[Any],
    source: Any,
) -> None:
    key, floats = _on_host(context, fingerprint).tobytes(), _on_host(context, numbers).tolist()
    values = call.numbers | dict(zip(number_slots, floats, strict=False))
    values |= dict(zip(array_slots, map(_in_place, arrays), strict=True))
    if source is None:
        solvers.solve(call, values, key, _in_place(out), is_awaited)
    else:
        charges = floats[len(number_slots) : -1]
        solvers.invert(call, values, key, _in_place(out), _in_place(source), charges)


def _precision(arrays: Sequence[jax.Array]) -> Any:
    floats = [a.dtype for a in arrays if jnp.issubdtype(a.dtype, jnp.floating)]
    return jnp.result_type(jnp.float32, *floats) if floats else jnp.result_type(float)


def _run(
    call: Call, arrays: Sequence[jax.Array], dtype: Any, is_awaited: bool, loads: Any = (None, [])
) -> jax.Array:
    """The solve, or with `loads` the inverse."""
    source, charges = loads
    needed = {
        slot: array
        for slot, array in zip(call.slots, arrays, strict=True)
        if source is None or is_coefficient(slot)
    }
    numbers = {slot: array for slot, array in needed.items() if array.ndim == 0}
    fields = {slot: array for slot, array in needed.items() if array.ndim > 0}
    callback = partial(_callback, call, list(numbers), list(fields), is_awaited)
    out = jax.ShapeDtypeStruct(call.volumes.shape, dtype)  # type: ignore[no-untyped-call]
    result: jax.Array = buffer_callback(callback, out, vmap_method="sequential")(
        _fingerprint([array for slot, array in fields.items() if is_coefficient(slot)]),
        jnp.array([*numbers.values(), *charges, 0], dtype),  # an empty buffer has no address
        list(fields.values()),
        source,
    )
    return result


def _equations(call: Call, arrays: Sequence[jax.Array], dtype: Any) -> Equations:
    ops = Operations(jnp, jnp.asarray, partial(jnp.asarray, dtype=dtype), jax.lax.stop_gradient)
    return Equations(call, call.values(arrays), ops)


@partial(jax.custom_jvp, nondiff_argnums=(0, 1, 2))
def _solution(call: Call, dtype: Any, is_awaited: bool, arrays: list[jax.Array]) -> jax.Array:
    return _run(call, arrays, dtype, is_awaited)


def _solution_jvp(
    call: Call, dtype: Any, _: bool, primals: Any, tangents: Any
) -> tuple[jax.Array, jax.Array]:
    (arrays,), (changes,) = primals, tangents
    u = _solution(call, dtype, True, arrays)
    moving = [i for i, change in enumerate(changes) if not isinstance(change, SymbolicZero)]

    def balance(*moved: jax.Array) -> tuple[jax.Array, jax.Array]:
        replaced = dict(enumerate(arrays)) | dict(zip(moving, moved, strict=True))
        equations = _equations(call, list(replaced.values()), dtype)
        return equations.residual(u), equations.with_given_values(jnp.zeros_like(u))

    starts, steps = ([values[i] for i in moving] for values in (arrays, changes))
    source, given = jax.jvp(balance, starts, steps)[1]
    equations = _equations(call, arrays, dtype)

    def invert(_: Any, residual: jax.Array) -> jax.Array:
        return _run(call, arrays, dtype, False, equations.loads(residual))

    return u, given + jax.lax.custom_linear_solve(equations.apply, source, invert, symmetric=True)


_solution.defjvp(_solution_jvp, symbolic_zeros=True)


@partial(jax.jit, static_argnums=(0, 1))
def _solve(call: Call, result_dtype: Any, arrays: list[jax.Array]) -> jax.Array:
    dtype = jnp.result_type(_precision(arrays), result_dtype)

    def usable(slot: Slot, array: jax.Array) -> jax.Array:
        if slot[0] in ("labels", "fixed"):
            return array != 0 if slot[0] == "fixed" else array
        return array if array.dtype in (bool, np.uint8) and slot[0] == "k" else array.astype(dtype)

    u = _solution(call, dtype, False, list(map(usable, call.slots, arrays)))
    return u[call.volumes.box].astype(result_dtype)


def _to_array(value: Any) -> jax.Array:
    array = jnp.asarray(
        value if isinstance(value, jax.Array | list) else host_array("an array", value)
    )
    if jnp.iscomplexobj(array):
        raise TypeError(f"arrays must hold real numbers, not {array.dtype}")
    return array


def solve(
    f: Field = 0.0, *, shape: int | Sequence[int] | None = None, **options: Unpack[Options]
) -> jax.Array:
    """Returns the u of -div(k grad u) + c u = f, in the type of f.

    Args:
        f: the source.
        shape: the grid's, if no array gives it.
        **options: those of `mg_gpu.solve`, but for `out`, `face_flux`, `exact` and `comm`. All may
            be traced but the grid's geometry, `conductors`, the method and the tolerances.

    Raises:
        jax.errors.JaxRuntimeError: when the result is used, if the solve failed or refused a value.
    """
    call = Call(f, shape, options, _to_array)
    source = call.arrays.get(("f", None))
    arrays = call.take_arrays()
    if options.get("dtype") is not None:
        dtype = jax.dtypes.canonicalize_dtype(result_type(options, None))
    elif source is not None and source.ndim > 0 and jnp.issubdtype(source.dtype, jnp.floating):
        dtype = source.dtype
    else:
        dtype = _precision(arrays)
    result: jax.Array = _solve(call, dtype, arrays)
    return result
