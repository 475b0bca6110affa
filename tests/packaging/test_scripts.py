"""scripts/run on machines that stand-ins describe, with this machine's own nvcc out of sight."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

TOOLS = "bash sh env awk sed grep cut head tail sort tr paste tee cat mkdir rm cp mv chmod dirname"
TOOLS += " nproc tar date uname timeout"
CODES = {
    "11.8": "60 61 70 75 80 86 89 90",
    "12.4": "60 70 75 80 86 89 90",
    "13.0": "75 80 86 89 90 120",
}


class Machine:
    def __init__(self, root, folder):
        self.root, self.bin, self.build = root, folder / "bin", folder / "build"
        self.apt_calls = folder / "apt-calls"
        self.bin.mkdir()
        for tool in TOOLS.split():
            (self.bin / tool).symlink_to(shutil.which(tool))
        self.command("dpkg-query", "echo install ok installed")
        self.command("sudo", 'exec "$@"')
        self.command("apt-get", "exit 100")
        self.command("python3", "exit 1")
        self.cmake(fails_with_cuda=False)

    def command(self, name, body):
        (self.bin / name).write_text(f"#!/bin/sh\n{body}\n")
        (self.bin / name).chmod(0o755)

    def gpus(self, driver, *capabilities):
        self.command(
            "nvidia-smi",
            f"""case $1 in *driver_version) echo {driver};;
                *compute_cap) printf '%s\\n' {" ".join(capabilities)};; esac""",
        )

    def nvcc(self, version, name="nvcc"):
        self.command(
            name,
            f"""case $1 in
                --version) echo "Cuda compilation tools, release {version}, V{version}.1";;
                *) printf 'sm_%s\\n' {CODES[version]};; esac""",
        )

    def cmake(self, fails_with_cuda):
        """Its mg_gpu prints the arguments that it was configured with."""
        self.command(
            "cmake",
            f"""echo "[1/2] much noise"
                [ "$1" = --build ] && exit
                case "$*" in *CUDA=ON*)
                  [ {fails_with_cuda:d} = 0 ] || {{ echo "a.cu: error: no such gcc"; exit 1; }};;
                esac
                printf '#!/bin/sh\\necho "%s"\\n' "$*" >{self.build}/mg_gpu
                chmod +x {self.build}/mg_gpu""",
        )

    def offer_wheels(self):
        self.nvcc("13.0", "wheel")
        folder = self.build / "cuda/lib/python3.11/site-packages/nvidia/cu13/bin"
        self.command("pip", f"mkdir -p {folder}; cp {self.bin}/wheel {folder}/nvcc")
        self.command("python3", f"[ $1 = -c ] || {{ mkdir -p $3/bin; cp {self.bin}/pip $3/bin; }}")

    def offer_package(self, version):
        """As Debian lays it out. apt's calls are recorded."""
        self.nvcc(version, "packaged")
        files = self.bin.parent / "files"
        tools = files / "usr/lib/nvidia-cuda-toolkit"
        for name in ("usr/bin/nvcc", "usr/bin/ptxas", "usr/include/cuda.h"):
            self.touch(files / name)
        self.touch(files / "usr/lib/x86_64-linux-gnu/libcudart_static.a")
        self.touch(tools / "libdevice/libdevice.bc")
        self.touch(tools / "bin/nvcc.profile")
        shutil.copy(self.bin / "packaged", tools / "bin/nvcc")
        self.command("apt-cache", f"echo '  Candidate: {version}.89-5'")
        self.command("apt-get", f'echo "$*" >>{self.apt_calls}; : >toolkit.deb')
        self.command("dpkg-deb", f"tar -c -C {files} .")

    @staticmethod
    def touch(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()

    def start(self, script, *flags, **environment):
        hidden = {"PATH": self.bin, "CUDA_PATH": self.bin / "none", "MG_GPU_BUILD": self.build}
        return subprocess.run(
            [self.root / "scripts" / script, *flags],
            env=environment | hidden,
            capture_output=True,
            text=True,
        )

    def run(self, *flags, **environment):
        done = self.start("run", *flags, **environment)
        assert done.returncode == 0, done.stderr
        return done


@pytest.fixture
def machine(root, tmp_path):
    return Machine(root, tmp_path)


def test_without_a_gpu_nothing_is_fetched_and_one_line_is_shown(machine):
    machine.offer_wheels()
    done = machine.run()
    assert "-DMG_GPU_CUDA=OFF" in done.stdout
    assert done.stderr == f"mg_gpu: building; the log is {machine.build}/build.log\n"
    assert "much noise" in (machine.build / "build.log").read_text()
    machine.nvcc("12.4")
    assert machine.run().stdout.endswith("ARCHITECTURES=75\n")


@pytest.mark.parametrize(
    ("capabilities", "expected"),
    [
        (["8.6", "7.0", "8.6"], "70-real;86-real"),
        (["6.1"], "60-real"),
        (["12.0"], "90-virtual"),
        (["5.2", "8.0"], "80-real"),
    ],
)
def test_code_is_built_for_the_gpus_present(machine, capabilities, expected):
    machine.gpus("570.86.10", *capabilities)
    machine.nvcc("12.4")
    assert machine.run().stdout.endswith(f"ARCHITECTURES={expected}\n")


def test_a_login_node_builds_for_a_clusters_usual_gpus(machine):
    machine.command("sbatch", "")
    machine.nvcc("13.0")
    done = machine.run()
    assert done.stdout.endswith("=75-real;80-real;90-real;120-real;120-virtual\n")
    assert "no code for a V100" in done.stderr
    machine.nvcc("12.4")
    assert machine.run().stdout.endswith("=70-real;75-real;80-real;90-real;90-virtual\n")
    assert machine.run(CUDAARCHS="80").stdout.endswith("=80\n")
    machine.gpus("570.86.10", "6.1")
    assert machine.run().stdout.endswith("=60-real;70-real;75-real;80-real;90-real;90-virtual\n")
    assert machine.run(SLURM_JOB_ID="7").stdout.endswith("=60-real\n")


def test_a_new_driver_gets_cuda_13_from_pypi(machine):
    machine.gpus("580.65.06", "8.9")
    machine.offer_wheels()
    assert "cu13/bin/nvcc -DCMAKE_CUDA_ARCHITECTURES=89-real" in machine.run().stdout


@pytest.mark.parametrize(("driver", "capability"), [("535.54.03", "8.0"), ("580.65.06", "7.0")])
def test_an_older_driver_or_gpu_gets_the_distributions_toolkit(machine, driver, capability):
    machine.gpus(driver, capability)
    machine.nvcc("13.0")
    machine.offer_wheels()
    done = machine.run()
    assert "-DMG_GPU_CUDA=OFF" in done.stdout
    assert "need CUDA 11.8 or 12.x" in done.stderr
    assert "cuda-toolkit-X-Y, which holds no driver" in done.stderr
    machine.offer_package("11.8")
    for _ in range(2):
        assert f"COMPILER={machine.build}/cuda-packaged/bin/nvcc" in machine.run().stdout
    assert machine.apt_calls.read_text() == "-qq download nvidia-cuda-toolkit nvidia-cuda-dev\n"


def test_a_package_too_new_for_the_driver_is_not_installed(machine):
    machine.gpus("515.43.04", "8.0")
    machine.offer_package("12.4")
    assert "need CUDA 11.8," in machine.run().stderr
    assert not machine.apt_calls.exists()


@pytest.mark.parametrize(
    ("plan", "installs"),
    [("Inst libuv1 (1.44)", True), ("Inst libcuda1 (535)", False), ("Conf nvidia-smi (1)", False)],
)
def test_no_package_is_installed_that_would_touch_a_driver(machine, plan, installs):
    machine.command("dpkg-query", 'case "$*" in *cmake) ;; *) echo install ok installed;; esac')
    machine.command(
        "apt-get", f'[ $1 = --simulate ] && echo "{plan}" || echo "$*" >>{machine.apt_calls}'
    )
    done = machine.start("run")
    assert ("--no-remove cmake" in machine.apt_calls.read_text()) == installs
    assert ("would touch NVIDIA's driver" in done.stderr) != installs
    assert done.returncode == (0 if installs else 3)


def test_a_failed_cuda_build_says_why_and_solves_on_the_cpu(machine):
    machine.gpus("570.86.10", "8.0")
    machine.nvcc("12.4")
    machine.cmake(fails_with_cuda=True)
    done = machine.run()
    assert "-DMG_GPU_CUDA=OFF" in done.stdout
    assert "no such gcc" in done.stderr


def test_check_gpu_reports_on_the_emulator_and_says_so(root, build, tmp_path):
    for name in ("tests", "bench", "venv", "CMakeCache.txt"):
        (tmp_path / name).symlink_to(build / name)
    done = subprocess.run(
        [root / "scripts/check-gpu", "--emulator", "--no-build"],
        env=os.environ | {"MG_GPU_BUILD": str(tmp_path)},
    )
    report = (tmp_path / "gpu-report.md").read_text()
    assert done.returncode == 0, report
    assert report.startswith("# mg_gpu on the emulator: no GPU ran")
    assert report.count("| passed |") == 4
    assert "Timed on Emulated GPU" in report
    assert "porous sample |" in report


def test_check_gpu_goes_on_past_failures_and_takes_no_skip_for_a_pass(machine):
    machine.gpus("570.86.10", "8.0")
    machine.nvcc("12.4")
    machine.cmake(fails_with_cuda=True)
    machine.command("skipping", "echo '[  PASSED  ] 0 tests.'")
    (machine.build / "tests").mkdir(parents=True)
    shutil.copy(machine.bin / "skipping", machine.build / "tests/mg_gpu_hardware_tests")
    assert machine.start("check-gpu").returncode == 1
    report = (machine.build / "gpu-report.md").read_text()
    assert report.count("**failed**") == 5
    assert "no such gcc" in report
    assert "| driver | 570.86.10 |" in report


def solve_with_real_tools(machine, tmp_path):
    # As strict as the rest of CI, whose host objects the compiler cache then supplies.
    strict = tmp_path / "strict.cmake"
    strict.write_text('set(MG_GPU_WERROR ON CACHE BOOL "")\n')
    for name in ("cmake", "python3", "apt-get", "dpkg-query"):
        (machine.bin / name).unlink()
    for tool in (tool for folder in os.get_exec_path() for tool in Path(folder).glob("*")):
        link = machine.bin / tool.name
        if "cuda" not in str(tool.resolve()) and tool.name != "nvcc" and not os.path.lexists(link):
            link.symlink_to(tool)
    (machine.bin / "python3").unlink()
    (machine.bin / "python3").symlink_to(Path(sys.executable).resolve())
    inherited = {k: v for k, v in os.environ.items() if "CUDA" not in k and k != "LIBRARY_PATH"}
    done = machine.run("--n", "1025", CMAKE_TOOLCHAIN_FILE=strict, **inherited)
    assert "converged" in done.stdout
    assert "failed" not in done.stderr
    return (machine.build / "libmg_gpu.so").read_bytes()


@pytest.mark.skipif("CI" not in os.environ, reason="it downloads half a gigabyte")
def test_the_real_wheels_build_the_program_and_hold_its_cublas(machine, tmp_path):
    machine.gpus("580.65.06", "7.5")
    library = solve_with_real_tools(machine, tmp_path)
    cublas = next(machine.build.glob("cuda/lib/*/site-packages/nvidia/cu13/lib/libcublas.so.13"))
    assert bytes(cublas.parent) in library
    shutil.rmtree(machine.build)


@pytest.mark.skipif("CI" not in os.environ, reason="it downloads a gigabyte")
@pytest.mark.timeout(1200)
def test_the_real_packages_build_the_program_and_are_not_installed(machine, tmp_path):
    def installed():
        return subprocess.run(
            ["dpkg-query", "-W", "*nvidia*", "*cuda*"], capture_output=True
        ).stdout

    machine.gpus("535.54.03", "7.0")
    before = installed()
    library = solve_with_real_tools(machine, tmp_path)
    cublas = next(machine.build.glob("cuda-packaged/lib64/libcublas.so.1[12]"))
    assert cublas.exists()
    assert bytes(cublas.parent) in library
    assert installed() == before
    shutil.rmtree(machine.build)
