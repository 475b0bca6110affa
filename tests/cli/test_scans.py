"""Images, stacks, folders and bare volumes, against what tifffile and Pillow read back."""

import re
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

VOLUME = np.random.default_rng(1).integers(0, 250, (8, 20, 19), np.uint8)
RED_AND_BLUE = [255, 0, 0, 0, 0, 255]
MASK = np.arange(35).reshape(5, 7) % 3 == 0


@pytest.mark.parametrize("mode", ["1", "L", "P", "RGB", "RGBA"])
@pytest.mark.parametrize("name", ["a.png", "a.tif"])
def test_black_and_white_images_are_masks(read, mode, name):
    Image.fromarray(MASK).convert("L").convert(mode).save(name)
    assert np.array_equal(read(name), MASK)


def test_grey_images_keep_their_levels(read, cli):
    levels = np.arange(35, dtype=np.uint16).reshape(5, 7) * 1000
    Image.fromarray(levels).save("a.png")
    assert np.array_equal(read("a.png"), levels)
    Image.new("RGBA", (4, 4)).save("a.png")
    assert "transparent" in cli.error("--k a.png")


@pytest.mark.parametrize("dtype", ["u1", ">u2", "i2", "f4", "f8"])
@pytest.mark.parametrize(
    "layout",
    [{}, {"tile": (16, 16)}, {"compression": "zlib", "rowsperstrip": 3}, {"bigtiff": True}],
)
def test_tiff_stacks(read, dtype, layout):
    stack = (np.arange(5 * 20 * 19).reshape(5, 20, 19) % 101).astype(dtype)
    tifffile.imwrite("a.tif", stack, photometric="minisblack", **layout)
    assert np.array_equal(read("a.tif"), stack)


@pytest.mark.parametrize("dtype", ["?", "u1", ">u2", "f4"])
@pytest.mark.parametrize(
    "form",
    [
        {},
        {"photometric": "miniswhite"},
        {"truncate": True},
        {"truncate": True, "imagej": True},
        {"truncate": True, "imagej": True, "metadata": {"axes": "ZYX"}},
        {"imagej": True},
        {"ome": True},
        {"ome": True, "bigtiff": True, "metadata": {"axes": "ZYX"}},
        {"volumetric": True},
        {"volumetric": True, "tile": (2, 16, 16)},
        {"volumetric": True, "tile": (3, 16, 16), "compression": "zlib"},
        {"metadata": None},
    ],
    ids=str,
)
def test_every_layer_has_its_stored_values(read, dtype, form):
    is_plain = not form.keys() & {"imagej", "truncate", "compression"}
    volume = (
        VOLUME.astype(dtype) if dtype != "?" else (VOLUME > 99).astype("?" if is_plain else "u1")
    )
    tifffile.imwrite("a.tif", volume, **form)
    assert np.array_equal(read("a.tif"), tifffile.imread("a.tif"))
    assert np.array_equal(read("a.tif"), volume)


def test_appended_pages_count_and_thumbnails_do_not(read):
    with tifffile.TiffWriter("a.tif") as file:
        file.write(VOLUME[0, ::2, ::2], subfiletype=1)
        for layer in VOLUME:
            file.write(layer)
            file.write(layer[::2, ::2], subfiletype=1)
    assert np.array_equal(read("a.tif"), VOLUME)


@pytest.mark.parametrize("form", [{"imagej": True}, {"ome": True}, {}], ids=str)
def test_channels_and_frames_must_be_picked(cli, read, form):
    def save(values, axes):
        tifffile.imwrite("a.tif", values, metadata={"axes": axes}, **form)

    both = np.stack([VOLUME, VOLUME + 1], axis=1)
    save(np.stack([both, both + 2, both + 4]), "TZCYX")
    assert "2 channels and 3 time frames" in cli.error("--k a.tif")
    assert "3 time frames" in cli.error("--k a.tif:channel=1")
    assert "no channel 3" in cli.error("--k a.tif:channel=3:frame=1")
    assert "count from 1" in cli.error("--k a.tif:channel=0")
    assert np.array_equal(read("a.tif:frame=3:channel=2"), VOLUME + 5)
    save(VOLUME[:2], "CYX")
    assert "2 channels" in cli.error("--k a.tif")
    save(VOLUME, "TYX")
    assert "8 time frames" in cli.error("--k a.tif")
    assert np.array_equal(read("a.tif:frame=all"), VOLUME)


