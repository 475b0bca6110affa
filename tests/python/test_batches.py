"""solve_many."""

import _thread
import threading

import mg_gpu
import numpy as np
import pytest

pytestmark = pytest.mark.filterwarnings("error")
COUNT, SHAPE = 5, (12, 17)
RANDOM = np.random.default_rng(1)
F, K = RANDOM.random((2, COUNT, *SHAPE))
EACH, ROWS = RANDOM.random(COUNT), RANDOM.random((COUNT, SHAPE[1]))
LABELS = RANDOM.integers(0, 3, (COUNT, *SHAPE))
SPOT = np.zeros(SHAPE, int)
SPOT[3, 3], SPOT[8, 9] = 1, 2

# Each takes a function that gives a batch's value whole, or one solve's part of it.
CASES = {
    "sources": lambda of: {"f": of(F)},
    "floats with strides": lambda of: {"f": of(F.astype(np.float32)[::-1, ::-1]), "k": K[0]},
    "k alone": lambda of: {"f": 1.0, "k": of(K)},
    "one f": lambda of: {"f": F[0], "kx": of(K), "ky": of(EACH), "shift": of(EACH)},
    "faces": lambda of: {
        "f": of(F),
        "bc": {"xlo": of(EACH), "ylo": ("robin", of(ROWS), ROWS[0]), "yhi": ("neumann", of(ROWS))},
    },
    "k on faces": lambda of: {"f": of(F), "face_kx": of(K[..., 1:]), "face_ky": of(EACH)},
    "fixed points": lambda of: {"f": 0.0, "fixed": of(K > 0.9), "fixed_value": of(F)},
    "walls": lambda of: {"f": of(F), "surface": of(np.where(SPOT, -K, 2 + K)), "guess": of(K)},
    "labels": lambda of: {"f": of(F), "labels": of(LABELS), "k": [1, 2, 3]},
    "phases": lambda of: {"f": of(F), "labels": LABELS[0], "k": {0: 1, 1: of(EACH), 2: 3}},
    "masks": lambda of: {"f": of(F), "k": of(K > 0.2), "shift": 1},
    "conductors": lambda of: {
        "f": 0.0,
        "shape": SHAPE,
        "conductors": SPOT,
        "potential": {1: of(EACH)},
        "charge": {2: of(-EACH)},
        "bc": "open",
    },
    "a line": lambda of: {"f": of(ROWS), "bc": {"xhi": of(EACH)}, "shift": of(EACH)},
}


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_each_result_is_that_of_a_single_solve(case):
    results = mg_gpu.solve_many(**case(lambda values: values), face_flux=True, threads=2)
    assert len(results) == COUNT
    assert results.solved
    for i, result in enumerate(results):
        single = mg_gpu.solve(**case(lambda values, i=i: values[i]), face_flux=True)
        assert results.u[i].tobytes() == result.u.tobytes() == single.u.tobytes()
        assert result.face_flux["x"].tobytes() == single.face_flux["x"].tobytes()
        for name in ("flux", "status", "iterations", "history", "conductors", "backend"):
            assert getattr(result, name) == getattr(single, name)


def test_out_and_small_batches():
    out = np.zeros((*SHAPE, COUNT), np.float32).transpose(2, 0, 1)
    assert mg_gpu.solve_many(F, out=out).u is out
    assert np.array_equal(out, mg_gpu.solve_many(F, dtype="float32").u)
    assert np.array_equal(mg_gpu.solve_many(F[:1]).u[0], mg_gpu.solve(F[0]).u)
    assert mg_gpu.solve_many(F[:0]).u.shape == (0, *SHAPE)
    levels = np.broadcast_to(EACH[:, None, None], F.shape)
    assert np.array_equal(mg_gpu.solve_many(levels).u, mg_gpu.solve_many(levels.copy()).u)


def test_a_shape_that_could_mean_two_things_is_refused():
    f, row = np.zeros((17, *SHAPE)), np.arange(17.0)
    with pytest.raises(ValueError, match=r"two things.*\(17, 1\).*\(1, 17\)"):
        mg_gpu.solve_many(f, bc={"ylo": row})
    assert mg_gpu.solve_many(f, bc={"ylo": row[:, None]}).u[3, 0].tolist() == [3] * 17
    assert mg_gpu.solve_many(f, bc={"ylo": row[None]}).u[3, 0].tolist() == row.tolist()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"f": F, "k": K[:3]}, "is for 3 solves, but .* for 5"),
        ({"f": F, "shift": EACH[:2]}, "shift is for 2 solves"),
        ({"f": F, "k": K[..., 1:]}, "k has shape"),
        ({"f": 1.0}, "give shape="),
        ({"f": 1.0, "shape": SHAPE}, "nothing has a leading axis"),
        ({"f": F, "shift": [1, 1, -1, 1, -1]}, "at index 2 of the batch: the shift is -1"),
        ({"f": F, "callback": print}, "takes no option 'callback'"),
    ],
)
def test_bad_input_is_named(options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        mg_gpu.solve_many(**options)


def test_one_warning_tells_of_all_that_are_not_solved():
    f = np.concatenate([0 * F[:1], F])
    with pytest.warns(mg_gpu.NotSolvedWarning, match="in 5 of 6 solves, first at index 1") as seen:
        results = mg_gpu.solve_many(f, max_iter=1)
    assert len(seen) == 1
    assert not results.solved
    assert repr(results) == "<mg_gpu.Results: 1 converged, 5 max_iterations>"


def test_ctrl_c_stops_it():
    out = np.zeros((20000, 9, 9))
    threading.Timer(0.5, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        mg_gpu.solve_many(1.0, out=out, method="relax", iterations=20000)
    assert not out[-1].any()
