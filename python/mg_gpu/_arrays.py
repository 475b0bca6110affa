"""Fields on their way to the library: NumPy's on the host, and DLPack's on a GPU."""

import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from types import ModuleType
from typing import Any, cast

import numpy as np

from ._options import Field

Shape = tuple[int, ...]

_CUDA_MEMORY = (2, 13)  # DLPack's device types: device memory and managed memory
_LEGACY_STREAM = 1


def device_of(value: Field) -> int | None:
    """The CUDA device that holds a value, if one does."""
    if not hasattr(value, "__dlpack_device__"):
        return None
    kind, index = value.__dlpack_device__()
    return int(index) if kind in _CUDA_MEMORY else None


def first_device(values: Sequence[Field]) -> int | None:
    return next((device for device in map(device_of, values) if device is not None), None)


def shape_of(value: Field) -> Shape:
    return tuple(value.shape) if device_of(value) is not None else np.shape(value)


def _library_of(array: Any) -> ModuleType | Any:
    if hasattr(array, "__array_namespace__"):
        return array.__array_namespace__()
    # The last base before object is the library's own class, also for a user's subclass.
    return sys.modules.get(type(array).__mro__[-2].__module__.partition(".")[0])


def _on_its_device(array: Any) -> AbstractContextManager[Any]:
    """Makes an array's GPU current: PyTorch and CuPy export only from that, and by its streams."""
    cuda = getattr(_library_of(array), "cuda", None)
    for name in ("Device", "device"):  # CuPy's and PyTorch's
        if isinstance(scope := getattr(cuda, name, None), type):
            return cast(AbstractContextManager[Any], scope(device_of(array)))
    return nullcontext()


def _is_immutable(array: Any) -> bool:
    """DLPack would let us overwrite JAX's arrays, so the array itself is asked, with no element."""
    try:
        if hasattr(array, "__setitem__"):
            with _on_its_device(array):
                (array.detach() if hasattr(array, "detach") else array)[:0] = 0
    except (TypeError, ValueError):
        return True
    return False


def _is_float(array: Any) -> bool:
    return str(array.dtype).rpartition(".")[2] in ("float32", "float64")


def is_bytes(array: Any) -> bool:
    return str(getattr(array, "dtype", "")).rpartition(".")[2] in ("bool", "uint8")


def _floats_on_device(array: Any) -> Any:
    """Any other type is converted by the array's own library."""
    library = _library_of(array)
    if hasattr(array, "detach"):  # PyTorch
        return array.detach() if _is_float(array) else array.detach().to(library.float64)
    if _is_float(array) or not hasattr(library, "asarray"):
        return array
    return library.asarray(array, dtype=library.float64)


def _is_addressable(array: np.ndarray[Any, Any]) -> bool:
    """Whether strides in whole elements describe it. All of them 0 would mean that it is packed."""
    strides = [stride for stride, n in zip(array.strides, array.shape, strict=True) if n > 1]
    return (
        array.flags.aligned
        and not any(stride % array.itemsize for stride in array.strides)
        and (any(strides) or not strides)
    )


def host_array(name: str, value: Field) -> np.ndarray[Any, Any]:
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; fill them, or mark them with fixed or k = 0")
    array = np.asarray(value)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    return array


