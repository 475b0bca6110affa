"""The CUDA back end without a GPU: the emulator's counts, and the times that they predict."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

from page import duration, table
from programs import Case, Programs


class Gpu(NamedTuple):
    name: str
    bytes_per_s: float
    fp64_instructions_per_s: float  # half the quoted flops, which count an FMA twice


GPUS = [
    Gpu("A100", 1555e9, 4.85e12),
    Gpu("H100 SXM", 3350e9, 17e12),
    Gpu("RTX 4090", 1008e9, 0.645e12),
]
BANDWIDTH_SHARE = 0.85
LAUNCH_S = 3e-6
ROUND_TRIP_S = 25e-6
BUS_BYTES_PER_S = 24e9  # PCIe 4.0 x16, page-locked
COPIED_DOUBLES = 4  # the caller's f in and u out, each read and written

# Per finest unknown and V(2,2) cycle: four sweeps, a residual and the transfers, times all levels,
# times a tile with its halo over the tile.
FP64_INSTRUCTIONS = {2: (4 * 8 + 7 + 12) * 4 / 3 * 1.2, 3: (4 * 11 + 10 + 12) * 8 / 7 * 2.3}

CASES = [Case(2, 4097), Case(3, 257)]
GENERAL_CASE = Case(2, 1025, source="checkerboard")


def modelled_seconds(gpu: Gpu, case: Case, counts: Any, iterations: int) -> float:
    def total(key: str) -> float:
        return float(
            counts["start"][key] + (iterations - 1) * counts["cycle"][key] + counts["finish"][key]
        )

    cycles = total("doubles") / counts["cycle"]["doubles"]
    memory = 8 * (total("doubles") + COPIED_DOUBLES) / (BANDWIDTH_SHARE * gpu.bytes_per_s)
    arithmetic = cycles * FP64_INSTRUCTIONS[case.dim] / gpu.fp64_instructions_per_s
    return (
        case.unknowns * max(memory, arithmetic)
        + total("launches") * LAUNCH_S
        + (total("synchronisations") + total("host_nodes")) * ROUND_TRIP_S
    )


def model_tables(programs: Programs, shrink: int) -> str:
    cases = [case.shrunk(shrink) for case in (*CASES, GENERAL_CASE)]
    with ThreadPoolExecutor() as pool:
        counts = list(pool.map(lambda case: programs.output("count_gpu", case, 1), cases))
    counted = table(
        [
            "counted per V(2,2) cycle",
            "doubles per unknown",
            "sectors used",
            "bank conflicts",
            "launches",
            "synchronisations",
        ],
        (
            [
                case.size + " checkerboard, with CG" * case.counts_setup,
                f"{cycle['doubles']:.2f}",
                f"{cycle['sector_use']:.0%}",
                f"{cycle['conflicts']:.1%}",
                cycle["launches"],
                cycle["synchronisations"],
            ]
            for case, cycle in zip(cases, (c["cycle"] for c in counts), strict=True)
        ),
    )
    rows = []
    for case, count in zip(cases[: len(CASES)], counts, strict=False):
        iterations = programs.mg_gpu(case, "cpu", 1).iterations
        seconds = [modelled_seconds(gpu, case, count, iterations) for gpu in GPUS]
        bus = 2 * 8 * case.unknowns / BUS_BYTES_PER_S
        rows.append([f"{case.size}, {iterations} iterations", *map(duration, seconds)])
        rows.append(["with f and u on the host", *(duration(s + bus) for s in seconds)])
    return f"{counted}\n\n{table(['modelled lower bound', *(gpu.name for gpu in GPUS)], rows)}"
