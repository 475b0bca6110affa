"""Runs this solver beside its peers, and rewrites the figures of the performance page."""

import argparse
import sys
from pathlib import Path

import plot
import timings
from gpu_model import model_tables
from open_faces import open_faces_table
from page import replace_section
from programs import Programs
from ranks import rank_tables
from varying import media_table, scan_table


def main() -> None:
    root = Path(__file__).parent.parent
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("--build", type=Path, default=root / "build", help="the build folder")
    parser.add_argument("--docs", type=Path, default=root / "docs", help="holds the page")
    parser.add_argument(
        "--shrink", type=int, default=1, choices=[1, 2, 4, 8, 16, 32], help="divides every side"
    )
    parser.add_argument(
        "--only",
        choices=["timings", "batches", "media", "open", "model", "ranks"],
        help="leaves the other parts as they are",
    )
    parser.add_argument("--spe10", type=Path, help="spe_perm.dat, or an .npz with kxy and kz")
    arguments = parser.parse_args()
    programs, shrink = Programs(arguments.build, arguments.spe10), arguments.shrink

    def publish(section: str, text: str) -> None:
        print(f"\n{text}\n", flush=True)
        replace_section(arguments.docs / "performance.md", section, text)

    if arguments.only in (None, "timings"):
        with_gpu = programs.has_gpu()
        problems = timings.PROBLEMS + [timings.SPE10] * bool(arguments.spe10)
        contests = [timings.run_contest(programs, p, shrink, with_gpu) for p in problems]
        publish("CPU timings", timings.cpu_tables(contests))
        publish("GPU timings", timings.gpu_table(contests))
        sizes = timings.run_sizes(programs, shrink)
        publish("sizes", timings.size_table(sizes))
        plot.draw(arguments.docs / "performance.svg", contests, sizes)
    if arguments.only in (None, "batches"):
        publish("batches", timings.batch_table(programs, shrink))
    if arguments.only in (None, "media"):
        publish("media", media_table(programs, shrink))
        publish("scans", scan_table(programs, shrink))
    if arguments.only in (None, "open"):
        publish("open faces", open_faces_table(programs, shrink))
    if arguments.only in (None, "model"):
        publish("GPU model", model_tables(programs, shrink))
    if arguments.only in (None, "ranks"):
        publish("ranks", rank_tables(programs, shrink))


if __name__ == "__main__":
    try:
        main()
    except RuntimeError as failure:
        sys.exit(str(failure))
