"""What open faces cost, beside grounded ones round the same bodies."""

from typing import Any

from page import duration, table
from programs import Programs

BODIES = {
    "one sphere": ["sqrt((x-0.1)^2+y^2+z^2)-0.6"],
    "three spheres": [
        f"sqrt((x-({x}))^2+(y-({y}))^2+z^2)-0.35" for x, y in [(-0.5, -0.4), (0.5, -0.4), (0, 0.5)]
    ],
}


def open_faces_table(programs: Programs, shrink: int) -> str:
    box = f"--dim 3 --n {max(16, 128 // shrink) + 1} --origin -1,-1,-1 --length 2"

    def run(shapes: list[str], kind: str) -> tuple[float, Any]:
        flags = f"{box} --bc all={kind} --capacitance --backend cpu --json".split()
        bodies = [f"--conductor={name}={shape}" for name, shape in enumerate(shapes)]
        report = programs.run("../mg_gpu", *flags, *bodies)
        found = report["capacitance"]
        return report["setup_s"] + found["solve_s"], found["iterations"]

    def row(name: str, shapes: list[str]) -> list[str]:
        turns = [(run(shapes, "dirichlet"), run(shapes, "open")) for _ in range(5)]
        closed, opened = (min(times) for times in zip(*turns, strict=True))
        cells = [f"{duration(seconds)}, {count} iterations" for seconds, count in (closed, opened)]
        return [name, *cells, f"{opened[0] / closed[0]:.1f}"]

    return table(["bodies", "grounded", "open", "ratio"], (row(*item) for item in BODIES.items()))
