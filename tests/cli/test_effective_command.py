"""mg_gpu effective."""

import contextlib
import os
import pty
import shlex
import subprocess

import numpy as np
import pytest
import tifffile
from PIL import Image


@pytest.fixture
def layers(cli):
    """A third of x is 170, a third 0, and a third 255."""
    scan = np.zeros((5, 8, 12), np.uint8)
    scan[..., :4], scan[..., 8:] = 170, 255
    resolution = {"resolution": (2, 1), "metadata": {"spacing": 3, "unit": "um", "axes": "ZYX"}}
    tifffile.imwrite("scan.tif", scan, imagej=True, **resolution)
    return scan


def test_phases_and_a_formula_give_the_means_of_layers(cli, layers):
    for how in ("--phase 0=1 --phase 170=0.01 --phase 255=2", "--k 'g<90 ? 1 : g<200 ? 0.01 : 2'"):
        found = cli.json(f"effective scan.tif {how}")
        mean = 3.01 / 3
        assert found["k_eff"] == pytest.approx({"x": 3 / 101.5, "y": mean, "z": mean}, 1e-8)
        assert found["tortuosity"]["x"] == pytest.approx(mean * 101.5 / 3, 1e-8)
        assert (found["voxel"], found["unit"]) == ({"x": 0.5, "y": 1, "z": 3}, "um")
        assert (found["mean_k"], found["porosity"]) == (pytest.approx(mean), 1)


def test_no_way_across_is_null_and_takes_no_iteration(cli, layers):
    found = cli.json("effective scan.tif --phase 0=1")
    assert found["percolates"] == {"x": False, "y": True, "z": True}
    assert (found["k_eff"]["x"], found["tortuosity"]["x"], found["iterations"]["x"]) == (0, None, 0)
    assert found["connected_porosity"] == pytest.approx({"x": 0, "y": 1 / 3, "z": 1 / 3})
    assert cli.json("effective scan.tif --k 0")["k_eff"] == {"x": 0, "y": 0, "z": 0}


def test_the_report_says_what_conducts_and_the_voxel_size(cli, layers):
    words = " ".join(cli.text("effective scan.tif --phase 170=0.5 --axis y --axis x").split())
    assert "voxel 0.5 x 1 x 3 um, as the file stores it" in words
    assert "170 33.33% 0.5 all others 66.67% 0" in words
    assert "x 0 no way across 0 0 y 0.166667 1 0.333333" in words
    assert "2 x 2 x 2, from --voxel" in cli.text("effective scan.tif --k g --voxel 2")


def test_of_two_values_the_higher_conducts_and_a_phase_is_as_stored(cli):
    picture = np.zeros((10, 10), np.uint8)
    picture[:3] = 255
    Image.fromarray(picture).save("a.png")
    for flags, k in (("", 0.3), ("--phase 255=2", 0.6), ("--k 'g<90'", 0.7), ("--k g", 0.3)):
        assert cli.json(f"effective a.png --axis x {flags}")["k_eff"] == {"x": pytest.approx(k)}


def test_floats_match_as_typed_and_many_values_take_a_formula(cli):
    np.save("a.npy", np.float32([[0.1, 0.1], [0.7, 0.7]]))
    assert cli.json("effective a.npy --phase 0.1=4")["k_eff"]["x"] == pytest.approx(2)
    k = np.random.default_rng(1).random((300, 1)) + np.zeros(4)
    np.save("b.npy", k)
    assert cli.json("effective b.npy --k g")["k_eff"]["x"] == pytest.approx(k.mean())
    assert cli.json("effective b.npy --k 'y<100'")["k_eff"]["x"] == pytest.approx(1 / 3)


def test_the_tensor_and_the_files_of_each_axis(cli, layers):
    found = cli.json("effective scan.tif --k 1+g/85 --periodic --out u.npy --out-flux q.npz")
    assert found["tensor"] == pytest.approx(
        np.diag([3 / (1 + 1 / 3 + 1 / 4), 8 / 3, 8 / 3]), abs=1e-7
    )
    assert np.load("q-y.npz")["y"][0, 0] == pytest.approx(-1 - layers[0, 0] / 85, 1e-7)
    cli.text("effective scan.tif --k 1 --axis z --out u.npy")
    assert np.load("u.npy")[:, 0, 0] == pytest.approx([0.9, 0.7, 0.5, 0.3, 0.1])


def test_the_gpu_gives_the_same_numbers(cli, emulated):
    np.save("a.npy", np.random.default_rng(1).random((10, 12, 14)) < 0.5)
    on_gpu = emulated.json("effective a.npy --backend cuda")
    assert on_gpu["backend"] == "cuda"
    on_cpu = cli.json("effective a.npy --backend cpu")
    assert all(on_gpu[key] == on_cpu[key] for key in ("k_eff", "connected_porosity"))


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("scan.tif", "holds the values 0, 170 and 255; say which conduct"),
        ("scan.tif --phase 1=1", "no voxel of scan.tif has the value 1"),
        ("scan.tif --phase 0=1 --phase 0=2", "twice"),
        ("scan.tif --phase 0=-1", "at least 0"),
        ("scan.tif --phase 0", "VALUE=K"),
        ("scan.tif --phase 0=1 --k g", "give one of them"),
        ("scan.tif --k 100-g", "is -70 where g is 170"),
        ("scan.tif --k g --voxel 1,2", "2 values, but the sample has 3"),
        ("scan.tif --k g --bc all=neumann", "'--bc' for mg_gpu effective"),
        ("flat.npy --k g --axis z", "the sample has 2 dimensions"),
        ("gaps.npy", "holds NaN"),
        ("flat.raw:u1 --k g", "give --n"),
        ("--k g", "needs a scan"),
    ],
)
def test_bad_input_is_named(cli, layers, flags, cause):
    np.save("flat.npy", layers[0])
    np.save("gaps.npy", [[0, 1], [np.nan, 1]])
    layers.tofile("flat.raw")
    assert cause in cli.error(f"effective {flags}")


def test_an_unfinished_solve_fails(cli):
    np.save("a.npy", np.random.default_rng(1).random((20, 20, 20)) < 0.6)
    assert "not solved: along x" in cli.error("effective a.npy --max-iter 2", code=1)


def test_a_terminal_shows_the_axis_and_the_time_left(cli):
    np.save("a.npy", np.random.default_rng(1).random((64, 64, 64)) < 0.4)
    ours, theirs = pty.openpty()
    flags = shlex.split("effective a.npy --backend reference")
    with subprocess.Popen([cli.path, *flags], stderr=theirs, stdout=subprocess.DEVNULL) as running:
        os.close(theirs)
        shown = b""
        with contextlib.suppress(OSError):
            while b"left" not in shown:
                shown += os.read(ours, 4096)
        running.kill()
    assert b" of 3), iteration" in shown
    assert b" s left" in shown
