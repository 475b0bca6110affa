"""Varying k: each medium beside BoomerAMG, and the program on scans of growing size."""

import json
import subprocess
import sys

import media
import numpy as np
from page import duration, table
from programs import Case, Programs

MEDIA = {
    2: ("porous", "maze", "percolation", "two-phase"),
    3: ("porous", "three-phase", "log-normal", "percolation", "two-phase"),
}
SIDES = {2: (129, 1025, 2049), 3: (32, 128, 256)}
SCAN_SIDES = (128, 256, 384, 640)

# A process starts with its parent's peak, so the parent has to be a small one.
WITH_PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:])
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def media_table(programs: Programs, shrink: int) -> str:
    def row(dim: int, medium: str) -> list[str]:
        cases = [Case(dim, n, "driven", medium).shrunk(shrink) for n in SIDES[dim]]
        runs = [programs.mg_gpu(case, "cpu", 2) for case in cases]
        ours, peer = runs[1].seconds(cases[1]), programs.best_boomeramg(cases[1]).seconds(cases[1])
        callers_bytes = 3 * 8  # k, f and u
        return [
            medium,
            ", ".join(case.size for case in cases),
            ", ".join(str(run.iterations) for run in runs),
            duration(ours),
            f"{duration(peer)}, **{peer / ours:.1f}x**",
            f"{runs[-1].peak_mib * 2**20 / cases[-1].unknowns - callers_bytes:.0f}",
        ]

    heading = ["medium", "grids", "iterations", "the second grid", "BoomerAMG", "bytes a cell"]
    return table(heading, (row(dim, medium) for dim in MEDIA for medium in MEDIA[dim]))


def scan_table(programs: Programs, shrink: int) -> str:
    def row(n: int) -> list[object]:
        path = programs.folder / "scan.npy"
        # The medium is periodic, and a whole one would take longer to make than to solve.
        np.save(path, np.tile(media.porous(3, n // 2).k, (2, 2, 2)))
        flags = ["effective", str(path), "--backend", "cpu", "--json"]
        done = subprocess.run(
            [sys.executable, "-c", WITH_PEAK, programs.folder.parent / "mg_gpu", *flags],
            capture_output=True,
            text=True,
        )
        text, peak = done.stdout.rsplit(maxsplit=1)
        report, peak_kib = json.loads(text), int(peak)
        path.unlink()
        if report["status"] != "converged":
            raise RuntimeError(f"a scan of {n}³ ended with {report['status']}: {report['message']}")
        seconds = report["setup_s"] + report["solve_s"]
        return [
            f"{n}³",
            ", ".join(map(str, report["iterations"].values())),
            duration(seconds),
            f"{1e9 * seconds / n**3 / 3:.0f} ns",
            f"{peak_kib / 2**20:.2f} GiB",
            f"{peak_kib * 1024 / n**3:.0f}",
        ]

    heading = [
        "mask of pores",
        "iterations",
        "time",
        "a voxel and axis",
        "peak memory",
        "bytes a voxel",
    ]
    return table(heading, (row(max(16, n // shrink)) for n in SCAN_SIDES))
