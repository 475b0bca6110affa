"""k as bytes."""

import tracemalloc

import mg_gpu
import numpy as np
import pytest

LABELS = np.random.default_rng(0).integers(0, 3, (9, 10, 11), np.uint8)


def solve(**problem):
    return mg_gpu.solve(np.ones(LABELS.shape), centering="cell", shift=1, **problem).u


@pytest.mark.parametrize("k", [[0, 2, 0.01], {1: 2, 2: 0.01}])
@pytest.mark.parametrize("labels", [LABELS, LABELS.astype(int), np.asfortranarray(LABELS)])
def test_labels_give_the_bytes_of_the_field_that_they_stand_for(labels, k):
    assert np.array_equal(solve(labels=labels, k=k), solve(k=np.array([0, 2, 0.01])[LABELS]))


@pytest.mark.parametrize("k", [LABELS, LABELS > 0, LABELS[::-1]])
def test_bytes_are_k_themselves(k):
    assert np.array_equal(solve(k=k), solve(k=k.astype(float)))


def test_a_mask_is_not_widened():
    mask = np.random.default_rng(0).random((40, 40, 40)) < 0.7
    tracemalloc.start()
    mg_gpu.Solver(mask.shape, centering="cell", k=mask)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < mask.size


def test_an_update_may_change_the_table_alone():
    solver = mg_gpu.Solver(LABELS.shape, centering="cell", shift=1, labels=LABELS, k=[1, 2, 3])
    solver.update(k=[3, 0, 1])
    assert np.array_equal(solver.solve(np.ones(LABELS.shape)).u, solve(labels=LABELS, k=[3, 0, 1]))


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        ({"labels": LABELS}, "a list or a dict"),
        ({"labels": LABELS, "k": [1, 2]}, "beyond the end of the table"),
        ({"labels": LABELS, "k": {300: 1}}, "0 to 255"),
        ({"labels": LABELS.astype(int) - 1, "k": [1, 2]}, "from -1 to 1"),
        ({"labels": LABELS, "k": [1, 2, 3], "kx": 1}, "both set k"),
    ],
)
def test_labels_without_a_meaning_are_refused(problem, message):
    with pytest.raises(ValueError, match=message):
        solve(**problem)
