"""CUDA arrays by DLPack: the package on the emulator, with a stand-in for an array library."""

import ctypes
import gc
import importlib
import shutil
import sys
import types
from ctypes import c_int32, c_int64, c_size_t, c_void_p

import numpy as np
import pytest

CUDA = 2
F = np.random.default_rng(1).random((70, 80))


class Tensor(ctypes.Structure):
    """The start of DLPack's DLTensor."""

    _fields_ = (
        ("data", c_void_p),
        ("device_type", c_int32),
        ("device_id", c_int32),
        ("ndim", c_int32),
        ("dtype", c_int32),
        ("shape", ctypes.POINTER(c_int64)),
        ("strides", ctypes.POINTER(c_int64)),
    )

    def sizes(self):
        return self.shape[: self.ndim]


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
    device.device_allocations.restype = c_int64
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
            tensor = tensor_in(capsule)
            host = np.empty(tensor.sizes(), f"float{tensor.dtype >> 8 & 0xFF}")
            return Array(host, tensor.data, capsule)

        def __getitem__(self, index):
            view = self.host[index]
            return Array(view, self.pointer + view.ctypes.data - self.host.ctypes.data, self)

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
    large = np.tile(F, (2, 2))
    solver, f, out = mg.Solver(large.shape), xp(large), xp(np.zeros_like(large))
    assert solver.solve(f, out=out).u is out
    bus_bytes, objects = xp.runtime.device_bus_bytes(), xp.runtime.device_live_objects()
    u = solver.solve(f).u
    assert xp.runtime.device_bus_bytes() - bus_bytes < large.nbytes / 8
    assert np.array_equal(u.get(), out.get())
    assert xp.runtime.device_live_objects() == objects + 1
    del u
    gc.collect()
    assert xp.runtime.device_live_objects() == objects


def test_float32_arrays_with_ghosts_are_used_where_they_lie(mg, xp):
    whole, inner = np.pad(F, 1, constant_values=np.nan).astype(np.float32), np.s_[1:-1, 1:-1]
    options = {"centering": "cell", "face_flux": True, "dtype": "f4", "coarse_solve": "device"}
    expected = mg.solve(
        whole[inner], face_kx=np.ones((70, 81)) + F[:, :1], backend="cpu", **options
    )
    solver = mg.Solver(F.shape, face_kx=xp(np.ones((70, 81)) + F[:, :1]), **options)
    f, u = xp(whole), xp(whole)
    solver.solve(f[inner])  # the first also sends its graphs' tasks
    bus_bytes = xp.runtime.device_bus_bytes()
    result = solver.solve(f[inner], out=u[inner])
    assert xp.runtime.device_bus_bytes() - bus_bytes < F.nbytes / 4
    assert np.array_equal(u.get(), np.pad(expected.u, 1, constant_values=np.nan), equal_nan=True)
    assert np.array_equal(result.face_flux["y"].get(), expected.face_flux["y"])


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_flipped_arrays_with_cupys_unsigned_strides(mg, xp, dtype):
    class LikeCuPy(xp):
        def __dlpack__(self, *, stream):
            capsule = super().__dlpack__(stream=stream)
            for axis, stride in enumerate(self.host.strides):
                tensor_in(capsule).strides[axis] = stride % 2**64 // self.host.itemsize
            return capsule

    f = F.astype(dtype)
    view = xp(f)[::-1, ::-2]
    u = mg.solve(LikeCuPy(view.host, view.pointer, view)).u
    assert np.array_equal(u.get(), mg.solve(f[::-1, ::-2], backend="cpu").u)


def test_what_cannot_be_read_in_place_is_refused(mg, xp):
    with pytest.raises(TypeError, match="guess is a host array"):
        mg.solve(xp(F), guess=F)
    with pytest.raises(ValueError, match="the solver is not"):
        mg.solve(xp(F), backend="cpu")


def test_axes_may_share_a_device_array_beside_one_of_their_own(mg, xp):
    k = np.random.default_rng(2).random((6, 7, 8)) + 1
    u = mg.solve(xp(k), k=xp(k), kx=xp(2 * k)).u
    assert np.array_equal(u.get(), mg.solve(k, k=k, kx=2 * k, backend="cpu").u)


def test_with_numbers_for_data_u_goes_where_the_coefficients_are(mg, xp):
    solver = mg.Solver(F.shape, k=xp(F + 1))
    assert np.array_equal(solver.solve(1).u.get(), mg.solve(1, k=F + 1, backend="cpu").u)
    assert isinstance(solver.solve(F).u, np.ndarray)


def test_an_array_is_exported_with_its_own_gpu_current(mg, xp):
    class Device:
        current = 1

        def __init__(self, index):
            self.index = index

        def __enter__(self):
            self.before, Device.current = Device.current, self.index

        def __exit__(self, *_):
            Device.current = self.before

    class LikePyTorch(xp):
        cuda = types.SimpleNamespace(device=Device)

        def __array_namespace__(self):
            return LikePyTorch

        def __dlpack__(self, *, stream):
            if Device.current != 0:
                raise BufferError("can't export tensors on a different CUDA device index")
            return super().__dlpack__(stream=stream)

    assert mg.solve(LikePyTorch(F)).solved
    assert Device.current == 1


@pytest.fixture
def configure(xp):
    def configure_devices(devices=2, memory=16 << 30, taken=-1):
        xp.runtime.device_configure(devices, c_size_t(memory), taken)

    gc.collect()
    yield configure_devices
    configure_devices()


