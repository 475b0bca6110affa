"""Flags, reports and exit codes."""

import json
import os
import pty
import re
import subprocess
import xml.etree.ElementTree as ElementTree
from pathlib import Path

import numpy as np
import pytest

NO_GPU = {**os.environ, "CUDA_VISIBLE_DEVICES": ""}


def test_the_main_job(cli):
    report = cli.json("--n 4097")
    assert report["status"] == "converged"
    assert report["shape"] == [4097, 4097]
    assert report["error_max"] == pytest.approx(4.90e-8, rel=0.02)
    assert report["history"][0] == 1
    assert report["history"][-1] == report["residual"] <= 1e-8
    assert len(report["history"]) == len(report["error_max_history"]) == report["iterations"] + 1
    assert report["flux"] == pytest.approx(dict.fromkeys(["xlo", "xhi", "ylo", "yhi"], -2))
    assert min(report["setup_s"], report["solve_s"], report["work_units"]) > 0


def test_without_a_gpu_it_says_why_in_one_line(cli):
    done = cli.run("--n 33", env=NO_GPU)
    assert done.returncode == 0
    assert len(re.findall("solving on the CPU: no GPU is usable: .+", done.stdout)) == 1
    done = cli.run("--n 33 --backend cuda", env=NO_GPU)
    assert done.returncode == 3
    assert "no GPU is usable" in done.stderr


def test_with_a_gpu_a_built_in_problem_is_timed_on_both(emulated):
    assert "too small to repay" in emulated.text("--n 65")
    assert "without transfers" in emulated.text("--n 65 --backend cuda")
    gpu, cpu = emulated.json("--n 725 --iterations 1")["compare"]
    assert (gpu["backend"], cpu["backend"], cpu["max_difference"]) == ("cuda", "cpu", 0)
    assert gpu["speedup"] == pytest.approx(cpu["solve_s"] / gpu["solve_s"])
    assert 0 < gpu["resident_s"] < gpu["solve_s"]
    assert "compare" not in emulated.json("--n 725 --rhs 1 --iterations 0")


def test_compare_claims_no_agreement_between_results_with_nans(emulated):
    flags = "--n 17 --method relax --omega 1e308 --smoother jacobi --iterations 9 --rhs 1e9"
    rows = json.loads(emulated.run(f"{flags} --compare --json").stdout)["compare"]
    assert [row["max_difference"] for row in rows] == [None] * 3


def test_compare_and_verify_cover_every_back_end(emulated):
    rows = emulated.json("--n 70x45 --rhs 1 --k 1+x --compare")["compare"]
    assert [(r["backend"], r["max_difference"]) for r in rows] == [
        ("cuda", 0),
        ("cpu", 0),
        ("reference", 0),
    ]
    kernels = emulated.json("--verify")["kernels"]
    assert {(k["backend"], k["result"]) for k in kernels} == {("cuda", "ok"), ("cpu", "ok")}
    assert min(k["grids"] for k in kernels) > 0


@pytest.mark.parametrize("problem", ["sine", "cossin", "poly"])
@pytest.mark.parametrize(
    "flags", ["--dim 1", "--dim 3", "--centering cell", "--length 0.7,1.3 --kx 3 --shift 2"]
)
def test_built_in_problems_have_their_known_solutions(cli, problem, flags):
    rows = cli.json(f"study order --n 65 --problem {problem} {flags}")["rows"]
    assert rows[-1]["order_l2"] == pytest.approx(2, abs=0.1)


def test_no_error_is_claimed_once_the_solution_is_another(cli):
    for flags in ["--k 1+x", "--bc xlo=neumann", "--bc xlo=dirichlet:1", "--fixed x==0.5"]:
        assert "error_max" not in cli.json(f"--n 17 {flags}")


def test_the_seed_decides_the_random_problem(cli):
    first, again, other = (
        cli.json(f"--n 33 --problem random --seed {s}")["flux"] for s in (1, 1, 2)
    )
    assert first == again != other
    assert sum(first.values()) == pytest.approx(-0.5, rel=0.05)


def test_faces_take_numbers_formulas_and_files_and_later_ones_win(cli):
    y, x = np.mgrid[0:2:9j, 0:1:17j]
    u = 1 + 2 * x + 3 * y
    np.save("whole.npy", u)
    np.save("edge.npy", u[:, 0])
    report = cli.json(
        "--length 1,2 --rhs 0 --exact whole.npy --tol 1e-13 --bc all=neumann:99 "
        "--bc xlo=dirichlet:edge.npy --bc yhi=dirichlet:whole.npy --bc ylo=neumann:-3 "
        "--bc 'xhi=robin:0.5:x>0 ? 2+0.5*(3+3*y) : 0'"
    )
    assert report["error_max"] < 1e-11
    assert report["flux"] == pytest.approx({"xlo": -4, "xhi": 4, "ylo": -3, "yhi": 3})


