"""Runs the benchmark programs, and checks their answers."""

import json
import os
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import media

TOLERANCE = 1e-8
# At this contrast the rounding floor lies above the tolerance, and hypre's recurrence hides that.
CHECKERBOARD_RESIDUAL = 1e-6


@dataclass(frozen=True)
class Case:
    dim: int
    n: int
    faces: str = "dirichlet"
    source: str = "random"

    @property
    def size(self) -> str:
        return "" if self.source == "SPE10" else f"{self.n}{'²' if self.dim == 2 else '³'}"

    @property
    def unknowns(self) -> int:
        return int((self.n - 2 * (self.faces == "dirichlet")) ** self.dim)

    @property
    def counts_setup(self) -> bool:
        return self.source == "checkerboard" or self.faces == "driven"

    def shrunk(self, factor: int) -> "Case":
        ends = self.n % 2
        return replace(self, n=max(8, (self.n - ends) // factor) + ends)


class Timing(NamedTuple):
    device: str
    setup_s: float
    solve_s: float
    resident_s: float
    axpy_s: float
    iterations: int
    residual: float
    error_max: float
    peak_mib: float

    def seconds(self, case: Case) -> float:
        return self.solve_s + (self.setup_s if case.counts_setup else 0)


class Pfmg(NamedTuple):
    with_cg: int
    relax_type: int
    rap_type: int
    skip_relax: int

    def __str__(self) -> str:
        return (
            f"PFMG{'-CG' * self.with_cg}, relax {self.relax_type}, RAP {self.rap_type}"
            f"{', skip' * self.skip_relax}"
        )


class BoomerAmg(NamedTuple):
    coarsen_type: int
    aggressive_levels: int
    threshold_per_cent: int
    most_interpolated: int = 4

    def __str__(self) -> str:
        return (
            f"BoomerAMG-CG, coarsening {self.coarsen_type}, {self.aggressive_levels} aggressive, "
            f"threshold {self.threshold_per_cent / 100}"
        )


HypreSettings = Pfmg | BoomerAmg


def hypre_settings(case: Case) -> list[HypreSettings]:
    """Plain PFMG fails on rough media, and BoomerAMG is slow on constant coefficients."""
    # Red-black relaxation, types 2 and 3, always takes RAP type 1.
    smoothers = [(1, 0), (1, 1), (2, 1), (3, 1)]
    if case.faces == "driven":
        pfmg = [Pfmg(1, *smoothers[0], 0), Pfmg(1, *smoothers[2], 1)]
    else:
        pfmg = [Pfmg(cg, *how, skip) for cg, how, skip in product((0, 1), smoothers, (0, 1))]
    amg = [BoomerAmg(*choice) for choice in product((8, 10), (0, 1), (25, 50))]
    return [*pfmg, *amg * case.counts_setup]


def is_solved(case: Case, timing: Timing) -> bool:
    return timing.residual <= (
        CHECKERBOARD_RESIDUAL if case.source == "checkerboard" else TOLERANCE
    )


def checked(case: Case, timing: Timing) -> Timing:
    if not is_solved(case, timing):
        raise RuntimeError(f"{timing.device} left a residual of {timing.residual:.2e} on {case}")
    return timing


# Without -n, Open MPI starts one rank on each core.
MPIRUN = (
    *("mpirun", "-x", "OMP_NUM_THREADS=1"),
    *("--mca", "btl", "self,vader", "--mca", "oob_tcp_if_include", "lo"),
    *(["--allow-run-as-root"] if os.geteuid() == 0 else []),
)


class Programs:
    def __init__(self, build: Path, spe10: Path | None = None, emulated: bool = False) -> None:
        self.ours = "with_mg_gpu_emulated" if emulated else "with_mg_gpu"
        self.folder = build / "bench"
        self.spe10 = spe10
        self.written: set[Case] = set()

    def source_of(self, case: Case) -> str | Path:
        if case.faces != "driven":
            return case.source
        path = self.folder / f"{case.source}-{case.n}.medium"
        if case not in self.written:
            if self.spe10 and case.source == "SPE10":
                media.spe10(self.spe10, case.n).write(path)
            else:
                media.GENERATED[case.source](case.dim, case.n).write(path)
            self.written.add(case)
        return path

    def output(self, name: str, case: Case, *more: object, launcher: tuple[str, ...] = ()) -> Any:
        words = (case.dim, case.n, case.faces, self.source_of(case), *more)
        return self.run(name, *words, launcher=launcher)

    def run(self, name: str, *arguments: object, launcher: tuple[str, ...] = ()) -> Any:
        words = [str(word) for word in arguments]
        sys.stderr.write(f"{name} {' '.join(words)}\n")
        done = subprocess.run(
            [*launcher, self.folder / name, *words],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
        if done.returncode:
            raise RuntimeError(f"{name} failed: {done.stderr.strip() or done.returncode}")
        return json.loads(done.stdout)

    def has_gpu(self) -> bool:
        try:
            self.mg_gpu(Case(2, 9), "cuda")
        except RuntimeError as reason:
            print(f"No GPU timings: {reason}", file=sys.stderr)
            return False
        return True

    def mg_gpu(self, case: Case, backend: str, repeats: int = 7) -> Timing:
        if case.source == "sine":
            return Timing(**self.output(self.ours, case, repeats, backend, "one-pass"))
        return checked(case, Timing(**self.output(self.ours, case, repeats, backend, "converge")))

    def fftw(self, case: Case, repeats: int = 7) -> Timing:
        wisdom = self.folder / "fftw.wisdom"
        return checked(case, Timing(**self.output("with_fftw", case, repeats, wisdom)))

    def batch(self, case: Case, count: int, fftw_threads: str | None = None) -> float:
        """The seconds for all, by this solver or else by FFTW."""
        name, more = ("fftw", [fftw_threads]) if fftw_threads else ("mg_gpu", [])
        return checked(
            case, Timing(**self.output(f"batch_with_{name}", case, count, *more))
        ).solve_s

    def ducc0(self, case: Case, repeats: int = 7) -> Timing:
        # OpenMP's threads must not spin while those of ducc0 work.
        script = Path(__file__).with_name("with_ducc0.py")
        launcher = ("env", "OMP_WAIT_POLICY=passive", sys.executable, str(script))
        timing = self.output("libfor_ducc0.so", case, repeats, launcher=launcher)
        return checked(case, Timing(**timing))

    def cufft(self, case: Case) -> Timing:
        return checked(case, Timing(**self.output("with_cufft", case, 7)))

    def hypre(self, case: Case, settings: HypreSettings, repeats: int) -> Timing:
        name = "with_pfmg" if isinstance(settings, Pfmg) else "with_boomeramg"
        return Timing(**self.output(name, case, repeats, *settings, launcher=MPIRUN))

    def ranked(self, case: Case, candidates: list[HypreSettings]) -> list[HypreSettings]:
        """Those that solve a smaller grid, the fastest first."""
        trial, ranking = case.shrunk(4), []
        for settings in candidates:
            with suppress(RuntimeError):  # it may break down on insulators
                timing = self.hypre(trial, settings, 1)
                if is_solved(trial, timing):
                    ranking.append((timing.seconds(case), settings))
        return [settings for _, settings in sorted(ranking, key=lambda entry: entry[0])]

    def best_boomeramg(self, case: Case) -> Timing:
        ranked = self.ranked(case, [s for s in hypre_settings(case) if isinstance(s, BoomerAmg)])
        finalists = [self.hypre(case, settings, 2) for settings in ranked[:2]]
        return checked(case, min(finalists, key=lambda timing: timing.seconds(case)))

    def best_hypre(self, case: Case) -> tuple[Timing, HypreSettings]:
        ranked = self.ranked(case, hypre_settings(case))
        # PFMG does worse as a medium grows, so the best BoomerAMG is always among them.
        chosen = [*ranked[:1], *[s for s in ranked if isinstance(s, BoomerAmg)][:1]]
        if case.faces == "driven":
            finalists = [(self.hypre(case, s, 1), s) for s in dict.fromkeys(chosen)]
        else:
            finalists = [(self.hypre(case, s, 2), s) for s in ranked[:2]]
        timing, settings = min(
            finalists, key=lambda f: (not is_solved(case, f[0]), f[0].seconds(case))
        )
        return checked(case, timing), settings
