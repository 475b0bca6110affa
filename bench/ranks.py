"""Several ranks: time and memory on this machine, counted messages, and a model built on those."""

import math
from typing import Any

from gpu_model import BANDWIDTH_SHARE, BUS_BYTES_PER_S, BYTES_PER_S, LAUNCH_S, ROUND_TRIP_S
from page import duration, table
from programs import MPIRUN, Case, Programs, Timing, checked

CUBE = Case(3, 257)
COUNTED_SIDE, MODELLED_SIDE = 96, 512
HALO = 8  # layers of a window beyond its box
NETWORK_BYTES_PER_S = 25e9  # 200 Gbit/s for each GPU
MESSAGE_S = 1e-6
HOP_S = 2e-6


def speed(programs: Programs, shrink: int) -> str:
    case = CUBE.shrunk(shrink)
    threads = programs.mg_gpu(case, "cpu").solve_s
    ranks = checked(case, Timing(**programs.output("with_ranks", case, 7, launcher=MPIRUN))).solve_s
    hypre = programs.best_hypre(case)[0].solve_s
    row = [
        duration(threads),
        f"{duration(ranks)}, {ranks / threads:.2f} of that",
        f"{duration(hypre)}, **{hypre / ranks:.1f}x**",
    ]
    return table([case.size, "a thread a core", "a rank a core", "hypre"], [["solve", *row]])


def memory(programs: Programs, shrink: int) -> str:
    side = max(33, 385 // shrink)
    cuts = ["1x1x1", "1x1x2", "1x2x2", "2x2x2", "2x2x4"]

    def held(cut: str) -> str:
        count = math.prod(map(int, cut.split("x")))
        launcher = (*MPIRUN, "--oversubscribe", "-n", str(count))
        flags = f"--dim 3 --n {side} --ranks {cut} --problem random --backend cpu --json"
        result = programs.run("../mg_gpu_mpi", *flags.split(), launcher=launcher)
        return f"{result['bytes'] / 2**20:.0f} MiB"

    return table([f"{side}³ on ranks", *cuts], [["a rank's solver holds", *map(held, cuts)]])


def efficiency(cycle_s: float, count: dict[str, float], side: int, ranks: int, staged: bool) -> str:
    cut_faces = 1 if ranks == 8 else 2
    window = (1 + cut_faces * HALO / MODELLED_SIDE) ** 3
    areas = [(n + cut_faces * HALO) ** 3 - n**3 for n in (MODELLED_SIDE, side)]
    volume, early = (count[key] * areas[0] / areas[1] for key in ("bytes", "early_bytes"))
    more_levels = math.log2(MODELLED_SIDE / side) + (ranks == 512)
    growth = 1 + more_levels / math.log2(side / 4)
    latencies = growth * (
        count["messages"] * MESSAGE_S + count["exchanges"] * (2 * LAUNCH_S + ROUND_TRIP_S + HOP_S)
    )
    # The finest level's halo travels while the coarser ones work, for an eighth of the cycle.
    hidden = min(early / NETWORK_BYTES_PER_S, cycle_s / 8 + latencies)
    seconds = (
        cycle_s * window
        + volume * (1 / NETWORK_BYTES_PER_S + 2 * staged / BUS_BYTES_PER_S)
        + latencies
        + count["sums"] * (ROUND_TRIP_S + 2 * HOP_S * math.log2(ranks))
        - hidden
    )
    return f"{cycle_s / seconds:.0%}"


def scaling(programs: Programs, shrink: int) -> str:
    side = max(24, COUNTED_SIDE // shrink)
    counts: dict[int, Any] = {n**3: programs.run("count_ranks", n, side) for n in (2, 4)}
    one_gpu = Case(3, 129).shrunk(min(shrink, 4))
    solve = programs.output("count_gpu", one_gpu, 1)
    cycle_bytes = solve["bytes"] / solve["iterations"] / one_gpu.unknowns * MODELLED_SIDE**3
    cycle_s = cycle_bytes / (BANDWIDTH_SHARE * BYTES_PER_S["A100"])
    counted = table(
        [f"counted in a cycle, {side}³ a rank", "messages", "sent", "exchanges", "sums"],
        (
            [f"{n} ranks", c["messages"], f"{c['bytes'] / 1e6:.1f} MB", c["exchanges"], c["sums"]]
            for n, c in counts.items()
        ),
    )
    modelled = table(
        [f"modelled efficiency, {MODELLED_SIDE}³ an A100", "8 GPUs", "64 GPUs", "512 GPUs"],
        (
            [
                name,
                *(efficiency(cycle_s, counts[min(n, 64)], side, n, staged) for n in (8, 64, 512)),
            ]
            for name, staged in [("CUDA-aware MPI", False), ("through page-locked memory", True)]
        ),
    )
    return f"{counted}\n\n{modelled}"


def rank_tables(programs: Programs, shrink: int) -> str:
    return "\n\n".join(part(programs, shrink) for part in (speed, memory, scaling))