def test_statuses_and_exit_codes(cli):
    for flags, status, code, remark in [
        ("--tol 1e-16", "rounding_floor", 0, "note: "),
        ("--iterations 1", "completed", 0, ""),
        ("--max-iter 1", "max_iterations", 1, "raise the iteration limit"),
        ("--method relax --smoother jacobi --omega 1.5", "diverged", 1, "omega"),
        ("--bc all=neumann", "converged", 0, "warning: the source does not balance"),
        ("--k -1", "error", 2, "k is -1"),
        ("--n 3000000", "error", 3, "needed"),
        ("--n 99999999999999999999x5", "error", 3, "available"),
    ]:
        done = cli.run(f"--n 33 --rhs 1 --json {flags}")
        assert (json.loads(done.stdout)["status"], done.returncode) == (status, code)
        assert remark in done.stderr


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--frobnicate", "unknown flag '--frobnicate'"),
        ("--n", "--n needs a value"),
        ("--n 12x", "not '12x'"),
        ("--n 0", "above 0"),
        ("--n 1", "at least 2"),
        ("--n 9x9 --dim 3", "--dim is 3"),
        ("--length 1,2,3", "--length has 3 values"),
        ("--tol -1", "--tol takes"),
        ("--pre 1.5", "whole number"),
        ("--method magic", "auto, cycle, fmg, pcg, cg or relax"),
        ("--bc top=neumann", "not 'top'"),
        ("--bc z=neumann", "z axis"),
        ("--bc x=robin", "robin:A:FIELD"),
        ("--bc xlo=periodic", "both be periodic"),
        ("--rhs 1 --problem sine", "give one of them"),
        ("--fixed-value 1", "needs --fixed"),
        ("--rhs nan", "f is nan"),
        ("--n 5 --rhs 1/(x-0.5)", "f is inf at index [0, 2]"),
        ("--rhs missing.npy", "cannot open missing.npy"),
        ("--smoother gs --backend cuda", "CPU only"),
        ("--out u.jpg", "must end in"),
        ("study nothing", "sweeps, order or methods"),
        ("study order --rhs 1", "known solution"),
    ],
)
def test_bad_flags_name_the_cause(cli, flags, cause):
    assert cause in cli.error(flags)


def test_users_text_stays_text_in_json(build):
    name = b'a"b\\c\n\xff\xc3\xa9.npy'
    done = subprocess.run([build / "mg_gpu", "--json", "--rhs", name], capture_output=True)
    assert 'a"b\\c\n\ufffd\u00e9.npy' in json.loads(done.stdout)["message"]


def test_help_and_the_manual_list_every_flag(cli, root):
    flags = set(re.findall(r'"(--[a-z-]+)"', (root / "src/cli/settings.c").read_text()))
    assert len(flags) > 40
    for text in cli.text("--help"), (root / "docs/cli.md").read_text():
        assert flags <= set(re.findall(r"--[a-z-]+", text))
    assert re.fullmatch(r"mg_gpu \d+\.\d+\.\d+\n", cli.text("--version"))


def test_the_profile_accounts_for_the_levels(cli):
    report = cli.json("--n 257 --profile")
    assert {row["level"] for row in report["profile"]} == set(range(report["levels"]))
    assert report["axpy_bytes_per_s"] > 0


def test_study_sweeps_marks_the_cheapest(cli):
    rows = cli.json("study sweeps --n 65")["rows"]
    assert len(rows) == 24
    (cheapest,) = (row for row in rows if row["cheapest"])
    assert (cheapest["pre"], cheapest["post"]) == (1, 1)
    assert cheapest["factor"] == pytest.approx(0.1168, rel=0.02)
    assert cheapest["flops"] == pytest.approx(6 / -np.log10(0.1168) * 4 / 3 * 27, rel=0.03)


def test_study_methods_ranks_multigrid_first(cli):
    work = {
        row["method"]: row["work_units"] for row in cli.json("study methods --n 33 --rhs 1")["rows"]
    }
    assert len(work) == 9
    assert work["Jacobi"] > work["Gauss-Seidel"] > work["SOR"] > work["V-cycle"]


@pytest.mark.parametrize("command", ["", "study sweeps", "study order", "study methods"])
def test_plots_are_svg_with_labelled_log_axes(cli, command):
    cli.text(f"{command} --n 17 --plot p.svg")
    svg = ElementTree.parse("p.svg").getroot()
    assert len(svg.findall(".//{*}tspan")) >= 2
    assert svg.find(".//{*}text[@transform]").text
    assert any("L" in path.get("d") for path in svg.findall(".//{*}path[@stroke-width]"))
    assert "nan" not in Path("p.svg").read_text()


def test_a_long_step_shows_progress_on_a_terminal(cli):
    terminal, other_end = pty.openpty()
    with subprocess.Popen(
        [cli.path, "--json", "--rhs", "/dev/stdin"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=other_end,
    ) as process:
        os.close(other_end)
        shown = os.read(terminal, 100)
        process.communicate(b"1 2 3\n4 5 6\n7 8 9\n")
    os.close(terminal)
    assert shown.startswith(b"\rreading --rhs")
    assert process.returncode == 0


def test_a_coarse_level_that_returns_from_float_is_not_overwritten_as_it_is_read(cli):
    """The third level has an odd seam, so it is not fused, and is large enough for wavefronts."""
    flags = "--n 1004x600 --rhs 'sin(999*x*y)+1' --bc x=periodic --bc yhi=neumann --threads 1"
    report = cli.json(flags)
    assert report["status"] == "converged"
    assert report["iterations"] <= 5
