"""Volumes as the programs of their own formats write them."""

import gzip
import itertools
import time
from pathlib import Path

import gridData
import mrcfile
import nibabel
import nrrd
import numpy as np
import pytest
import SimpleITK
import tifffile
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonDataModel import vtkImageData, vtkRectilinearGrid
from vtkmodules.vtkIOXML import vtkXMLImageDataWriter, vtkXMLRectilinearGridWriter

VOLUME = np.arange(60).reshape(3, 4, 5)
SPACING = (0.5, 2.0, 3.0)


@pytest.fixture
def check(cli, read):
    def check_file(name, values=VOLUME, spacing=SPACING):
        assert np.array_equal(read(name), values), name
        voxel = cli.json(f"effective {name} --k 1 --axis x")["voxel"]
        assert tuple(voxel.values()) == pytest.approx(spacing), name

    return check_file


def write_with_itk(name, values=VOLUME, is_compressed=False):
    image = SimpleITK.GetImageFromArray(values)
    image.SetSpacing(SPACING[: values.ndim])
    SimpleITK.WriteImage(image, name, is_compressed)
    return name


@pytest.mark.parametrize("extension", ["mhd", "mha", "nrrd", "nhdr", "nii", "nii.gz", "mrc"])
def test_what_simpleitk_writes(check, extension):
    Path("folder").mkdir()
    types = ("u1", "i2", "u2", "f4") + ("i1", "u4", "i8", "f8") * (extension != "mrc")
    for kind, is_compressed in zip(types, itertools.cycle((False, True))):
        check(write_with_itk(f"folder/a.{extension}", VOLUME.astype(kind), is_compressed))
    check(write_with_itk(f"b.{extension}", np.float32(VOLUME[0])), VOLUME[0], SPACING[:2])


def test_a_metaimage_that_is_big_endian_and_skips_a_header(check):
    Path("a.bin").write_bytes(b"1234567" + VOLUME.astype(">u2").tobytes())
    for skipped in (7, -1):
        lines = ["NDims = 3", "DimSize = 5 4 3", "ElementSize = 0.5 2 3", f"HeaderSize = {skipped}"]
        lines += [
            "ElementByteOrderMSB = True",
            "ElementType = MET_USHORT",
            "ElementDataFile = a.bin",
        ]
        Path("a.mhd").write_bytes("\r\n".join(lines).encode())
        check("a.mhd")


@pytest.mark.parametrize("encoding", ["raw", "gzip", "bzip2", "ascii"])
def test_what_pynrrd_writes(check, encoding):
    turned = np.array([[0, 0.5, 0], [-2, 0, 0], [0, 0, 3]])
    for kind, geometry in (
        (">i2", {"spacings": SPACING}),
        ("<f4", {"space": "left-posterior-superior", "space directions": turned}),
    ):
        nrrd.write("a.nrrd", VOLUME.astype(kind).T, {"encoding": encoding, **geometry})
        check("a.nrrd")


@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image])
def test_what_nibabel_writes(cli, check, kind):
    for name, order in (("a.nii", ">"), ("a.nii.gz", "<"), ("b.nii.gz", ">")):
        header = kind.header_class(endianness=order)
        header.set_data_dtype("u1" if name == "a.nii" else "i2")
        image = kind(VOLUME.T.astype(header.get_data_dtype()), np.diag([*SPACING, 1]), header)
        image.header.set_slope_inter(0.25, -3)
        image.header.set_xyzt_units("micron")
        nibabel.save(image, name)
        check(name, 0.25 * VOLUME - 3)
    found = cli.json("effective a.nii --k 'g<0'")
    assert (found["porosity"], found["unit"]) == (12 / 60, "um")


def test_what_mrcfile_writes(check):
    for kind, name in (("i1", "a.mrc"), (">i2", "a.map"), ("f2", "a.rec"), (">f4", "a.mrc.gz")):
        packing = "gzip" if name.endswith("gz") else None
        with mrcfile.new(name, VOLUME.astype(kind), compression=packing) as file:
            file.voxel_size = SPACING
            file.set_extended_header(np.zeros(24, "V1"))
        check(name)


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_an_mrc_files_columns_may_be_any_axis(check, order):
    stored = VOLUME.T.transpose(order[::-1]).astype("i2")
    with mrcfile.new("a.mrc", np.ascontiguousarray(stored)) as file:
        file.header.mapc, file.header.mapr, file.header.maps = np.add(order, 1)
        file.header.mx, file.header.my, file.header.mz = VOLUME.shape[::-1]
        file.voxel_size = SPACING
    check("a.mrc")


