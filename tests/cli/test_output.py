"""The solution's files, read back by other programs."""

import os
import resource
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLImageDataReader


@pytest.mark.parametrize("n", ["9", "2x5", "7x5", "1x4", "6x5x4"])
def test_csv_reads_back_exactly(cli, n):
    cli.text(
        f"--n {n} --dim {n.count('x') + 1} --centering cell "
        "--problem random --out u.csv --out u.npy"
    )
    u = np.load("u.npy")
    assert np.array_equal(np.loadtxt("u.csv", delimiter=",").reshape(u.shape), u)
    cli.text("--centering cell --rhs 0 --fixed 1 --fixed-value u.csv --out again.npy")
    assert Path("again.npy").read_bytes() == Path("u.npy").read_bytes()


@pytest.mark.parametrize("centering", ["node", "cell"])
@pytest.mark.parametrize(("n", "length"), [("9", "2"), ("7x5", "2,3"), ("6x5x4", "2,3,0.1")])
def test_vtk_reads_the_vti(cli, centering, n, length):
    dim = n.count("x") + 1
    cli.text(
        f"--n {n} --dim {dim} --length {length} --centering {centering} "
        "--problem random --out u.vti --out u.npy"
    )
    reader = vtkXMLImageDataReader()
    reader.SetFileName("u.vti")
    reader.Update()
    image = reader.GetOutput()
    data = image.GetCellData() if centering == "cell" else image.GetPointData()
    assert np.array_equal(vtk_to_numpy(data.GetArray("u")), np.load("u.npy").ravel())
    assert image.GetBounds()[1::2][:dim] == pytest.approx(
        [float(side) for side in length.split(",")]
    )


def test_the_heat_map_grows_lighter_with_u_in_the_middle_slice(cli):
    cli.text("--n 64x64x3 --rhs 0 --fixed 1 --fixed-value 'z == 0.5 ? y : -y' --out u.png")
    picture = Image.open("u.png")
    lightness = np.asarray(picture.convert("L"), int)[40:670:30, picture.width // 3]
    assert (np.diff(lightness) < 0).all()
    labels = np.asarray(picture.convert("L"))[:, -150:]
    assert (labels < 64).sum() > 200


@pytest.mark.parametrize("path", ["missing/u.npy", "folder.npy"])
def test_an_unwritable_path_is_found_before_the_solve(cli, path):
    os.mkdir("folder.npy")
    done = cli.run(f"--n 33 --out good.npy --out {path}")
    assert (done.returncode, done.stdout) == (3, "")
    assert f"cannot write {path}" in done.stderr
    assert os.listdir() == ["folder.npy"]


@pytest.mark.parametrize("name", ["u.npy", "u.csv", "u.vti", "u.vtr", "u.png"])
def test_a_failed_write_leaves_the_old_file(cli, name):
    Path(name).write_text("precious")
    done = cli.run(
        f"--n 65 --out {name}",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)),
    )
    assert done.returncode == 3
    assert f"cannot write {name}" in done.stderr
    assert Path(name).read_text() == "precious"
    assert os.listdir() == [name]


def test_a_diverged_solve_writes_nothing(cli):
    Path("u.npy").write_text("precious")
    cli.error("--n 17 --rhs 1 --method relax --smoother jacobi --omega 3 --out u.npy", code=1)
    assert Path("u.npy").read_text() == "precious"


def test_replacing_keeps_links_and_permissions(cli):
    Path("real.npy").touch(0o640)
    os.symlink("real.npy", "link.npy")
    cli.text("--n 5 --out link.npy")
    assert Path("link.npy").is_symlink()
    assert Path("real.npy").stat().st_mode & 0o777 == 0o640
    assert np.load("real.npy").shape == (5, 5)