class Converter:
    """Converts the fields of one call, which must all live in one place."""

    def __init__(self, shape: Shape, values: list[Field]) -> None:
        self.shape = shape
        self.example = next((v for v in values if device_of(v) is not None), None)
        self.on_device = self.example is not None

    def placement(self) -> dict[str, int]:
        return {"memory": int(self.on_device), "stream": _LEGACY_STREAM}

    def _checked(self, name: str, value: Field, shape: Shape) -> Any:
        if device_of(value) is None:
            value = host_array(name, value)
            if self.on_device and value.ndim > 0:
                raise TypeError(f"{name} is a host array, but other arrays here are on the GPU")
        elif "complex" in str(value.dtype):
            raise TypeError(f"{name} must hold real numbers, not {value.dtype}")
        if shape_of(value) not in ((), shape):
            raise ValueError(f"{name} has shape {shape_of(value)}, but must have shape {shape}")
        return value

    def export(self, array: Any) -> Any:
        if not self.on_device:
            return array
        # Its library makes that stream wait for the caller's current one, and the solver follows.
        with _on_its_device(array):
            return array.__dlpack__(stream=_LEGACY_STREAM)

    def export_output(self, array: Any) -> Any:
        return self.export(array)

    def whole_shape(self, shape: Shape) -> Shape:
        """Of an output."""
        return shape

    def number(self, name: str, value: Any) -> Any:
        if shape_of(value) != ():
            raise ValueError(f"{name} must be one number, but has shape {shape_of(value)}")
        return float(value)

    def table(self, table: np.ndarray[Any, Any]) -> Any:
        """Each label's conductivity."""
        if table.ndim != 1:
            raise ValueError("with labels, k must be a list or a dict of each label's conductivity")
        return table

    def field(self, name: str, value: Field, shape: Shape | None = None) -> Any:
        """A float, or an array that the library can read where it lies."""
        value = self._checked(name, value, self.shape if shape is None else shape)
        if shape_of(value) == ():
            return float(value)
        if not self.on_device:
            is_usable = _is_float(value) and _is_addressable(value)
            return value if is_usable else np.array(value, float, order="C")
        with _on_its_device(value):
            return self.export(_floats_on_device(value))

    def array(self, name: str, value: Field) -> Any:
        """As `field`, but never a float."""
        if shape_of(value) == ():
            value = np.full(self.shape, self.field(name, value))
        return self.field(name, value)

    def face(self, name: str, value: Field, face: int) -> Any:
        """Takes the face's shape, or the grid's, whose outer layer is read."""
        axis = len(self.shape) - 1 - face // 2
        if shape_of(value) == self.shape:
            whole = value if device_of(value) is not None else host_array(name, value)
            value = whole[(slice(None),) * axis + (-(face % 2),)]
        return self.field(name, value, self.shape[:axis] + self.shape[axis + 1 :])

    def mask(self, name: str, value: Field) -> Any:
        if shape_of(value) == ():
            value = np.full(self.shape, value)
        value = self._checked(name, value, self.shape)
        if self.on_device:
            is_bare = value.__class__.__ne__ is object.__ne__  # as XLA's buffers, which hold bools
            with _on_its_device(value):
                return self.export(value if is_bare else value != 0)
        if value.dtype.kind == "f" and not np.isfinite(value).all():
            index = np.argwhere(~np.isfinite(value))[0].tolist()
            raise ValueError(f"{name} is {value[tuple(index)]} at index {index}; it must be finite")
        return np.require(value, bool, "C")

    def labels(self, name: str, value: Field) -> Any:
        """Bytes as they lie. Other whole numbers on the host become bytes."""
        if shape_of(value) == ():
            raise ValueError(f"{name} must be an array of shape {self.shape}")
        value = self._checked(name, value, self.shape)
        if not self.on_device and value.dtype.kind in "iu" and not is_bytes(value):
            if value.min() < 0 or value.max() > 255:
                raise ValueError(f"{name} run from {value.min()} to {value.max()}, beyond 0 to 255")
            value = value.astype(np.uint8)
        if not is_bytes(value):
            raise TypeError(f"{name} must be of type bool or uint8, not {value.dtype}")
        return self.export(value if self.on_device or _is_addressable(value) else value.copy())

    def check_output(self, name: str, out: Any, shape: Shape) -> None:
        if self.on_device:
            is_usable = device_of(out) is not None
        else:
            is_usable = isinstance(out, np.ndarray) and out.flags.writeable and _is_addressable(out)
        if not is_usable or not _is_float(out) or shape_of(out) != shape:
            raise ValueError(
                f"{name} must be a writable float64 or float32 array of shape {shape}, "
                "in the same memory as the other arrays"
            )
        if self.on_device and _is_immutable(out):
            raise ValueError(f"{name} is immutable, as JAX's arrays are; use the result's array")

    def adopt(self, array: Any) -> Any:
        """A new device array as one of the caller's library, if that can take it."""
        library = _library_of(self.example)
        with _on_its_device(self.example):
            return library.from_dlpack(array) if hasattr(library, "from_dlpack") else array