def test_opendx_has_z_fastest(check):
    grid = gridData.Grid(VOLUME.T.astype(float), origin=(1, 2, 3), delta=SPACING)
    for name in ("a.dx", "a.dx.gz"):
        grid.export(name, file_format="dx")
        check(name)
    head = Path("a.dx").read_text().partition("data follows")[0] + "binary data follows\n"
    Path("a.dxbin").write_bytes(head.encode() + VOLUME.T.astype("<f8").tobytes() + b"\nobject")
    check("a.dxbin")


def vtk_grid(is_image, in_cells, kind):
    grid = vtkImageData() if is_image else vtkRectilinearGrid()
    corners = [n + in_cells for n in VOLUME.shape[::-1]]
    grid.SetDimensions(corners)
    if is_image:
        grid.SetSpacing(SPACING)
    for name, n, step in zip("XYZ", corners, SPACING, strict=True) if not is_image else ():
        getattr(grid, f"Set{name}Coordinates")(numpy_to_vtk(step * np.arange(n), deep=True))
    values = numpy_to_vtk(VOLUME.astype(kind).ravel(), deep=True)
    values.SetName("k")
    (grid.GetCellData() if in_cells else grid.GetPointData()).AddArray(values)
    return grid


@pytest.mark.parametrize("mode", ["Ascii", "Binary", "Appended", "Raw"])
def test_what_vtk_writes(check, mode):
    for is_image, is_compressed, is_plain in itertools.product((True, False), repeat=3):
        writer = vtkXMLImageDataWriter() if is_image else vtkXMLRectilinearGridWriter()
        writer.SetFileName("a.vti" if is_image else "a.vtr")
        writer.SetInputData(vtk_grid(is_image, is_plain, "u1" if is_plain else "f4"))
        getattr(writer, f"SetDataModeTo{mode.replace('Raw', 'Appended')}")()
        writer.SetEncodeAppendedData(mode != "Raw")
        (writer.SetCompressorTypeToZLib if is_compressed else writer.SetCompressorTypeToNone)()
        writer.SetBlockSize(32)
        if not is_plain:
            writer.SetByteOrderToBigEndian()
            writer.SetHeaderTypeToUInt64()
        writer.Write()
        check(writer.GetFileName())


@pytest.mark.parametrize("grid", ["--n 9", "--n 6x5x4 --centering cell", "--n 7 --dim 1"])
def test_the_programs_own_files_come_back(cli, read, grid):
    cli.text(f"{grid} --rhs x --out a.npy --out a.vti --out a.vtr --out-flux a.vti")
    assert np.array_equal(read("a.vti"), np.load("a.npy"))
    assert np.array_equal(read("a.vtr:u"), np.load("a.npy"))


def test_uneven_spacing_is_noted_and_can_be_used(cli, read):
    cli.text("--n 9 --grid-x s^2 --rhs 1 --out a.vtr")
    assert "unevenly spaced" in cli.text("--rhs a.vtr")
    assert "unevenly spaced" in cli.error("effective a.vtr --k 1")
    assert read("a.vtr:x") == pytest.approx(np.linspace(0, 1, 9) ** 2)


def test_npz_by_name_and_raw_after_a_header(cli, check, read):
    np.savez_compressed("a.npz", k=VOLUME.T.copy().T, u1=-VOLUME)
    np.savez("b.npz", VOLUME)
    for name, values in (("a.npz:k", VOLUME), ("a.npz:u1", -VOLUME), ("b.npz", VOLUME)):
        check(name, values, (1, 1, 1))
    assert "holds the arrays k, u1" in cli.error("--rhs a.npz")
    Path("a.raw").write_bytes(b"123" + VOLUME.astype(">i2").tobytes())
    assert np.array_equal(read("a.raw:>i2:skip=3", "--n 5x4x3"), VOLUME)


