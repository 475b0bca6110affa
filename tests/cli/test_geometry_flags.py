"""The flags for uneven grids, curved walls and fluxes, and the files that go with them."""

import zipfile
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLImageDataReader, vtkXMLRectilinearGridReader


def read_vtk(path, centering):
    reader = vtkXMLImageDataReader() if path.endswith("i") else vtkXMLRectilinearGridReader()
    reader.SetFileName(path)
    reader.Update()
    grid = reader.GetOutput()
    return grid, grid.GetCellData() if centering == "cell" else grid.GetPointData()


@pytest.mark.parametrize("centering", ["node", "cell"])
@pytest.mark.parametrize("n", ["9", "9x5", "9x5x4"])
def test_vtk_reads_uneven_grids_and_fluxes(cli, centering, n):
    dim = n.count("x") + 1
    u = "+".join(["x", "2*y", "3*z"][:dim])
    cli.text(
        f"--n {n} --dim {dim} --centering {centering} --grid-x '1+s^2' --k 2 --rhs 0 --tol 1e-13 "
        f"--bc all=dirichlet:{u} --out u.vtr --out u.npy --out-flux q.vtr"
    )
    grid, data = read_vtk("u.vtr", centering)
    marks = 1 + np.linspace(0, 1, 9 + (centering == "cell")) ** 2
    assert vtk_to_numpy(grid.GetXCoordinates()) == pytest.approx(marks)
    assert np.array_equal(vtk_to_numpy(data.GetArray("u")), np.load("u.npy").ravel())
    vectors = vtk_to_numpy(read_vtk("q.vtr", centering)[1].GetVectors())
    assert abs(vectors - [-2, -4 * (dim > 1), -6 * (dim > 2)]).max() < 1e-10


@pytest.mark.parametrize("centering", ["node", "cell"])
def test_a_vti_has_the_origin_and_vectors_right_up_to_the_faces(cli, centering):
    cli.text(
        f"--n 8x6 --centering {centering} --origin 2,-1 --rhs -2 --bc y=periodic --gradient 0,5 "
        "--bc xlo=neumann:-4 --bc xhi=neumann:6 --tol 1e-13 --out-flux q.vti"
    )
    grid, data = read_vtk("q.vti", centering)
    x = np.linspace(2, 3, 8) if centering == "node" else 2 + (np.arange(8) + 0.5) / 8
    vectors = vtk_to_numpy(data.GetVectors()).reshape(6, 8, 3)
    assert grid.GetOrigin() == (2, -1, 0)
    assert abs(vectors[..., 0] + 2 * x).max() < 1e-10
    assert abs(vectors[..., 1] + 5).max() < 1e-10


@pytest.mark.parametrize(("centering", "count"), [("node", 5), ("cell", 7)])
def test_k_on_faces_conducts_in_series(cli, centering, count):
    k = np.arange(1.0, count + 1)
    np.save("k.npy", np.tile(k, (4, 1)))
    result = cli.json(
        f"--face-kx k.npy --centering {centering} --rhs 0 --bc y=neumann --bc xlo=dirichlet:1 "
        "--out-flux q.npz"
    )
    widths = np.full(5, 1 / 5) if centering == "node" else np.array([1, 2, 2, 2, 2, 2, 1]) / 12
    assert result["shape"] == [4, 6]
    assert np.load("q.npz")["x"] == pytest.approx(np.full((4, count), 1 / sum(widths / k)))
    assert np.load("q.npz")["y"].shape == (count - 2, 6)
    assert zipfile.ZipFile("q.npz").testzip() is None


def test_formulas_are_evaluated_where_their_values_belong(cli):
    edges = np.linspace(0, 1, 8) ** 2
    np.savetxt("x.txt", edges)
    np.save("k.npy", np.tile(1 + edges, (5, 1)))
    np.save("a.npy", [1, 1, 3, 3, 3])
    flags = "--centering cell --rhs x"
    cli.text(f"{flags} --grid-x x.txt --face-kx k.npy --bc xhi=robin:a.npy:y --out a.npy")
    cli.text(
        f"{flags} --n 7x5 --grid-x s^2 --face-kx 1+x --bc 'xhi=robin:(y<0.4 ? 1 : 3):y' --out b.npy"
    )
    assert np.load("a.npy") == pytest.approx(np.load("b.npy"), rel=1e-12)


def test_a_study_shows_second_order_on_a_graded_grid(cli):
    rows = cli.json("study order --n 129 --grid-x '0.3+s+s^2' --origin 0,0.2")["rows"]
    assert rows[-1]["order_max"] == pytest.approx(2, abs=0.01)


def test_a_built_in_solution_is_not_claimed_where_it_does_not_hold(cli):
    for flags in ("--coordinates cylindrical", "--surface x-0.3", "--face-kx 1+x"):
        assert "error_max" not in cli.json(f"--n 17 {flags}")


def test_the_heat_map_has_true_proportions_lines_and_outlines(cli):
    cli.text("--n 200x9 --grid-x s^3 --rhs 0 --bc all=dirichlet:x --out u.png")
    row = np.asarray(Image.open("u.png").convert("L"), int)[300]
    lines = np.flatnonzero((row[1:-1] > row[:-2] + 25) & (row[1:-1] >= row[2:]) & (row[1:-1] < 250))
    assert np.median(np.diff(lines)) == 640 / 20
    cli.text("--n 33 --rhs 1 --surface '(x-0.5)^2+(y-0.5)^2-0.04' --out u.png")
    y, x = np.nonzero(np.asarray(Image.open("u.png")).sum(axis=2) == 0)
    assert abs(np.hypot(x - x.mean(), y - y.mean()) - 0.2 * 640).max() < 2


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--n 5 --grid-x 's*(1-s)'", "--grid-x must increase, but has 0.1875 at index 3"),
        ("--n 5 --grid-y 'log(s)'", "--grid-y is -inf at index 0"),
        ("--n 5 --grid-x x", "not a number, a file or a valid formula"),
        ("--n 4 --centering cell --grid-x four.txt", "must have shape (5,): the edges"),
        ("--n 4 --face-ky four.txt", "the faces across y have shape (3, 4)"),
        ("--n 5x5 --grid-z s", "--grid-z names the z axis"),
        ("--n 5 --origin 1,2,3", "--origin has 3 values"),
        ("--n 5 --origin 1,,3", "one to three finite numbers"),
        ("--n 5 --origin -1 --coordinates cylindrical", "must not be negative"),
        ("--n 5x5x5 --coordinates spherical", "1 or 2 dimensions"),
        ("--n 5 --gradient 1", "periodic"),
        ("--n 5 --bc xlo=robin:y-0.5:0", "xlo"),
        ("--n 5 --grid-x s^2 --out u.vti", "use .vtr"),
        ("--n 5 --out-flux q.npy", ".npz, .vti or .vtr"),
    ],
)
def test_refusals(cli, flags, message):
    Path("four.txt").write_text("0 1 2.5 3")
    assert message in cli.error(flags)
