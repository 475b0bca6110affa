"""The installed Python package."""

import os
import signal
import subprocess
import sys
import threading
import tracemalloc
from pathlib import Path

import mg_gpu
import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import cg, spsolve

F = np.random.default_rng(1).integers(0, 100, (20, 33)).astype(float)


def cell_laplacian(ny, nx):
    """For cells with Dirichlet faces on the unit square."""

    def along(n):
        return sparse.diags([-1.0, [3.0, *[2.0] * (n - 2), 3.0], -1.0], [-1, 0, 1], (n, n)) * n**2

    return sparse.kronsum(along(nx), along(ny), "csr")


def test_solve_agrees_with_scipy():
    result = mg_gpu.solve(F, centering="cell", k=2, shift=3, tol=1e-12)
    expected = spsolve(2 * cell_laplacian(*F.shape) + 3 * sparse.identity(F.size), F.ravel())
    assert result.u.ravel() == pytest.approx(expected, rel=1e-9)
    assert (result.status, result.solved) == ("converged", True)
    assert len(result.history) == result.iterations + 1
    assert result.history[-1] == result.residual


def test_it_gives_the_programs_bytes(cli):
    np.save("f.npy", F)
    cli.text(
        "--rhs f.npy --ky f.npy --length 2,3 --bc x=periodic --bc yhi=robin:2:5 "
        "--method cycle --cycle w --pre 1 "
        "--post 3 --smoother jacobi --omega 0.7 --scheme fas --levels 3 --iterations 2 --out u.npy"
    )
    result = mg_gpu.solve(
        F,
        ky=F,
        length=(2, 3),
        bc={"x": "periodic", "yhi": ("robin", 2, 5)},
        method="cycle",
        cycle="w",
        pre=1,
        post=3,
        smoother="jacobi",
        omega=0.7,
        scheme="fas",
        levels=3,
        iterations=2,
    )
    assert result.u.tobytes() == np.load("u.npy").tobytes()


@pytest.mark.parametrize(
    "form",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        lambda a: a.astype(np.float32),
        lambda a: a.astype(">f8"),
        lambda a: a.astype(np.int16),
        lambda a: np.repeat(a, 2, axis=1)[:, ::2],
        lambda a: a[::-1].copy()[::-1],
        lambda a: np.frombuffer(b"\0" + a.tobytes(), float, offset=1).reshape(a.shape),
        lambda a: np.frombuffer(a.tobytes()).reshape(a.shape),
        memoryview,
    ],
)
def test_any_array_like_gives_the_same_answer(form):
    assert np.array_equal(mg_gpu.solve(form(F), k=form(F + 1)).u, mg_gpu.solve(F, k=F + 1).u)


def test_plain_arrays_are_not_copied():
    f, u = np.ones((300, 300)), np.zeros((300, 300))
    solver = mg_gpu.Solver(f.shape)
    tracemalloc.start()
    result = solver.solve(f, guess=u, out=u)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.u is u
    assert u.max() == pytest.approx(0.0737, rel=1e-3)
    assert peak < f.nbytes / 10


def test_conditions_in_each_form():
    y, x = np.mgrid[0:1:9j, 0:1:17j]
    u = 1 + 2 * x + 3 * y
    for bc in [
        u,
        {
            "all": ("dirichlet", u),
            "xlo": u[:, 0],
            "ylo": "neumann:-3",
            "xhi": ("robin", 4, 2 + 4 * u),
        },
    ]:
        assert mg_gpu.solve(bc=bc, exact=u, tol=1e-13).error_max < 1e-11
    flux = mg_gpu.solve(
        shape=(5, 6, 7), k=3, bc=["all=neumann", "zlo=dirichlet:1", "zhi=dirichlet"]
    ).flux
    assert flux == pytest.approx({"xlo": 0, "xhi": 0, "ylo": 0, "yhi": 0, "zlo": 3, "zhi": -3})


def test_a_solver_takes_new_data_and_new_coefficients():
    solver = mg_gpu.Solver(F.shape, k=F + 1, tol=1e-10)
    first = solver.solve(F)
    assert first.residual < 1e-10
    assert solver.solve(F, guess=first.u).iterations == 0
    assert solver.solve(face_values={"all": 7}).u == pytest.approx(7)
    solver.update(k=F + 2, fixed=F > 95)
    fresh = mg_gpu.solve(F, k=F + 2, fixed=F > 95, fixed_value=F, tol=1e-10)
    assert np.array_equal(solver.solve(F, fixed_value=F).u, fresh.u)
    with pytest.raises(ValueError, match="at least 0"):
        solver.update(k=-F)
    assert np.array_equal(solver.solve(F, fixed_value=F).u, fresh.u)


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"f": np.where(F[3, 4] == F, np.nan, F)}, ValueError, r"f is nan at index \[\d+, \d+\]"),
        ({"k": F.T}, ValueError, r"k has shape \(33, 20\)"),
        ({"f": F + 1j}, TypeError, "real numbers"),
        ({"f": np.ma.masked_less(F, 5)}, ValueError, "masked"),
        ({"f": np.ones((2, 2, 2, 2))}, ValueError, "1, 2 or 3 dimensions"),
        ({"f": 1}, ValueError, "shape="),
        ({"f": 1, "shape": (10**6, 10**6)}, MemoryError, "needed"),
        ({"tolerance": 1}, TypeError, "no option 'tolerance'"),
        ({"method": "magic"}, ValueError, "auto, cycle"),
        ({"pre": -1}, ValueError, "pre must be"),
        ({"omega": -1}, ValueError, "omega must be"),
        ({"kz": 1}, ValueError, "2 dimensions"),
        ({"bc": {"top": 1}}, ValueError, "no face 'top'"),
        ({"bc": "robin"}, ValueError, "has the form"),
        ({"out": F.astype(np.float16)}, ValueError, "out must be"),
        ({"out": F}, ValueError, "f overlaps u"),
        ({"backend": "cuda", "device": 99}, RuntimeError, "GPU"),
    ],
)
def test_bad_input_raises_ordinary_exceptions(options, error, cause):
    with pytest.raises(error, match=cause):
        mg_gpu.solve(**{"f": F, **options})