def test_a_gpu_that_cannot_be_used_is_warned_of(mg, configure):
    configure(memory=30 << 20)
    with pytest.warns(mg.PerformanceWarning, match="not enough GPU memory.*torch.*cupy.*JAX") as w:
        assert mg.solve(1, shape=(2000, 2000), iterations=1).backend == "cpu"
    assert w[0].filename == __file__
    configure(taken=1)
    with pytest.warns(mg.PerformanceWarning, match="solving on the CPU: CUDA error"):
        assert mg.Solver((800, 800), device=1).info.backend == "cpu"


@pytest.mark.filterwarnings("error")
def test_no_gpu_or_no_need_of_one_is_no_cause_for_a_warning(mg, configure):
    assert mg.Solver((80, 80)).info.backend == "cpu"
    assert mg.Solver((800, 800), smoother="gs").info.backend == "cpu"
    configure(devices=0)
    assert "no CUDA-capable device" in mg.Solver((800, 800)).info.note


def test_pinned_arrays_are_numpy_arrays(mg):
    solver = mg.Solver(F.shape, backend="cuda")
    f, out = solver.pinned_array(), solver.pinned_array()
    f[:] = F
    solver.solve(f, out=out)
    del solver
    assert np.array_equal(out, mg.solve(F, backend="cpu").u)


@pytest.fixture
def jnp():
    jax = pytest.importorskip("jax")
    jax.config.update("jax_enable_x64", True)
    return jax.numpy


def test_jax_arrays_on_the_cpu_are_read_and_never_written(mg, jnp):
    f = jnp.asarray(F)
    assert np.array_equal(
        mg.solve(f, k=f + 1, fixed=f > 0.9).u, mg.solve(F, k=F + 1, fixed=F > 0.9).u
    )
    with pytest.raises(ValueError, match="out must be a writable"):
        mg.solve(F, out=f)


def test_jax_takes_the_path_of_device_arrays_as_far_as_a_cpu_can(mg, jnp, monkeypatch):
    """Its CPU arrays pass for a GPU's: its own conversions and capsules, on a host back end."""
    solver, z = mg.Solver(F.shape, backend="cpu"), np.empty_like(F)
    arrays = importlib.import_module(mg.__name__ + "._arrays")
    monkeypatch.setattr(arrays, "_CUDA_MEMORY", (1,))
    monkeypatch.setattr(arrays, "_LEGACY_STREAM", None)
    f = jnp.asarray(F.T * 99, dtype=jnp.int32).T
    convert = arrays.Converter(F.shape, [f])
    solver._core.precondition(convert.field("f", f), z)
    assert isinstance(convert.adopt(z), type(f))
    with pytest.raises(ValueError, match="out is immutable"):
        convert.check_output("out", jnp.zeros(F.shape), F.shape)
    monkeypatch.undo()
    assert np.array_equal(z.ravel(), solver.aspreconditioner() @ np.floor(F * 99).ravel())


def test_a_batch_stays_on_the_device_and_allocates_once(mg, xp):
    def run(count):
        f = np.stack([F + i for i in range(count)])
        on_device = xp(f), xp(1 + f / count)
        before = xp.runtime.device_allocations(), xp.runtime.device_bus_bytes()
        results = mg.solve_many(on_device[0], k=on_device[1])
        allocations = xp.runtime.device_allocations() - before[0]
        assert xp.runtime.device_bus_bytes() - before[1] < 8 * f.nbytes
        assert results[1].backend == "cuda"
        assert np.array_equal(results.u.get(), mg.solve_many(f, k=1 + f / count, backend="cpu").u)
        return allocations

    assert run(2) == run(5)


def test_jaxs_callback_leaves_a_gpus_buffers_where_they_are(mg, xp, jnp):
    class Buffer:
        """Has no more than XLA's own."""

        def __init__(self, host):
            self.array, self.shape, self.dtype = xp(host), host.shape, host.dtype

        def __dlpack_device__(self):
            return CUDA, 0

        def __dlpack__(self, *, stream=None):
            return self.array.__dlpack__(stream=1)

    f, k = np.tile(F, (2, 2)), 1 + np.linspace(0, 1, 4 * F.size).reshape(140, 160)
    call = mg.jax.Call(f, None, {"k": k, "shift": np.array(3.0), "fixed": f > 0.999}, np.asarray)
    u, x = Buffer(np.zeros_like(f)), Buffer(np.zeros_like(f))
    small = Buffer(np.arange(4, dtype=np.uint32)), Buffer(np.array([3.0, 0]))
    fields, context = [Buffer(f), Buffer(k), Buffer(f > 0.999)], types.SimpleNamespace(stream=1)
    numbers, arrays = [("shift", None)], [("f", None), ("k", None), ("fixed", None)]
    mg.jax._callback(call, numbers, arrays, True, context, u, *small, fields, None)
    before = xp.runtime.device_bus_bytes()
    mg.jax._callback(call, numbers, arrays[1:], False, context, x, *small, fields[1:], fields[0])
    assert xp.runtime.device_bus_bytes() - before < f.nbytes / 2
    mg.jax.release()
    expected = mg.solve(f, k=k, shift=3, fixed=f > 0.999, backend="cpu").u
    assert np.array_equal(u.array.get(), expected)
    assert np.array_equal(x.array.get(), expected)