def test_an_ome_stack_has_a_voxel_size_and_a_plain_solve_notes_it(cli, check):
    sizes = {f"PhysicalSize{axis}": size for axis, size in zip("XYZ", SPACING, strict=True)}
    metadata = {"axes": "ZYX", **sizes}
    tifffile.imwrite("a.ome.tif", np.uint8(VOLUME), photometric="minisblack", metadata=metadata)
    check("a.ome.tif")
    assert "voxels of 0.5 x 2 x 3 um, but the box has sides of 1" in cli.text("--rhs a.ome.tif")
    assert "voxels of" not in cli.text("--rhs a.ome.tif --length 1,2,3")


@pytest.mark.parametrize("extension", ["mha", "nrrd", "nii", "nii.gz", "mrc"])
def test_a_file_that_is_cut_off_is_refused(cli, extension):
    noise = np.random.default_rng(1).random((8, 8, 8), np.float32)
    for is_compressed in (False, True):
        path = Path(write_with_itk(f"a.{extension}", noise, is_compressed))
        path.write_bytes(path.read_bytes()[:-100])
        assert "cut off" in cli.error(f"--rhs {path}")


def test_a_header_that_claims_too_much_is_refused_at_once(cli):
    metaimage = "NDims = 3\nDimSize = 90000 90000 90000\nElementType = MET_UCHAR\n"
    files = {
        "a.mha": f"{metaimage}ElementDataFile = LOCAL\nabc",
        "b.mha": f"{metaimage}CompressedData = True\nElementDataFile = LOCAL\nabc",
        "a.nrrd": "NRRD0004\ntype: uchar\ndimension: 3\nsizes: 9000 90000 90000\nencoding: gz\n\na",
        "b.nrrd": "NRRD0004\ntype: uchar\ndimension: 3\nsizes: 1200 1200 1200\nencoding: raw\n\na",
        "a.dx": "object 1 class gridpositions counts 90000 90000 90000\n"
        "object 3 class array type double rank 0 items 729000000000000 data follows\n1 2 3",
    }
    for name, text in files.items():
        Path(name).write_text(text)
        start = time.monotonic()
        assert any(cause in cli.error(f"--rhs {name}") for cause in ("cut off", "bytes of memory"))
        assert time.monotonic() - start < 10


def test_what_is_no_plain_box_of_numbers_is_refused(cli):
    colours = SimpleITK.GetImageFromArray(np.zeros((3, 4, 5, 3), np.uint8), isVector=True)
    for name, cause in (("a.mha", "3 channels"), ("a.nrrd", "3 channels"), ("a.nii", "")):
        SimpleITK.WriteImage(colours, name)
        assert cause in cli.error(f"--rhs {name}")
    sheared = {"space dimension": 3, "space directions": [[1, 0, 0], [1, 1, 0], [0, 0, 1]]}
    nrrd.write("b.nrrd", np.uint8(VOLUME), sheared)
    assert "right angles" in cli.error("--rhs b.nrrd")
    Path(write_with_itk("c.mhd", np.uint8(VOLUME))).with_suffix(".raw").unlink()
    assert "c.raw, which is missing" in cli.error("--rhs c.mhd")


@pytest.mark.parametrize(
    ("name", "called"),
    [
        ("a.h5", "HDF5"),
        ("a.jpg", "JPEG"),
        ("a.bmp", "BMP"),
        ("a.dcm", "DICOM"),
        ("a.vtk", "legacy VTK"),
    ],
)
def test_other_formats_are_refused_by_name(cli, name, called):
    data = Path(write_with_itk(name, np.uint8(VOLUME[0]))).read_bytes()
    Path("nameless.dat").write_bytes(data)
    Path("packed.gz").write_bytes(gzip.compress(data))
    for path in (name, "nameless.dat", "packed.gz"):
        assert called in cli.error(f"--rhs {path}")


def test_a_table_may_begin_like_a_bmp(read):
    Path("a.csv").write_text("BMI,BMX\n1.5,2.5\n3.5,4.5\n")
    assert read("a.csv").tolist() == [[1.5, 2.5], [3.5, 4.5]]
