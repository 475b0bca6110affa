"""scripts/wheel, and its wheel in a new environment that has no compiler."""

import json
import os
import subprocess
import sys
import zipfile

import numpy as np
import pytest
import tifffile

pytestmark = [pytest.mark.slow, pytest.mark.timeout(1800)]


def test_the_wheel(root, build, cli, tmp_path):
    # Every other GPU only takes more minutes.
    settings = {"MG_GPU_BUILD": str(build / "for-wheel"), "CUDAARCHS": "75-real"}
    subprocess.run([root / "scripts/wheel", tmp_path], env=os.environ | settings, check=True)
    (wheel,) = tmp_path.glob("mg_gpu-*-manylinux*.whl")
    assert any("licenses/bundled/libtiff" in name for name in zipfile.ZipFile(wheel).namelist())
    subprocess.run([sys.executable, "-m", "venv", "new"], check=True)
    subprocess.run(["new/bin/pip", "install", f"{wheel}[cuda13]"], check=True)
    (packages,) = tmp_path.glob("new/lib/*/site-packages")
    assert (packages / "nvidia/cu13/lib/libcublas.so.13").exists()

    def run(*command):
        return subprocess.check_output(command, env={"PATH": str(tmp_path / "new/bin")}, text=True)

    report = json.loads(run("mg_gpu", "--n", "4097", "--json"))
    assert report["status"] == "converged"
    assert "has no CUDA back end" not in json.dumps(report)
    tifffile.imwrite("scan.tif", np.ones((5, 6, 7), np.uint8), compression="zlib")
    assert "converged" in run("mg_gpu", "--k", "scan.tif", "--rhs", "x*y", "--out", "u.png")
    assert run("python", "-c", "import mg_gpu; print(mg_gpu.solve(8, shape=3).u[1])") == "1.0\n"

    linked = subprocess.check_output(["ldd", *(packages / "mg_gpu").glob("*mg_gpu*")], text=True)
    for name in ("gomp", "muparser", "png", "tiff", "nifti", "teem", "zip"):
        lines = [line for line in linked.splitlines() if f"lib{name}" in line]
        assert lines, name
        assert all("mg_gpu.libs" in line for line in lines), lines
