"""Other compilers and processors give the same bytes."""

import os
import re
import subprocess

import numpy as np
import pytest

pytestmark = pytest.mark.slow
RUNNERS = {"clang": [], "aarch64": ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"]}
# The cross build has no formulas, so every field is a file.
CASES = [
    "--rhs plane.npy",
    "--rhs plane.npy --centering cell --bc x=periodic --bc y=neumann --shift 3",
    "--rhs plane.npy --method cycle --smoother jacobi",
    "--rhs 1 --k blocks.npy",
    "--rhs 1 --k plane.npy --bc xlo=robin:2:1",
    "--rhs plane.npy --coordinates cylindrical --bc all=open",
    "--rhs volume.npy",
    "--rhs 0 --k pores.npy --centering cell --bc y=neumann --bc xlo=dirichlet:1",
    "--rhs volume.npy --bc all=open",
]


@pytest.mark.parametrize("preset", RUNNERS)
def test_a_port(preset, root, build, cli, tmp_path):
    folder = build / preset
    environment = {name: value for name, value in os.environ.items() if name not in ("CC", "CXX")}
    subprocess.run(
        ["cmake", "--preset", preset, "-B", folder], cwd=root, env=environment, check=True
    )
    subprocess.run(["cmake", "--build", folder, "--parallel", str(os.cpu_count())], check=True)

    def run(flags):
        subprocess.run([*RUNNERS[preset], folder / "mg_gpu", *flags.split()], check=True)

    random = np.random.default_rng(1)
    np.save("plane.npy", random.random((150, 333)) ** 4)
    np.save("blocks.npy", np.kron(random.uniform(1, 100, (3, 4)), np.ones((50, 40))))
    np.save("volume.npy", random.random((21, 34, 40)))
    np.save("pores.npy", random.random((30, 31, 32)) > 0.4)
    for flags in CASES:
        cli.text(f"{flags} --backend cpu --out ours.npy")
        run(f"{flags} --out theirs.npy")
        assert np.load("theirs.npy").tobytes() == np.load("ours.npy").tobytes(), flags
    run("--verify")
    if preset == "aarch64":
        check_neon(folder)


def check_neon(folder):
    """The hot loops multiply whole vectors, and none fuses that with an addition."""
    for target, lanes in [("mg_gpu_baseline", "2d"), ("mg_gpu_baseline_single", "4s")]:
        for name in ("pass", "block_pass", "stencil_rows", "separable_rows"):
            (path,) = folder.glob(f"src/CMakeFiles/{target}.dir/**/{name}.c.o")
            code = subprocess.check_output(["aarch64-linux-gnu-objdump", "-d", path], text=True)
            vectors = len(re.findall(rf"\tfmul\tv\d+\.{lanes}", code))
            assert vectors > 40, path
            assert not re.search(r"\tf(n?madd|n?msub|mla|mls)\t", code), path