def test_warnings():
    with pytest.warns(mg_gpu.NotSolvedWarning, match="iteration limit"):
        assert not mg_gpu.solve(F, max_iter=1).solved
    with pytest.warns(mg_gpu.NetSourceWarning) as caught:
        assert mg_gpu.solve(F, bc="neumann").solved
    assert caught[0].filename == __file__


def test_the_callback_can_cancel_or_raise():
    solver = mg_gpu.Solver(F.shape)
    result = solver.solve(F, callback=lambda progress: progress.iteration == 2)
    assert (result.status, result.iterations) == ("cancelled", 2)
    with pytest.raises(RuntimeError, match="its own callback"):
        solver.solve(F, callback=lambda _: solver.solve(F))
    assert solver.solve(F).solved


def test_another_thread_runs_during_a_solve_and_ctrl_c_stops_it():
    # A shell's background jobs inherit SIGINT as ignored.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    started = threading.Event()
    threading.Thread(target=lambda: started.wait() and os.kill(os.getpid(), signal.SIGINT)).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            mg_gpu.solve(F, iterations=20000, callback=lambda _: started.set())
    finally:
        signal.signal(signal.SIGINT, inherited)


def test_set_up_releases_the_gil():
    ticks, done = [], threading.Event()

    def tick():
        while not done.wait(0.001):
            ticks.append(None)

    k = np.random.default_rng(1).random((700, 700))
    thread = threading.Thread(target=tick)
    thread.start()
    before = len(ticks)
    mg_gpu.Solver(k.shape, k=k, backend="reference")
    during = len(ticks) - before
    done.set()
    thread.join()
    assert during > 10


def test_it_preconditions_scipys_cg():
    matrix, steps = cell_laplacian(90, 100), []
    matrix += sparse.diags(np.linspace(0, 20, 9000))
    preconditioner = mg_gpu.Solver((90, 100), centering="cell").aspreconditioner()
    _, failed = cg(matrix, np.ones(9000), M=preconditioner, rtol=1e-10, callback=steps.append)
    assert not failed
    assert len(steps) < 15


def test_its_matrix_is_scipys():
    solver = mg_gpu.Solver((90, 100), centering="cell")
    x = np.random.default_rng(1).random(9000)
    assert solver.asoperator() @ x == pytest.approx(cell_laplacian(90, 100) @ x, abs=1e-10)
    u, failed = cg(solver.asoperator(), x, M=solver.aspreconditioner(), rtol=1e-10, maxiter=10)
    assert not failed
    assert u == pytest.approx(solver.solve(x.reshape(90, 100)).u.ravel(), abs=1e-9)


def test_the_package_brings_the_command_and_its_types():
    shown = subprocess.check_output(
        [Path(sys.executable).with_name("mg_gpu"), "--version"], text=True
    )
    assert shown == f"mg_gpu {mg_gpu.__version__}\n"
    assert Path(mg_gpu.__file__).with_name("py.typed").exists()


def test_the_examples(root, tmp_path):
    def numbers(name, *arguments):
        text = subprocess.check_output(
            [sys.executable, root / "examples" / name, *arguments], cwd=tmp_path, text=True
        )
        return [float(word.strip(",")) for word in text.split() if "." in word]

    porosity, _, diffusivity, tortuosity, *_ = numbers("diffusivity.py", "48")
    assert tortuosity == pytest.approx(porosity / diffusivity, rel=1e-5)
    assert 1.5 < tortuosity < 5
    pasted, blended = numbers("blend.py")
    assert blended < 0.01 < 0.2 < pasted


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("spacing", "length="),
        ("dx", "length="),
        ("c", "shift="),
        ("x0", "guess="),
        ("rtol", "tol="),
        ("maxiter", "max_iter="),
        ("centring", "centering"),
    ],
)
def test_an_unknown_option_is_told_what_to_write(name, advice):
    with pytest.raises(TypeError, match=advice):
        mg_gpu.solve(np.ones((5, 5)), **{name: 1})


def test_slips_with_a_solver_are_told_what_to_write():
    k = np.ones((6, 5))
    solver = mg_gpu.Solver(k.shape, k=k, centering="cell", backend="cpu")
    assert repr(solver).startswith("<mg_gpu.Solver of (6, 5) cells on cpu")
    with pytest.raises(TypeError, match=r"update\(k=\.\.\.\)"):
        solver.solve(k, k=k)
    with pytest.raises(TypeError, match=r"Solver\(k.shape, k=k\)"):
        mg_gpu.Solver(k)
    with pytest.warns(mg_gpu.GeometryWarning, match="'all' comes after 'xlo'"):
        mg_gpu.solve(0 * k, bc={"xlo": 1, "all": "neumann"})
