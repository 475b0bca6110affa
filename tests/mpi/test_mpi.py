"""mg_gpu_mpi, the C example and the Python package on several ranks of this machine."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

# Open MPI's settings: as any user, with more ranks than cores, and within this machine.
ENVIRONMENT = os.environ | {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
}
SCAN = np.random.default_rng(1).integers(1, 250, (40, 21, 22), np.uint8)


@pytest.fixture
def mpirun(build, cli):
    if not (shutil.which("mpirun") and (build / "mg_gpu_mpi").exists()):
        pytest.skip("MPI is not installed")

    def run(ranks, flags, program=(build / "mg_gpu_mpi",), **variables):
        return subprocess.run(
            ["mpirun", "-np", str(ranks), *program, *shlex.split(flags)],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=200,
            env=ENVIRONMENT | variables,
        )

    return run


def solved(done):
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize(
    ("ranks", "flags"),
    [
        (3, "scan.tif --k 'g<100 ? 1 : 0'"),
        (4, "scan.tif --k g --periodic --voxel 1,2,3 --ranks 2x1x2"),
        (4, "halves.npy --out u.npy"),
    ],
)
def test_ranks_find_the_effective_conductivity_of_one_process(cli, mpirun, ranks, flags):
    tifffile.imwrite("scan.tif", SCAN)
    np.save("halves.npy", np.repeat([3, 9], SCAN.size // 2).reshape(SCAN.shape))
    shared = solved(mpirun(ranks, f"effective {flags} --json"))
    alone = cli.json(f"effective {flags.split(' --ranks')[0]}")
    for key in ("k_eff", "connected_porosity", "porosity", "mean_k"):
        assert shared[key] == pytest.approx(alone[key], 1e-6)


def test_ranks_find_the_capacitances_of_one_process(cli, mpirun):
    plates = "(abs(x-.5)<.2&&abs(y-.5)<.2)*(7*(abs(z-.2)<.1)+3*(abs(z-.7)<.1))"
    flags = f"--n 24x20x22 --bc all=open --conductors '{plates}' --charge 3=1 --capacitance"
    shared, alone = solved(mpirun(4, f"{flags} --ranks 2x1x2 --json")), cli.json(flags)
    assert shared["capacitance"]["maxwell"] == pytest.approx(
        np.array(alone["capacitance"]["maxwell"]), 1e-6
    )
    assert shared["conductors"]["3"] == pytest.approx(alone["conductors"]["3"], 1e-6)


@pytest.mark.parametrize(
    ("ranks", "flags"),
    [
        (1, "--n 129 --problem random"),
        (2, "--n 33x34x65 --problem cossin --guess random"),
        (3, "--n 120x101 --rhs x --k 1+x*y --bc y=periodic --bc xhi=robin:y:y --gradient 0,1"),
        (7, "--n 90x80 --centering cell --grid-y s+s^2/9 --face-ky 1+y --surface x+y-0.3 --rhs 1"),
        (3, "--field g=scan.tif --face-kz 1+g/99 --k 1+g/99 --rhs g --bc z=periodic"),
        (4, "--k 2 --rhs slices --shift scan.raw:u1 --bc zhi=dirichlet:scan.npy"),
        (3, "--rhs 1 --fixed mask.tif --fixed-value scan.npy"),
    ],
)
def test_slabs_give_the_file_of_one_process(cli, mpirun, ranks, flags):
    tifffile.imwrite("scan.tif", SCAN, truncate=True)
    tifffile.imwrite("mask.tif", np.where(SCAN < 3, 255, 0).astype(np.uint8))
    np.save("scan.npy", np.asfortranarray(SCAN))
    SCAN.tofile("scan.raw")
    os.mkdir("slices")
    for z, layer in enumerate(SCAN):
        Image.fromarray(layer).save(f"slices/{z}.png")
    flags += " --coarse-operator galerkin" * ("scan" in flags)
    alone = cli.json(f"{flags} --out alone.npy")
    shared = solved(mpirun(ranks, f"{flags} --json --out shared.npy --plot history.svg"))
    assert Path("shared.npy").read_bytes() == Path("alone.npy").read_bytes()
    assert (shared["ranks"], shared["flux"]) == (ranks, alone["flux"])
    assert shared.get("error_max") == alone.get("error_max")


def test_blocks_agree_on_a_scan(cli, mpirun):
    tifffile.imwrite("scan.tif", SCAN)
    flags = "--field g=scan.tif --k 'g<90' --centering cell --rhs 0 --bc xlo=dirichlet:1"
    alone = cli.json(f"{flags} --out alone.npy")
    shared = solved(mpirun(8, f"{flags} --ranks 2x2x2 --json --out shared.npy --compare"))
    assert abs(np.load("shared.npy") - np.load("alone.npy")).max() < 1e-6
    assert shared["floating_regions"] == alone["floating_regions"] > 0
    assert [row["max_difference"] for row in shared["compare"]] == [0, 0]


def test_each_rank_takes_a_gpu_of_its_node(cli, mpirun, build):
    flags = "--n 100x90 --problem random"
    cli.text(f"{flags} --out alone.npy")
    program = [build / "tests" / "mg_gpu_mpi_emulated"]
    assert solved(mpirun(3, f"{flags} --json --out u.npy", program))["backend"] == "cuda"
    assert Path("u.npy").read_bytes() == Path("alone.npy").read_bytes()


@pytest.mark.parametrize(
    ("flags", "code", "message"),
    [
        ("--n 120 --rhs 'y>0.9 ? 0/0 : 1'", 2, "f is nan at index [108, 0]"),
        ("--n 120 --fixed 'y>0.9 ? 0/0 : 1'", 2, "at index [108, 0]"),
        ("--k slices", 2, "39.png"),
        ("--n 33 --ranks 2x2", 2, "asks for 4 ranks"),
        ("--n 33 --smoother gs", 2, "cannot share"),
        ("--n 33 --out u.csv", 2, "only as .npy"),
        ("--n 2x2", 2, "cannot be cut for 3 ranks"),
        ("--n 100000x100000x100000", 3, "not enough host memory"),
        ("--n 33 --max-iter 1", 1, "not solved"),
    ],
)
def test_one_ranks_failure_ends_all_with_one_message(mpirun, build, flags, code, message):
    os.mkdir("slices")
    for z, layer in enumerate(SCAN):
        Image.fromarray(layer).save(f"slices/{z}.png")
    Path("slices/39.png").write_text("damaged")
    with_code = ["sh", "-c", '"$0" "$@"; echo "code $?"', build / "mg_gpu_mpi"]
    done = mpirun(3, flags, with_code)
    assert done.stdout.count(f"code {code}\n") == 3
    assert done.stderr.count(message) == 1


def preloading(build, source):
    """The program, with some of MPI's functions replaced."""
    text = "#include <mpi.h>\n#include <stdio.h>\n" + source
    command = ["mpicc", "-shared", "-fPIC", "-x", "c", "-", "-o", "shim.so"]
    subprocess.run(command, input=text, text=True, check=True)
    return ["env", f"LD_PRELOAD={os.getcwd()}/shim.so", build / "mg_gpu_mpi"]


