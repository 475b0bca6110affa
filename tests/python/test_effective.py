"""mg_gpu.effective against closed forms and published values."""

import math

import mg_gpu
import numpy as np
import pytest
from scipy import ndimage


def centres(n):
    return (np.arange(n) + 0.5) / n


def test_layers_conduct_in_series_and_side_by_side():
    image = np.zeros((6, 10, 15), np.uint16)
    image[..., :5] = 700
    found = mg_gpu.effective(image, phases={0: 2, 700: 0.1}, voxel=(1e-6, 3e-6, 0.5e-6))
    mean = (2 * 10 + 0.1 * 5) / 15
    assert found.k_eff == pytest.approx({"x": 15 / (10 / 2 + 5 / 0.1), "y": mean, "z": mean}, 1e-8)
    assert found.tortuosity["z"] == pytest.approx(1, 1e-8)
    assert (found.mean_k, found.porosity, found.tensor) == (pytest.approx(mean), 1, None)


def test_oblong_voxels_are_cubes_taken_several_times():
    """Twice the resolution along z changes only the discretisation's error."""
    z, y, x = np.meshgrid(centres(24), centres(48), centres(48), indexing="ij")
    k = 2 + np.sin(2 * np.pi * (x + z)) * np.cos(2 * np.pi * y)
    oblong = mg_gpu.effective(k=k, voxel=(1, 1, 2)).k_eff
    assert oblong["x"] == pytest.approx(oblong["z"], 5e-4)
    as_cubes = mg_gpu.effective(k=k).k_eff
    assert abs(as_cubes["x"] / as_cubes["z"] - 1) > 0.02


def test_a_square_array_of_cylinders():
    x = centres(1024) - 0.5
    inside = x**2 + x[:, None] ** 2 < 0.4 / np.pi
    found = mg_gpu.effective(inside, phases={0: 1, 1: 10}, periodic=True)
    assert found.tensor == pytest.approx(1.9806 * np.eye(2), abs=2e-4)


def test_square_inclusions_tend_to_obnosovs_value():
    def error(n):
        inside = np.zeros((n, n), np.uint8)
        inside[: n // 2, : n // 2] = 1
        found = mg_gpu.effective(inside, phases={0: 1, 1: 10}, periodic=True, axis="x")
        return abs(found.k_eff["x"] - math.sqrt(31 / 13))

    assert error(512) < 1e-4
    assert error(512) < error(128) / 6


def test_tilted_layers_give_a_symmetric_tensor():
    x = centres(256)
    k = 2 + 1.5 * np.sin(2 * np.pi * (x + 2 * x[:, None]))
    normal = np.outer([1, 2], [1, 2]) / 5
    tensor = mg_gpu.effective(k=k, periodic=True).tensor
    exact = math.sqrt(4 - 1.5**2) * normal + 2 * (np.eye(2) - normal)
    assert tensor == pytest.approx(exact, abs=1.5e-4)
    assert tensor[0, 1] == pytest.approx(tensor[1, 0], abs=5e-8)


def test_face_centred_spheres_have_the_tortuosity_of_taufactors_benchmark():
    n = 64
    points = np.stack(np.meshgrid(*[np.arange(n) + 0.5] * 3), -1)
    sites = [site for site in np.ndindex(3, 3, 3) if sum(site) % 2 == 0]
    nearest = np.min([np.linalg.norm(points - np.multiply(s, n / 2), axis=-1) for s in sites], 0)
    found = mg_gpu.effective(nearest > n / (0.975 * math.sqrt(8)))
    assert found.tortuosity == pytest.approx(dict.fromkeys("xyz", 2.3481), abs=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_connected_porosity_is_that_of_scipys_labels(seed):
    random = np.random.default_rng(seed)
    shape = (40, 31) if seed % 2 else (9, 14, 20)
    pores = random.random(shape) < (0.58 if seed % 2 else 0.33)
    labels, _ = ndimage.label(pores)
    found = mg_gpu.effective(pores)
    for name, axis in zip("xyz"[: len(shape)], (-1, -2, -3), strict=False):
        spanning = np.intersect1d(labels.take(0, axis), labels.take(-1, axis))
        share = np.isin(labels, spanning[spanning > 0]).mean()
        assert found.connected_porosity[name] == pytest.approx(share, 1e-15)
        assert found.percolates[name] == (share > 0) == (found.k_eff[name] > 0)
        assert (found.iterations[name] > 0) == (share > 0)


@pytest.mark.parametrize("seed", range(20))
def test_a_periodic_way_across_is_one_that_carries_a_current(seed):
    """Pores that touch both faces need not go round, and those that do may go round askew."""
    pores = np.random.default_rng(seed).random((11, 13)) < 0.58
    found = mg_gpu.effective(pores, periodic=True)
    for axis, name in enumerate("xy"):
        plain = mg_gpu.solve(k=pores, centering="cell", bc="periodic", gradient=np.eye(2)[axis])
        assert found.percolates[name] == (plain.flux[f"{name}hi"] > 1e-6)


def test_a_blocked_sample_is_not_iterated_on():
    pores = np.ones((12, 16, 20), bool)
    pores[:, 7] = False
    seen = []
    found = mg_gpu.effective(pores, callback=lambda now: seen.append(now.axis))
    assert (found.k_eff["y"], found.iterations["y"], found.percolates["y"]) == (0, 0, False)
    assert math.isnan(found.tortuosity["y"])
    assert set(seen) == {"x", "z"}
    assert "no way across" in str(found)


def test_fields_are_those_of_a_plain_solve():
    k = np.random.default_rng(1).random((10, 12, 14)) + 0.1
    found = mg_gpu.effective(k=k, fields=True, voxel=0.5)
    bc = {"all": "neumann", "ylo": 1, "yhi": 0}
    plain = mg_gpu.solve(k=k, centering="cell", bc=bc, length=(7, 6, 5), face_flux=True)
    assert np.array_equal(found.u["y"], plain.u)
    assert np.array_equal(found.face_flux["y"]["z"], plain.face_flux["z"])


def test_progress_guesses_the_time_left_and_can_cancel():
    pores = np.random.default_rng(1).random((30, 30, 30)) < 0.6
    seen = []
    found = mg_gpu.effective(pores, callback=lambda now: seen.append(now) or now.axis == "y")
    assert found.status == "cancelled"
    assert math.isnan(found.k_eff["y"])
    assert math.isnan(seen[0].seconds_left)
    assert seen[-1].seconds_left > 0
    assert (seen[-1].axes_done, seen[-1].axis_count) == (1, 3)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({}, "holds the values 0, 1, 2; say which conduct"),
        ({"phases": {3: 1}}, "no voxel has the value 3"),
        ({"phases": {1: -1}}, "at least 0"),
        ({"phases": {1: 1}, "axis": "z"}, "axis must be"),
        ({"phases": {1: 1}, "voxel": (1, 0)}, "voxel must be"),
        ({"k": np.ones((2, 3))}, "or else k="),
    ],
)
def test_bad_input_is_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        mg_gpu.effective(np.arange(6).reshape(2, 3) % 3, **arguments)


def test_too_few_iterations_warn():
    with pytest.warns(mg_gpu.NotSolvedWarning, match="along x"):
        found = mg_gpu.effective(np.random.default_rng(1).random((20, 20, 20)) < 0.6, max_iter=2)
    assert not found.solved
