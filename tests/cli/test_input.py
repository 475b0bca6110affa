"""Fields from files and formulas."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

TABLE = np.array([[1.5, -2.0, 300.0], [0.25, 5.0, 6e-5]])


@pytest.mark.parametrize(
    "dtype",
    ["<f8", ">f8", "<f4", ">f2", "g", "i1", ">i2", "<i4", ">i8", "u1", "<u2", ">u4", "<u8", "?"],
)
@pytest.mark.parametrize("order", "CF")
def test_npy_of_any_type_and_order(read, dtype, order):
    values = (np.arange(24).reshape(2, 3, 4) * 1.25 - (0 if "u" in dtype else 5)).astype(
        dtype, order
    )
    np.save("a.npy", values)
    assert np.array_equal(read("a.npy"), values.astype(float))


@pytest.mark.parametrize("version", [(2, 0), (3, 0)])
def test_later_npy_versions(read, version):
    with open("a.npy", "wb") as file:
        np.lib.format.write_array(file, TABLE, version)
    assert np.array_equal(read("a.npy"), TABLE)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (np.ones((3, 3), complex), "'<c16'"),
        (np.array(["a"]), "only real"),
        (np.ones(3, [("a", float)]), "records"),
        (np.ones((2, 2, 2, 2)), "more than 3 dimensions"),
        (np.ones((0, 3)), "no values"),
        (np.ones((3, 4)), "has shape (3, 4), but the grid has shape (4, 3)"),
    ],
)
def test_unusable_npy(cli, values, cause):
    np.save("a.npy", values)
    assert cause in cli.error("--n 3x4 --rhs a.npy")


SAVED_AS = {
    "plain": b"1.5,-2,300\n0.25,5,6e-5\n",
    "Windows, no last line end": b"\xef\xbb\xbf1.5,-2,300\r\n0.25,5,6e-5",
    "old Mac": b"1.5,-2,300\r0.25,5,6e-5\r",
    "UTF-16 with tabs": "1.5\t-2\t300\r\n0.25\t5\t6e-5\r\n".encode("utf-16"),
    "UTF-16 without a mark": "1.5\t-2\t300\n0.25\t5\t6e-5\n".encode("utf-16-be"),
    "German": "sep=;\nDurchl\u00e4ssigkeit 2024;;\na;b;c\n1,5;-2;300\n;;\n0,25;5;6E-05\n".encode(
        "cp1252"
    ),
    "decimal commas and spaces": b"1,5 -2,0 300,0\n0,25 5,0 6,0e-5\n",
    "quoted decimal commas": b'"1,5","-2","300"\n"0,25","5","0,00006"\n',
    "Fortran": b" Run 12 of 30\n\n  0.15D+01 -0.2d1  3.Q2\n  .25  1*5.  0.6-004\n",
    "MATLAB": b"% made by save\n  1.50e+00 -2.00e+00  3.00e+02\n  2.5e-01  5.0e+00  6.0e-05\n",
    "pandas": b",0,1,2\n0,1.5,-2.0,300.0\n1,0.25,5.0,6e-05\n",
    "R": b'"","V1","V2","V3"\n"1",1.5,-2,300\n"2",0.25,5,6e-05\n',
    "row labels": b"name,a,b,c\nfirst,1.5,-2,300\nsecond,0.25,5,6e-5\n",
    "away from the corner": b",,,,\n,1.5,-2,300,\n,0.25,5,6e-5,\n,,,,\n",
    "remarks": b"a,b,c,note\n1.5,-2,300,top row\n0.25,5,6e-5,\n",
    "remarks after spaces": b"1.5 -2 300 the row at the very top\n0.25 5 6e-5 # row 2\n",
    "typeset": "1.5, \u22122,\u00a0300\n+0.25, 5, 6e\u22125\n".encode(),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_tables_as_people_save_them(read, form):
    Path("a.csv").write_bytes(SAVED_AS[form])
    assert np.array_equal(read("a.csv"), TABLE)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2,3\n4,5\n7,8,9\n", "line 2 has 2 values, but line 1 has 3"),
        ("1,2,3\n\n4,5,6\n7,8", "line 4 has 2 values, but line 1 has 3; the file may be cut off"),
        ("1e0 2e0 3e0\n4e0 5e0 6.1", "cut off"),
        ("1,2,3\n4,,6\n", "line 2, column 2: the cell is empty"),
        (",2.5,3\n4,5,6\n7,8,9\n", "line 1, column 1: the cell is empty"),
        ("1,x,3\n4,5,6\n", "line 1, column 2: 'x' is not a number"),
        ("about 1.5\t2\t3\n4\t5\t6\n7\t8\t9\n", "line 1, column 1: 'about"),
        ("x,2.5,3\n4,5,6\n", "line 1, column 1: 'x' is not a number"),
        ("1,2,3\n#N/A,5,6\n", "line 2, column 1: '#N/A'"),
        ("1,2,3\n4,NaN,6\n", "line 2, column 2: 'NaN' is not a finite number"),
        ("1,5\n2,5\n3,5\n", "decimal comma or two whole numbers"),
        ("1,234\t2\n3\t4,567\n", "decimals or thousands"),
        ("1.234,5;2.5\n3;4\n", "thousands separators"),
        ("1,23.5;2\n3;4\n", "'1,23.5' is not a number"),
        ("1,2,top\n4,5,6\n", "line 1, column 3: 'top' is not a number"),
        ("1,2,3\n4,5,low\n", "line 2, column 3: 'low' is not a number"),
        ("1,2,NA\n4,5,NA\n", "'NA' is not a number"),
        ("1,top,3\n4,low,6\n", "'top' is not a number"),
        ("1.5;2\n3;4,5\n", "one decimal mark"),
        ("0,1,2\n1.5,2,3\n4,5,6\n", "may be a heading or data"),
        ("# shape: 2 2 2\n1.0,2.0\n3.0,4.0\n", "may be cut off"),
        ("only words\n", "no rows of numbers"),
        ("", "empty"),
    ],
)
def test_damaged_and_ambiguous_tables_are_refused(cli, text, cause):
    Path("a.csv").write_text(text)
    message = cli.error("--rhs a.csv")
    assert "a.csv" in message
    assert cause in message


def test_the_grids_size_settles_what_is_ambiguous(read):
    Path("a.txt").write_text("1,5\n2,5\n3,5\n")
    assert read("a.txt", "--dim 1 --n 3").tolist() == [1.5, 2.5, 3.5]
    assert read("a.txt", "--n 2x3").tolist() == [[1, 5], [2, 5], [3, 5]]
    Path("a.txt").write_text("0,1,2\n1.5,-2,300\n0.25,5,6e-5\n")
    assert np.array_equal(read("a.txt", "--n 3x2"), TABLE)
    assert read("a.txt", "--n 3").shape == (3, 3)


@pytest.mark.parametrize(
    "text",
    [
        '"1,234","12,345.5"\n999.25,"1,000,000"\n',
        "1,234\t12,345.5\n999.25\t1,000,000\n",
        "1,234 12,345.5\n999.25 1,000,000\n",
        "1.234;12.345,5\n999,25;1.000.000\n",
        "1\u202f234;12\u202f345,5\n999,25;1\u202f000\u202f000\n",
        "1 234\t12 345,5\n999,25\t1 000 000\n",
        "1'234;12'345.5\n999.25;1'000'000\n",
    ],
)
def test_thousands_separators_where_they_cannot_be_misread(read, text):
    Path("a.csv").write_text(text)
    assert read("a.csv").tolist() == [[1234, 12345.5], [999.25, 1e6]]


@pytest.mark.parametrize("delimiter", ", ")
def test_cells_of_three_digits_are_not_thousands(read, delimiter):
    Path("a.csv").write_text("100,200,300\n400,500,600\n".replace(",", delimiter))
    assert read("a.csv").tolist() == [[100, 200, 300], [400, 500, 600]]


@pytest.mark.parametrize("form", ["%.18e", "%.17g", "%.15g", "%.9e", "%.3f", "%.25f"])
def test_numbers_are_rounded_as_numpy_rounds_them(read, form):
    random = np.random.default_rng(1)
    values = random.normal(size=(200, 200)) * 10.0 ** random.integers(-30, 30, (200, 200))
    np.savetxt("a.txt", values, form)
    assert read("a.txt").tobytes() == np.loadtxt("a.txt").tobytes()


@pytest.mark.parametrize(("n", "shape"), [("9x4x5", (5, 4, 9)), ("6", (6, 6, 6)), ("12", (12, 12))])
@pytest.mark.parametrize(("width", "record"), [(1, 0), (3, 0), (7, 0), (999, 0), (5, 1)])
def test_a_list_fills_the_grid(read, n, shape, width, record):
    values = np.arange(np.prod(shape)).reshape(shape) + 0.5
    records = values.reshape(-1, shape[-1] if record else values.size)
    lines = [row[i : i + width] for row in records for i in range(0, len(row), width)]
    Path("a.dat").write_text("".join(" ".join(map(str, line)) + "\n" for line in lines))
    assert np.array_equal(read("a.dat", f"--n {n}"), values)


def test_a_grid_of_another_shape_is_not_a_list(cli):
    for shape in [(9, 4), (3, 12)]:
        np.savetxt("a.txt", np.ones(shape))
        assert "but the grid has shape (4, 9)" in cli.error("--n 9x4 --rhs a.txt")
    Path("a.txt").write_text("1 2 3\n4 5\n6 7 8 9\n")
    assert "line 2 has 2 values" in cli.error("--n 3 --rhs a.txt")


@pytest.mark.parametrize("name", ["a.npy", "a.png", "a.tif"])
def test_cut_off_files_are_refused(cli, name):
    noise = np.random.default_rng(1).integers(0, 255, (6, 30, 30), np.uint8)
    np.save("a.npy", noise)
    Image.fromarray(noise[0]).save("a.png")
    Image.fromarray(noise[0]).save(
        "a.tif", save_all=True, append_images=map(Image.fromarray, noise[1:])
    )
    whole = Path(name).read_bytes()
    for share in (0.3, 0.5, 0.95):
        Path(name).write_bytes(whole[: int(share * len(whole))])
        assert "cut off" in cli.error(f"--k {name}")


def test_formulas(read):
    z, y, x = np.meshgrid(
        *[(np.arange(n) + 0.5) * side / n for n, side in [(20, 3), (19, 2), (18, 1)]], indexing="ij"
    )
    for formula, expected in [
        ("sin(pi*x)*y^2 - z", np.sin(np.pi * x) * y**2 - z),
        ("-x^2 + log(e) + mod(floor(z), 2)", -(x**2) + 1 + np.floor(z) % 2),
        (
            "x >= 0.5 && y != 1 ? 1e3 : min(y, z)",
            np.where((x >= 0.5) & (y != 1), 1e3, np.minimum(y, z)),
        ),
    ]:
        assert read(formula, "--n 18x19x20 --length 1,2,3") == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize(
    ("formula", "column"),
    [("1 + sinn(x)", 4), ("x + z", 4), ("x = 1", 2), ("1,5", 1), ("2*(x+1", 6)],
)
def test_an_error_points_at_its_place_in_the_formula(cli, formula, column):
    _, shown, pointer = cli.error(f"--n 5 --rhs '{formula}'").splitlines()
    assert shown == "  " + formula
    assert pointer.index("^") == 2 + column
