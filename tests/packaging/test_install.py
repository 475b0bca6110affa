"""Programs built against the installed tree, or with the project inside their own."""

import os
import re
import subprocess

import pytest


def output(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def library(prefix):
    return next(prefix.glob("lib*/**/libmg_gpu.so"))


def build_consumer(root, folder, *definitions):
    output("cmake", "-S", root / "tests/packaging/consumer", "-B", folder, *definitions)
    output("cmake", "--build", folder, "--parallel", str(os.cpu_count()))
    return output(folder / "capacitor")


def test_find_package(root, prefix, tmp_path):
    assert "capacitance" in build_consumer(root, tmp_path, f"-DCMAKE_PREFIX_PATH={prefix}")


def test_find_package_with_mpi(root, prefix, tmp_path):
    if not (prefix / "include/mg_gpu_mpi.h").exists():
        pytest.skip("MPI is not installed")
    build_consumer(root, tmp_path, f"-DCMAKE_PREFIX_PATH={prefix}", "-DWITH_MPI=ON")
    assert "not found" not in output("ldd", tmp_path / "ranks", prefix / "bin/mg_gpu_mpi")


def test_find_package_with_fortran(root, prefix, tmp_path):
    if not (prefix / "include/mg_gpu.mod").exists():
        pytest.skip("there is no Fortran compiler")
    build_consumer(root, tmp_path, f"-DCMAKE_PREFIX_PATH={prefix}", "-DWITH_FORTRAN=ON")
    assert "step 3" in output(tmp_path / "projection")


def test_add_subdirectory_and_a_program_without_its_optional_libraries(root, tmp_path):
    without = [f"-DMG_GPU_WITH_{name}=OFF" for name in ("MUPARSER", "PNG", "TIFF")]
    assert "capacitance" in build_consumer(
        root, tmp_path, f"-DSOURCE={root}", "-DMG_GPU_CUDA=OFF", "-DMG_GPU_CLI=ON", *without
    )
    (tmp_path / "a.png").write_bytes(b"\x89PNG")
    (tmp_path / "a.tif").write_bytes(b"II*\0")
    for flags, package in [
        ("--rhs x", "libmuparser-dev"),
        ("--k a.png", "libpng-dev"),
        ("--out u.png", "libpng-dev"),
        ("--k a.tif", "libtiff-dev"),
    ]:
        done = subprocess.run(
            ["mg_gpu/mg_gpu", *flags.split()], cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == 2
        assert package in done.stderr


def test_pkg_config(root, library, tmp_path):
    environment = {
        **os.environ,
        "PKG_CONFIG_PATH": f"{library.parent}/pkgconfig",
        "LD_LIBRARY_PATH": str(library.parent),
    }
    flags = output("pkg-config", "--cflags", "--libs", "mg_gpu", env=environment).split()
    output(
        "cc",
        "-std=c11",
        "-pedantic-errors",
        root / "examples/capacitor.c",
        *flags,
        "-lm",
        "-o",
        tmp_path / "capacitor",
    )
    assert "capacitance" in output(tmp_path / "capacitor", env=environment)


def test_the_installed_program_runs(prefix):
    assert "converged" in output(prefix / "bin/mg_gpu", "--n", "33")


def test_the_library_exports_its_header_and_needs_nothing_of_nvidias(root, prefix, library):
    headers = "".join((prefix / "include" / h).read_text() for h in ("mg_gpu.h", "mg_gpu_ranks.h"))
    headers += (root / "include/mg_gpu_private.h").read_text()
    declared = set(re.findall(r"MG_GPU_API [^(]*?(mg_gpu_\w+)\(", headers))
    assert (
        set(output("nm", "-D", "--defined-only", "--format=just-symbols", library).split())
        == declared
    )
    dynamic = output("readelf", "-d", library)
    assert "[libmg_gpu.so.0]" in dynamic
    assert not re.search(r"libcu|libmpi|libpng|libtiff|libmuparser", dynamic)
