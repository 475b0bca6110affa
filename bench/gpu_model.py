"""The CUDA back end without a GPU: the emulator's counts, and the times that they predict."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

from page import duration, table
from programs import Case, Programs

BYTES_PER_S = {"A100": 1555e9, "H100 SXM": 3350e9, "RTX 4090": 1008e9}
BANDWIDTH_SHARE = 0.85
LAUNCH_S = 3e-6
ROUND_TRIP_S = 15e-6
BUS_BYTES_PER_S = 24e9  # PCIe 4.0 x16, page-locked

CASES = [
    Case(2, 4097),
    Case(2, 1025),
    Case(3, 129),
    Case(2, 1025, source="checkerboard"),
    Case(3, 64, "driven", "porous"),
    Case(3, 64, "driven", "three-phase"),
    Case(3, 128, "driven", "three-phase"),
]


def modelled_seconds(bytes_per_s: float, counts: Any) -> float:
    return float(
        counts["bytes"] / (BANDWIDTH_SHARE * bytes_per_s)
        + counts["launches"] * LAUNCH_S
        + counts["round_trips"] * ROUND_TRIP_S
    )


def model_tables(programs: Programs, shrink: int) -> str:
    cases = [case.shrunk(shrink) for case in CASES]
    with ThreadPoolExecutor(2) as pool:
        counts = list(pool.map(lambda case: programs.output("count_gpu", case, 1), cases))
    counted, modelled = [], []
    for case, count in zip(cases, counts, strict=True):
        name = case.size + f" {case.source}" * case.counts_setup
        counted.append(
            [
                name,
                count["iterations"],
                f"{count['bytes'] / case.unknowns:.0f}",
                f"{count['sector_use']:.0%}",
                f"{count['conflicts']:.1%}",
                count["launches"],
                count["round_trips"],
            ]
        )
        seconds = [modelled_seconds(speed, count) for speed in BYTES_PER_S.values()]
        modelled.append([name, *map(duration, [*seconds, 16 * case.unknowns / BUS_BYTES_PER_S])])
    heading = [
        *("counted", "iterations", "bytes per unknown", "sectors used"),
        *("bank conflicts", "launches", "round trips"),
    ]
    bounds = ["modelled lower bound", *BYTES_PER_S, "host arrays add"]
    return f"{table(heading, counted)}\n\n{table(bounds, modelled)}"