def test_what_may_be_layers_or_colours_is_not_guessed(cli, read):
    tifffile.imwrite("a.tif", VOLUME.reshape(4, 2, 20, 19), photometric="minisblack")
    assert "more than 3 dimensions" in cli.error("--k a.tif")
    tifffile.imwrite("a.tif", VOLUME[:3], photometric="rgb", planarconfig="separate")
    assert "may be layers" in cli.error("--k a.tif")
    assert np.array_equal(read("a.tif:channel=all"), VOLUME[:3])
    brightness = np.tensordot([0.299, 0.587, 0.114], VOLUME[:3], 1)
    assert read("a.tif", "--n 19x20") == pytest.approx(brightness)
    tifffile.imwrite("a.tif", VOLUME[:2], photometric="minisblack", planarconfig="separate")
    assert "2 channels" in cli.error("--k a.tif")
    assert np.array_equal(read("a.tif:channel=2"), VOLUME[1])
    first, *rest = map(Image.fromarray, VOLUME)
    first.save("a.png", save_all=True, append_images=rest)
    assert "8 frames" in cli.error("--k a.png")


@pytest.mark.parametrize("name", ["a.png", "a.tif"])
def test_palettes_and_colours(read, name):
    labels = Image.fromarray(MASK.astype(np.uint8))
    labels.putpalette(RED_AND_BLUE)
    labels.save(name)
    assert np.array_equal(read(name), MASK)
    labels.putpalette([200] * 3 + [30] * 3)
    labels.save(name)
    assert np.array_equal(read(name), np.where(MASK, 30, 200))
    Image.fromarray(np.dstack(VOLUME[:3])).save(name)
    assert np.array_equal(read(name + ":channel=2"), VOLUME[1])
    Image.fromarray(VOLUME[0]).convert("LA").save(name)
    assert np.array_equal(read(name), VOLUME[0])


@pytest.mark.parametrize("compression", ["tiff_lzw", "packbits", "jpeg", "group4"])
def test_compressed_pages(read, compression):
    picture = Image.fromarray(VOLUME[0] > 99 if compression == "group4" else VOLUME[0])
    picture.save("a.tif", compression=compression)
    assert np.array_equal(read("a.tif"), np.asarray(Image.open("a.tif")))


def packed_rows(levels, bits):
    digits = levels[..., None] >> np.arange(bits)[::-1] & 1
    return np.packbits(digits.reshape(len(levels), -1), axis=1)


