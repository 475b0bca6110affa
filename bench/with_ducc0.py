"""The direct solve of with_fftw.c, by ducc0's transforms. The first argument is the library
that is built from for_ducc0.c, and the rest are those of case.h."""

import ctypes
import os
import sys
from collections.abc import Callable
from time import perf_counter
from typing import Any

import ducc0
import numpy as np

THREADS = int(os.environ.get("OMP_NUM_THREADS", len(os.sched_getaffinity(0))))
Doubles = ctypes.POINTER(ctypes.c_double)
Transforms = tuple[Callable[[], object], Callable[[], object]]


class Arrays(ctypes.Structure):
    _fields_ = (("f", Doubles), ("u", Doubles), ("modes", Doubles), ("pitch", ctypes.c_int64))


def periodic_transforms(arrays: Arrays, f: Any, u: Any) -> Transforms:
    n = f.shape[0]
    spectrum = np.ctypeslib.as_array(arrays.modes, (*f.shape[1:], n // 2 * 2 + 2)).view(complex)
    return (
        lambda: ducc0.fft.r2c(f, out=spectrum, nthreads=THREADS),
        lambda: ducc0.fft.c2r(
            spectrum,
            lastsize=n,
            forward=False,
            out=u,
            nthreads=THREADS,
            allow_overwriting_input=True,
        ),
    )


def walled_transforms(arrays: Arrays, f: Any, u: Any, is_sine: bool) -> Transforms:
    inside = (slice(1, -1) if is_sine else slice(None),) * f.ndim
    f, u = f[inside], u[inside]
    modes = np.ctypeslib.as_array(arrays.modes, (*f.shape[1:], arrays.pitch))[..., : f.shape[0]]
    transform, there, back = (ducc0.fft.dst, 1, 1) if is_sine else (ducc0.fft.dct, 2, 3)
    axes = list(range(1, f.ndim))
    return (
        lambda: transform(f, there, axes, out=modes, nthreads=THREADS),
        lambda: transform(modes, back, axes, out=u, nthreads=THREADS),
    )


def main() -> None:
    path, dim, n, faces, _, repeats = words = sys.argv[1:]
    library = ctypes.CDLL(path)
    library.open_case.restype = Arrays
    arrays = library.open_case(len(words), (ctypes.c_char_p * len(words))(*map(os.fsencode, words)))
    f, u = (np.ctypeslib.as_array(values, (int(n),) * int(dim)) for values in (arrays.f, arrays.u))
    forward, backward = (
        periodic_transforms(arrays, f, u)
        if faces == "periodic"
        else walled_transforms(arrays, f, u, faces == "dirichlet")
    )
    times = []
    for _ in range(int(repeats)):
        start = perf_counter()
        forward()
        library.solve_modes()
        backward()
        times.append(perf_counter() - start)
    name = f"ducc0 {ducc0.__version__}".encode()
    library.report_case(ctypes.c_double(min(times)), name)


if __name__ == "__main__":
    main()
