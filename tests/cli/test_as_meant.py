"""Ordinary inputs that could be taken in a sense that the user did not mean."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image
from vtkmodules.vtkIOXML import vtkXMLImageDataReader

DRIVEN = "--centering cell --rhs 0 --bc all=neumann --bc xlo=dirichlet:1 --bc xhi=dirichlet:0"
SQUARE = "--origin -1,-1 --length 2 --rhs 0"


@pytest.mark.parametrize(
    ("flags", "key", "value", "rel"),
    [
        (
            "--dim 1 --n 20 --centering cell --grid-x 's<.5 ? 2e-4*s : 1e-4+2e-2*(s-.5)' "
            "--k 'x<1e-4 ? 3 : 400' --rhs 0 --bc xlo=dirichlet:1",
            "xlo",
            120000 / 7,
            1e-10,
        ),
        (
            f"--n 257 {SQUARE} --fixed-value 'x^2+y^2 <= 0.04' "
            "--surface 'min(sqrt(x^2+y^2)-0.2, 0.9-sqrt(x^2+y^2))'",
            "fixed_inflow",
            2 * np.pi / np.log(4.5),
            1e-4,
        ),
        (
            "--n 101 --rhs 0 --fixed 'x==0.35' --fixed-value 1 --bc y=neumann",
            "fixed_inflow",
            1 / 0.35 + 1 / 0.65,
            1e-7,
        ),
        (
            "--n 91 --origin -0.3 --length 0.9,1 --rhs 0 --fixed 'x==0 || x==0.07' "
            "--fixed-value 1 --bc y=neumann",
            "fixed_inflow",
            1 / 0.3 + 1 / 0.53,
            1e-6,
        ),
        (
            "--n 64 --length 1e-2,1e-7 --k 400 --rhs 0 --bc all=neumann "
            "--bc ylo=dirichlet:300 --bc xhi=neumann:1000",
            "ylo",
            -1e-4,
            1e-8,
        ),
        (
            "--dim 1 --n 1000 --centering cell --rhs 0 --k '0.7<x<0.8 ? 10 : 1' "
            "--bc xlo=dirichlet:1",
            "xlo",
            1 / 0.91,
            1e-9,
        ),
        (f"--n 8 --length 1,pi --tol 10**-12 {DRIVEN}", "xlo", np.pi, 1e-10),
    ],
)
def test_fluxes(cli, flags, key, value, rel):
    report = cli.json(flags)
    assert (report | report["flux"])[key] == pytest.approx(value, rel=rel)
    assert report["warning"] == ""


def test_k_on_faces_from_a_file_takes_uneven_cells_in_series(cli):
    np.save("k.npy", [1, 1e-4, 1])
    np.save("x.npy", [0, 10, 10.1, 20.1])
    report = cli.json(f"--field g=k.npy --face-kx g --grid-x x.npy {DRIVEN}")
    assert report["flux"]["xlo"] == pytest.approx(1 / 1020, rel=1e-10)


@pytest.mark.parametrize(
    ("bodies", "warning"),
    [
        ("--surface 'abs(x-0.51)-0.002'", "holds no point"),
        ("--fixed 'x==0.3'", "holds no point"),
        ("--surface 'abs(sqrt(x^2+y^2)-0.5)-0.002'", "thinner than the spacing"),
        ("--surface 'min(abs(0.8*x+0.6*y-0.1)-0.005, y+0.9)'", "thinner than the spacing"),
        ("--surface 'min(sqrt((x-0.007)^2+(y-0.006)^2)-0.001, y+0.9)'", "thinner than the spacing"),
        ("--surface 'abs(sqrt(x^2+y^2)-0.5)-0.02'", ""),
        ("--surface 'min(sqrt((x-0.31)^2+y^2), sqrt((x+0.31)^2+y^2))-0.3'", ""),
        ("--surface 'max(abs(0.8*x+0.6*y), abs(0.6*x-0.8*y))-0.4'", ""),
        ("--dim 3 --n 65 --surface 'sqrt(x^2+(y-0.013)^2+(z-1)^2)-0.61'", ""),
    ],
)
def test_a_body_that_the_grid_misses_gets_a_warning_and_no_other_does(cli, bodies, warning):
    found = cli.json(f"--n 129 {SQUARE} {bodies} --fixed-value 1")["warning"]
    assert warning in found
    assert bool(found) == bool(warning)


def test_rounding_in_a_source_does_not_drive_cells_of_tiny_k(cli):
    report = cli.json(
        "--n 128 --centering cell --bc all=periodic --out u.npy "
        "--k '(x-0.5)^2+(y-0.5)^2<0.01 ? 1e-20 : 1' "
        "--rhs 'abs(x-0.5)>0.25 ? sin(2*pi*x) : 0'"
    )
    assert report["warning"] == ""
    assert abs(np.load("u.npy")).max() == pytest.approx(0.0151867, rel=1e-5)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("0.2<x<=0.5", lambda x: (x > 0.2) & (x <= 0.5)),
        ("1>2*x>x+0.1>0.25 ? 3 : x**2", lambda x: np.where((x < 0.5) & (x > 0.15), 3, x**2)),
        (
            "max(0<x<0.3, 2*(0.6<(x<0.8 ? x : 0)<1))",
            lambda x: (x < 0.3) + 2 * (x > 0.6) * (x < 0.8),
        ),
        ("x<0.2 or x>0.4 and x<0.7", lambda x: (x < 0.2) | (x > 0.4) & (x < 0.7)),
        ("mod(x-0.5, 0.4) - -x**2 + log(e)", lambda x: (x - 0.5) % 0.4 + x**2 + 1),
    ],
)
def test_formulas(read, formula, expected):
    assert read(formula, "--dim 1 --n 10") == pytest.approx(
        1.0 * expected((np.arange(10) + 0.5) / 10)
    )


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--k 'x<0.5 == y<0.5'", "two ways"),
        ("--k '(x<1) & (y<1)'", "write &&"),
        ("--rhs missing.nii", "No such file"),
        ("--k slices/", "No such file"),
        ("--length 1,x", "--length"),
    ],
)
def test_refusals_name_the_cause(cli, flags, cause):
    assert cause in cli.error(flags)


def test_a_wider_condition_after_a_narrower_one_gets_a_warning(cli):
    assert "xlo" in cli.json("--n 9 --rhs 0 --bc xlo=dirichlet:1 --bc all=neumann")["warning"]


def test_a_threshold_gets_the_stored_values_of_a_segmented_scan(cli, read):
    scan = np.random.default_rng(0).random((16, 16, 16)) > 0.5
    tifffile.imwrite("scan.tif", (255 * scan).astype(np.uint8))
    report = cli.json(f"--field g=scan.tif --k 'g<90 ? 1 : 0.01' {DRIVEN}")
    assert report["flux"]["xlo"] == pytest.approx(0.135111, rel=1e-5)
    for formula in ("g", "g==255", "g==1", "g>128 && x>0", "x>2 ? 0 : g"):
        assert np.array_equal(read(formula, "--field g=scan.tif"), scan)
    assert (
        "--k is 1 at every point" in cli.json(f"--field g=scan.tif --k 'g<300' {DRIVEN}")["warning"]
    )


def test_no_data_is_refused_until_the_user_says_what_stands_there(cli, read):
    raster = np.full((40, 60), 5, np.uint8)
    tifffile.imwrite("whole.tif", raster, extratags=[(42113, "s", 0, "255")])
    raster[8:32, 25:35] = 255
    tifffile.imwrite("k.tif", raster, extratags=[(42113, "s", 0, "255")])
    assert (read("whole.tif") == 5).all()
    assert ":nodata=" in cli.error(f"--k k.tif {DRIVEN}")
    assert cli.json(f"--k k.tif:nodata=0 {DRIVEN}")["flux"]["xlo"] == pytest.approx(
        3.0737, rel=1e-4
    )
    for gap, tag in [(np.finfo("f4").min, "-3.40282e+38"), (np.nan, "nan"), (-9999.9, "-9999.9")]:
        tifffile.imwrite("f.tif", np.float32([[1, gap], [3, 4]]), extratags=[(42113, "s", 0, tag)])
        assert read("2*g", "--field g=f.tif:nodata=7").tolist() == [[2, 14], [6, 8]]
    Path("map.asc").write_text(
        "ncols 3\nnrows 2\ncellsize 5\nNODATA_value -9999\n1 2 3\n4 -9999 6\n"
    )
    assert ":nodata=" in cli.error("--rhs map.asc")
    assert read("map.asc:nodata=5").tolist() == [[1, 2, 3], [4, 5, 6]]


@pytest.mark.parametrize("heading", ["x,y,k\n", "% X (m),Y (m),sigma (S/m)\n", ""])
def test_a_list_of_points_is_not_taken_for_a_grid(cli, heading):
    rows = [f"{x / 4},{y / 3},{1 + x * y}\n" for y in range(4) for x in range(5)]
    Path("k.csv").write_text(heading + "".join(sorted(rows, key=hash) if heading else rows))
    assert "a point in each row" in cli.error("--k k.csv")
    assert cli.json("--rhs k.csv --n 3x20")["shape"] == [20, 3]


@pytest.mark.parametrize("gap", ["\n", "# next layer\n"])
def test_text_with_gaps_between_its_layers_is_a_volume(read, gap):
    volume = np.random.default_rng(0).random((3, 4, 5)).round(3)
    Path("k.txt").write_text(
        gap.join("".join(" ".join(map(str, row)) + "\n" for row in layer) for layer in volume)
    )
    assert np.array_equal(read("k.txt"), volume)
    assert np.array_equal(read("k.txt", "--dim 2"), volume.reshape(12, 5))
    assert np.array_equal(read("k.txt", "--n 5x12"), volume.reshape(12, 5))


@pytest.mark.parametrize(
    "names",
    [
        "z_0.25mm z_0.5mm z_0.75mm z_1mm",
        "z_0.125 z_0.25 z_0.375 z_0.5",
        "z-3 z-2 z-1 z0 z1 z2",
        "z_-3 z_-2 z_-1",
        "-1.5 -0.5 0.5",
        "slice-8 slice-9 slice-10",
        "scan2.9 scan2.10 scan2.11",
    ],
)
def test_slices_are_in_the_order_of_their_numbers(cli, read, names):
    Path("slices").mkdir()
    for place, name in enumerate(names.split()):
        Image.new("L", (3, 2), 1 + place).save(f"slices/{name}.png")
    assert read("slices")[:, 0, 0].tolist() == list(range(1, len(names.split()) + 1))
    assert cli.json("--k slices")["warning"] == ""


def test_one_file_holds_u_and_the_fluxes(cli):
    cli.text("--n 9 --rhs 1 --out s.vti --out-flux ./s.vti --out u.npy")
    reader = vtkXMLImageDataReader()
    reader.SetFileName("s.vti")
    reader.Update()
    data = reader.GetOutput().GetPointData()
    assert data.GetArray("u").GetRange()[1] == np.load("u.npy").max()
    assert data.GetArray("flux").GetTuple3(40) == pytest.approx((0, 0, 0), abs=1e-8)
    assert data.GetArray("flux").GetTuple3(36)[0] < -0.3


def test_a_singular_shift_on_a_fixed_axis_is_not_used(cli):
    report = cli.json(
        "--n 129 --coordinates cylindrical --shift '1/x^2' --fixed 'x==0' "
        "--rhs 'sin(pi*y)*(3+pi^2*x*(1-x))' --exact 'x*(1-x)*sin(pi*y)'"
    )
    assert report["error_max"] < 2e-5


def test_a_solve_that_stalls_gives_no_figure(cli):
    done = cli.run(
        f"--n 60x40 --k '(abs(x-0.5)<0.1 && abs(y-0.5)<0.3) ? 1e36 : 1' {DRIVEN} --out u.npy"
    )
    assert abs(np.load("u.npy") - 0.5).max() < 0.5 or "wrong by any amount" in done.stderr


@pytest.mark.parametrize(
    "flags",
    [
        "--coordinates spherical --length 1,pi --rhs 1",
        "--centering cell --bc all=neumann --rhs 'x*y' --grid-x 'tanh(6*(2*s-1))' "
        "--grid-y 'tanh(6*(2*s-1))'",
    ],
)
def test_extreme_cells_are_solved_in_few_iterations_and_the_report_says_so(cli, flags):
    report = cli.json(f"--n 512 {flags}")
    assert report["iterations"] <= 40
    assert report["status"] == "converged" or report["message"].startswith("solved")


@pytest.mark.parametrize("tol", [2e-13, 1e-12, 1e-11])
def test_converged_means_an_estimate_of_20_tolerances(cli, tol):
    report = cli.json(f"--n 1025 --rhs 0 --bc xlo=dirichlet:1 --tol {tol}")
    assert (report["status"] == "converged") == (
        report["error_estimate"] <= 20 * tol and report["residual"] <= tol
    )
