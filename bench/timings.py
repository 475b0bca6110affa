"""This solver beside its peers, and against the size of the grid."""

import sys
from dataclasses import dataclass, field
from typing import NamedTuple

from page import duration, table
from programs import Case, Programs, Timing


class Problem(NamedTuple):
    description: str
    case: Case
    with_hypre: bool = False


PROBLEMS = [
    Problem("", Case(2, 4097), with_hypre=True),
    Problem(" `sine`, one pass", Case(2, 4097, source="sine")),
    Problem("", Case(3, 257), with_hypre=True),
    Problem(" cells, Neumann", Case(2, 4096, "neumann")),
    Problem(" cells, periodic", Case(2, 4096, "periodic")),
    Problem("", Case(2, 4000)),
    Problem(" checkerboard", Case(2, 2049, source="checkerboard"), with_hypre=True),
    Problem(" porous sample", Case(3, 256, "driven", "porous"), with_hypre=True),
    Problem(" three phases", Case(3, 256, "driven", "three-phase"), with_hypre=True),
    Problem(" two phases", Case(3, 128, "driven", "two-phase"), with_hypre=True),
    Problem(" maze", Case(2, 1025, "driven", "maze"), with_hypre=True),
]
SPE10 = Problem("SPE10", Case(3, 85, "driven", "SPE10"), with_hypre=True)
ROUNDS = 3
BATCHES = [(Case(2, 65), 1000), (Case(2, 257), 100), (Case(3, 33), 200)]
SIZES = [Case(2, 2**power + 1) for power in range(8, 15)]


@dataclass
class Contest:
    name: str
    case: Case
    timings: dict[str, Timing] = field(default_factory=dict)
    hypre_settings: str = ""

    def seconds(self, solver: str) -> float:
        return self.timings[solver].seconds(self.case)

    def against(self, peer: str, ours: str = "CPU") -> str:
        if peer not in self.timings:
            return ""
        ratio = self.seconds(peer) / self.seconds(ours)
        return f"{duration(self.seconds(peer))}, **{ratio:.{1 if ratio >= 2 else 2}f}x**"


def suits_cufft(case: Case) -> bool:
    return case.faces == "dirichlet" and not case.counts_setup


def race_direct_solvers(programs: Programs, case: Case, rounds: int) -> dict[str, Timing]:
    """They take turns, so that a busy spell of the machine cannot fall on one alone."""
    turns = [
        {
            "FFTW": programs.fftw(case),
            "ducc0": programs.ducc0(case),
            "CPU": programs.mg_gpu(case, "cpu"),
        }
        for _ in range(rounds)
    ]
    return {name: min((turn[name] for turn in turns), key=lambda t: t.solve_s) for name in turns[0]}


def run_contest(programs: Programs, problem: Problem, shrink: int, with_gpu: bool) -> Contest:
    case = problem.case.shrunk(shrink)
    contest = Contest(case.size + problem.description, case)
    timings = contest.timings
    if not case.counts_setup:
        timings.update(race_direct_solvers(programs, case, 1 if shrink > 1 else ROUNDS))
    else:
        timings["CPU"] = programs.mg_gpu(case, "cpu", 3)
    if problem.with_hypre:
        timings["hypre"], settings = programs.best_hypre(case)
        contest.hypre_settings = f"{settings}: {timings['hypre'].iterations} iterations"
    if with_gpu:
        timings["GPU"] = programs.mg_gpu(case, "cuda")
    if with_gpu and suits_cufft(case):
        timings["cuFFT"] = programs.cufft(case)
    if case.source == "sine":
        # A direct solve leaves the discretisation's error and no other.
        ratio = max(timing.error_max for timing in timings.values()) / timings["FFTW"].error_max
        if ratio > 2:
            sys.exit(f"one pass left {ratio:.1f} times the discretisation's error")
        contest.name += f" ({ratio:.2f} times the discretisation's error)"
    return contest


def cpu_tables(contests: list[Contest]) -> str:
    main = contests[0].timings
    speed = table(
        ["problem", "mg_gpu", "iterations", "residual", "ducc0", "FFTW", "hypre"],
        (
            [
                c.name,
                duration(c.seconds("CPU")),
                c.timings["CPU"].iterations,
                f"{c.timings['CPU'].residual:.1e}",
                c.against("ducc0") or "cannot",
                c.against("FFTW") or "cannot",
                c.against("hypre"),
            ]
            for c in contests
        ),
    )
    settings = table(
        ["problem", "hypre's fastest settings", "its residual"],
        (
            [c.name, c.hypre_settings, f"{c.timings['hypre'].residual:.1e}"]
            for c in contests
            if c.hypre_settings
        ),
    )
    solvers = "; ".join(main[name].device for name in ("CPU", "ducc0", "FFTW", "hypre"))
    axpy = f"An axpy over {contests[0].case.size} takes {duration(main['CPU'].axpy_s)}"
    return f"{solvers}. {axpy}.\n\n{speed}\n\n{settings}"


def gpu_table(contests: list[Contest]) -> str:
    if "GPU" not in contests[0].timings:
        return "The machine that made this page has no GPU."

    def row(c: Contest) -> list[str]:
        gpu, cufft = c.timings["GPU"], c.timings.get("cuFFT")
        resident = c.seconds("GPU") - gpu.solve_s + gpu.resident_s
        return [
            c.name,
            duration(c.seconds("GPU")),
            duration(resident),
            c.against("CPU", "GPU"),
            f"{duration(cufft.resident_s)}, **{cufft.resident_s / resident:.1f}x**"
            if cufft
            else "",
            duration(gpu.axpy_s),
        ]

    heading = ["problem", "GPU", "no transfers", "CPU", "cuFFT, no transfers", "device axpy"]
    return f"Timed on {contests[0].timings['GPU'].device}.\n\n{table(heading, map(row, contests))}"


def run_sizes(programs: Programs, shrink: int) -> dict[Case, Timing]:
    cases = [case for case in SIZES if case.n <= SIZES[-1].n // shrink + 1]
    return {case: programs.mg_gpu(case, "cpu", max(2, 2**15 // case.n)) for case in cases}


def size_table(sizes: dict[Case, Timing]) -> str:
    return table(
        ["grid", "iterations", "solve", "per unknown", "peak memory"],
        (
            [
                case.size,
                t.iterations,
                duration(t.solve_s),
                f"{1e9 * t.solve_s / case.unknowns:.1f} ns",
                f"{t.peak_mib:.0f} MiB",
            ]
            for case, t in sizes.items()
        ),
    )


def batch_table(programs: Programs, shrink: int) -> str:
    def row(case: Case, count: int) -> list[str]:
        solvers = (None, "together", "apart")
        turns = [[programs.batch(case, count, s) for s in solvers] for _ in range(ROUNDS)]
        ours, *peers = map(min, zip(*turns, strict=True))
        ratios = (f"{duration(peer)}, **{peer / ours:.2f}x**" for peer in peers)
        return [f"{count} of {case.size}", duration(ours), *ratios]

    heading = ["solves", "mg_gpu", "FFTW, one plan on all threads", "FFTW, a plan for each thread"]
    return table(heading, (row(case, count // shrink) for case, count in BATCHES))
