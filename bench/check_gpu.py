"""The timings of scripts/check-gpu: the GPU beside the CPU and cuFFT, going on past a failure."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

import timings
from programs import Programs, Timing


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, required=True)
    parser.add_argument("--emulator", action="store_true")
    arguments = parser.parse_args()
    programs = Programs(arguments.build, emulated=arguments.emulator)
    repeats = 1 if arguments.emulator else 3
    contests, failures = [], []

    def enter(
        contest: timings.Contest, solver: str, measure: Callable[..., Timing], *more: object
    ) -> None:
        try:
            contest.timings[solver] = measure(contest.case, *more)
        except (RuntimeError, OSError) as failure:
            failures.append(f"- {contest.name}, {solver}: {failure}")

    for problem in timings.PROBLEMS:
        case = problem.case.shrunk(32 if arguments.emulator else 1)
        contest = timings.Contest(case.size + problem.description, case)
        enter(contest, "GPU", programs.mg_gpu, "cuda", repeats)
        if "GPU" not in contest.timings:
            continue
        enter(contest, "CPU", programs.mg_gpu, "cpu", 1 if case.counts_setup else repeats)
        if timings.suits_cufft(case) and not arguments.emulator:
            enter(contest, "cuFFT", programs.cufft)
        contests.append(contest)
    print("\n".join([*([timings.gpu_table(contests), ""] if contests else []), *failures]))
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
