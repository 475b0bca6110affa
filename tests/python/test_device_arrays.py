"""CUDA arrays by DLPack: the package on the emulator, with a stand-in for an array library."""

import ctypes
import gc
import importlib
import shutil
import sys
from ctypes import c_int32, c_int64, c_size_t, c_void_p

import numpy as np
import pytest

CUDA = 2
F = np.random.default_rng(1).random((70, 80))


class Tensor(ctypes.Structure):
    """The start of DLPack's DLTensor."""

    _fields_ = (("data", c_void_p), ("device_type", c_int32), ("device_id", c_int32))


def tensor_in(capsule):
    pointer = ctypes.PYFUNCTYPE(c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    return Tensor.from_address(pointer(capsule, b"dltensor"))


@pytest.fixture(scope="module")
def mg(root, build, tmp_path_factory):
    folder = tmp_path_factory.mktemp("packages")
    shutil.copytree(root / "python/mg_gpu", folder / "mg_gpu_on_emulator")
    shutil.copy(next(build.glob("tests/emulated_python/_core*")), folder / "mg_gpu_on_emulator")
    sys.path.insert(0, str(folder))
    return importlib.import_module("mg_gpu_on_emulator")


@pytest.fixture(scope="module")
def xp(mg):
    device = ctypes.CDLL(mg._core.__file__)
    device.device_upload.restype = c_void_p
    device.device_bus_bytes.restype = device.device_live_objects.restype = c_int64

    class Array:
        """Borrows a NumPy array's description, with the pointer and the device changed."""

        float64 = np.dtype(float)
        runtime = device

        def __init__(self, host, pointer=None, owner=None):
            self.host, self.shape, self.dtype, self.owner = host, host.shape, host.dtype, owner
            self.pointer = pointer or device.device_upload(
                c_void_p(host.ctypes.data), c_size_t(host.nbytes)
            )

        def __dlpack_device__(self):
            return CUDA, 0

        def __dlpack__(self, *, stream):
            device.device_hand_over(c_void_p(stream))
            capsule = self.host.__dlpack__()
            tensor_in(capsule).data, tensor_in(capsule).device_type = self.pointer, CUDA
            return capsule

        def __array_namespace__(self):
            return Array

        def __ne__(self, other):
            return Array(self.host != other)

        @staticmethod
        def asarray(array, dtype):
            return array if array.dtype == dtype else Array(array.host.astype(dtype))

        @staticmethod
        def from_dlpack(other):
            assert other.__dlpack_device__() == (CUDA, 0)
            capsule = other.__dlpack__(stream=1)
            return Array(np.empty_like(F), tensor_in(capsule).data, capsule)

        def get(self):
            host = np.empty_like(self.host)
            device.device_download(
                c_void_p(host.ctypes.data), c_void_p(self.pointer), c_size_t(host.nbytes)
            )
            return host

    return Array


def test_device_arrays_give_the_hosts_bytes(mg, xp):
    fields = {"f": F.astype(np.float32), "k": F + 1, "fixed": F > 0.99, "fixed_value": F}
    result = mg.solve(
        **{name: xp(values) for name, values in fields.items()}, bc={"xlo": xp(F[:, 0].copy())}
    )
    assert result.backend == "cuda"
    assert isinstance(result.u, xp)
    assert (
        result.u.get().tobytes()
        == mg.solve(**fields, bc={"xlo": F[:, 0]}, backend="cpu").u.tobytes()
    )


def test_they_stay_on_the_device_and_u_is_freed_with_its_last_user(mg, xp):
    solver, f, out = mg.Solver(F.shape), xp(F), xp(np.zeros_like(F))
    assert solver.solve(f, out=out).u is out
    bus_bytes, objects = xp.runtime.device_bus_bytes(), xp.runtime.device_live_objects()
    u = solver.solve(f).u
    assert xp.runtime.device_bus_bytes() - bus_bytes < F.nbytes / 4
    assert np.array_equal(u.get(), out.get())
    assert xp.runtime.device_live_objects() == objects + 1
    del u
    gc.collect()
    assert xp.runtime.device_live_objects() == objects


def test_what_cannot_be_read_in_place_is_refused(mg, xp):
    with pytest.raises(TypeError, match="guess is a host array"):
        mg.solve(xp(F), guess=F)
    with pytest.raises(TypeError, match="C-contiguous"):
        mg.solve(xp(np.asfortranarray(F)))
    with pytest.raises(ValueError, match="the solver is not"):
        mg.solve(xp(F), backend="cpu")