def write_png(width, height, bits, rows):
    data = zlib.compress(b"".join(b"\0" + row.tobytes() for row in rows))
    chunks = [b"IHDR" + struct.pack(">IIB4x", width, height, bits), b"IDAT" + data, b"IEND"]
    framed = (struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    Path("a.png").write_bytes(b"\x89PNG\r\n\x1a\n" + b"".join(framed))


def overwrite_tags(**values):
    with tifffile.TiffFile("a.tif", mode="r+b") as file:
        for tag, value in values.items():
            file.pages[0].tags[tag].overwrite(value)


@pytest.mark.parametrize("bits", [2, 4, 12])
def test_few_bits_are_not_stretched(read, bits):
    levels = VOLUME[0].astype(int) * 15 % 2**bits
    tifffile.imwrite("a.tif", packed_rows(levels, bits), metadata=None)
    overwrite_tags(ImageWidth=19, BitsPerSample=bits)
    assert np.array_equal(read("a.tif"), levels)
    if bits < 8:
        write_png(19, 20, bits, packed_rows(levels, bits))
        assert np.array_equal(read("a.png"), levels)


def test_a_header_that_claims_too_much_is_refused_at_once(cli):
    write_png(10**6, 10**6, 8, [])
    assert "bytes of memory" in cli.error("--k a.png")
    tifffile.imwrite("a.tif", VOLUME[0], metadata=None)
    overwrite_tags(ImageWidth=10**6, ImageLength=10**6, RowsPerStrip=10**6)
    assert "bytes of memory" in cli.error("--k a.tif")
    tifffile.imwrite("a.tif", VOLUME[0], description="ImageJ=1\nimages=9999999", metadata=None)
    assert "9999999 planes, but is cut off" in cli.error("--k a.tif")


@pytest.mark.parametrize(
    "form",
    [{"truncate": True, "imagej": True}, {"ome": True}, {"volumetric": True, "tile": (2, 16, 16)}],
    ids=str,
)
def test_damaged_stacks_never_crash(cli, form):
    tifffile.imwrite("a.tif", VOLUME[:5, :2, :5], **form)
    whole, random = np.fromfile("a.tif", np.uint8), np.random.default_rng(2)
    for _ in range(150):
        damaged = whole.copy()
        damaged[random.integers(4, 330, 2)] = random.integers(0, random.choice([5, 256]), 2)
        damaged.tofile("a.tif")
        assert cli.run("--k a.tif --n 2x2x2").returncode == 2


def test_one_line_says_what_was_read(cli):
    tifffile.imwrite("a.tif", (VOLUME > 99).astype(np.uint8) * 255)
    line = "a.tif: shape (8, 20, 19), uint8, from 0 to 255; black and white as 0 and 1\n"
    assert line in cli.text("--k a.tif")
    assert line in cli.run("--k a.tif --json").stderr


@pytest.mark.parametrize("extension", ["png", "TIF"])
def test_a_folder_is_its_images_in_natural_order(cli, read, extension):
    Path("scan/old.png").mkdir(parents=True)
    assert "holds no .png" in cli.error("--k scan")
    volume = VOLUME.copy()
    volume[3] = 255  # no mask by itself
    for number, layer in enumerate(volume, 6):
        Image.fromarray(layer).save(f"scan/run2_{number}.{extension}")
    for name in ("Thumbs.db", "notes.txt", f"._run2_6.{extension}"):
        Path("scan", name).write_text("not a slice")
    assert np.array_equal(read("scan"), volume)
    assert "numbered" not in cli.run("--k scan/").stderr
    Path(f"scan/run2_10.{extension}").unlink()
    assert "not evenly numbered" in cli.run("--k scan").stderr
    Image.fromarray(volume[0, :5]).save("scan/view.png")
    assert "view.png has shape (5, 19)" in cli.error("--k scan")


@pytest.mark.parametrize("dtype", ["u1", "<u2", ">i2", ">f4", "float64"])
def test_bare_volumes(cli, read, dtype):
    VOLUME.astype(dtype).tofile("a.raw")
    assert np.array_equal(read(f"a.raw:{dtype}", "--n 19x20x8"), VOLUME)
    assert "give --n" in cli.error(f"--k 'a.raw:{dtype}'")
    assert "(3040,), but the grid has shape (9, 20, 19)" in cli.error(
        f"--k 'a.raw:{dtype}' --n 19x20x9"
    )
    assert "needs its type" in cli.error("--k a.raw --n 19x20x8")
    assert "'u3' is not a type" in cli.error("--k a.raw:u3 --n 19x20x8")


def test_files_are_variables_of_every_formula(cli, read):
    tifffile.imwrite("a.tif", VOLUME)
    np.save("b.npy", np.asfortranarray(VOLUME[::-1]))
    fields = "--field g=a.tif --field b_2=b.npy"
    assert np.array_equal(
        read("g<90 ? b_2 : -1", fields), np.where(VOLUME < 90, VOLUME[::-1], -1.0)
    )
    x = (np.arange(19) + 0.5) / 19
    assert np.array_equal(read("g^2", "--field g=a.tif"), VOLUME**2.0)
    assert read("g+x", "--field g=a.tif") == pytest.approx(VOLUME + x)
    np.save("k.npy", VOLUME + 1.0)
    for flags in ("--centering node", "--centering cell --bc y=periodic", "--bc y=periodic"):
        expected = cli.json(f"{flags} --rhs 0 --k k.npy --bc xhi=dirichlet:k.npy")["flux"]
        for k in ("--k g+1", "--k g+1 --face-ky g+1"):
            result = cli.json(f"{flags} {fields} --rhs 0 {k} --bc xhi=dirichlet:g+1")
            assert result["flux"] == pytest.approx(expected, rel=1e-6)
    assert "'x' is taken" in cli.error("--field x=a.tif")
    assert "NAME=FILE" in cli.error("--field a.tif")
    assert "but the grid has shape" in cli.error("--field g=a.tif --n 5")


def test_the_readmes_route_from_a_scan_to_its_conductivity(cli, root):
    flags = re.search(r"mg_gpu (effective .*?)\n\n", (root / "README.md").read_text(), re.DOTALL)[1]
    scan = np.full((10, 10, 10), 170, np.uint8)
    scan[:, :3] = 0
    tifffile.imwrite("scan.tif", scan)
    assert cli.json(flags)["k_eff"]["x"] == pytest.approx(0.3 + 0.007)