def test_only_our_own_lines_are_silenced_on_later_ranks(mpirun, build):
    talkative = """int MPI_Finalize(void) {
                     puts("MPI's news"); fflush(stdout); fputs("MPI's woe\\n", stderr);
                     return PMPI_Finalize(); }"""
    done = mpirun(3, "--n 33 --rhs 1 --bc all=neumann", preloading(build, talkative))
    assert (done.stdout.count("MPI's news"), done.stderr.count("MPI's woe")) == (3, 3)
    assert (done.stdout.count("converged"), done.stderr.count("does not balance")) == (1, 1)


def test_blocks_are_written_by_one_collective_call(cli, mpirun, build):
    counting = """int MPI_File_write_all(MPI_File f, const void *values, int count,
                                         MPI_Datatype type, MPI_Status *status) {
                    fprintf(stderr, "wrote %d\\n", count);
                    return PMPI_File_write_all(f, values, count, type, status); }"""
    flags = "--n 21x19x17 --rhs 0 --fixed 1 --fixed-value x+30*y+900*z"
    cli.text(f"{flags} --out alone.npy")
    done = mpirun(4, f"{flags} --ranks 2x2x1 --out shared.npy", preloading(build, counting))
    counts = [int(count) for count in re.findall(r"wrote (\d+)", done.stderr)]
    assert (len(counts), sum(counts)) == (4, 21 * 19 * 17)
    assert Path("shared.npy").read_bytes() == Path("alone.npy").read_bytes()


def test_a_failed_write_leaves_the_old_file(mpirun, build):
    Path("u.npy").write_text("precious")
    limited = ["sh", "-c", 'ulimit -f 12000; exec "$0" "$@"', build / "mg_gpu_mpi"]
    done = mpirun(2, "--n 1300 --out u.npy", limited)
    assert done.returncode == 3
    assert "cannot write u.npy: File too large" in done.stderr
    assert os.listdir() == ["u.npy"]
    assert Path("u.npy").read_text() == "precious"


def test_the_example_in_c(mpirun, build):
    done = mpirun(4, "", [build / "examples" / "ranks"])
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("converged, inflow 1\n") == 4


def test_the_manuals_command(mpirun, root, build):
    ranks, flags = re.search(
        r"mpirun -np (\d) mg_gpu_mpi (.*)", (root / "docs/mpi.md").read_text()
    ).groups()
    assert mpirun(ranks, flags).returncode == 0


def test_python(mpirun):
    pytest.importorskip("mpi4py")
    script = Path(__file__).with_name("on_each_rank.py")
    done = mpirun(3, "", [sys.executable, "-m", "mpi4py", script])
    assert done.returncode == 0, done.stderr


def test_the_fortran_module(mpirun, build):
    program = build / "tests/fortran/ranks_test"
    if not program.exists():
        pytest.skip("there is no Fortran compiler with mpi_f08")
    done = mpirun(4, "", [program])
    assert done.returncode == 0, done.stderr
    assert "f has shape" in done.stdout
