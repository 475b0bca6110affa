"""Checks that includes in the library point only downward, and never round in a circle."""

import graphlib
import re
import sys
from pathlib import Path

SOURCES = Path(__file__).parent.parent / "src"

# From the top. Each may include itself and those after it.
LAYERS = [
    "host/diagnostics/",
    "host/api/",
    "host/method/",
    "host/hierarchy/",
    "host/problem/",
    "host/runtime/",
    "host/backend/",
    "host/base/",
    "device/",
    "kernels/",
]


def depth(name: str) -> int:
    return next(i for i, layer in enumerate([*LAYERS, ""]) if name.startswith(layer))


def module_of(name: str) -> str:
    """A source and its header are one module."""
    return name.rpartition(".")[0]


def faults() -> list[str]:
    found = []
    uses: dict[str, set[str]] = {}
    for path in sorted(
        p for top in ("host", "device", "kernels") for p in (SOURCES / top).rglob("*.*")
    ):
        name = path.relative_to(SOURCES).as_posix()
        includes = re.findall(r'^#include "(.+/.+)"', path.read_text(), re.MULTILINE)
        if depth(name) == len(LAYERS):
            found.append(f"{name} is in no layer")
        found += [f"{name} includes {i}, above it" for i in includes if depth(i) < depth(name)]
        uses.setdefault(module_of(name), set()).update(
            set(map(module_of, includes)) - {module_of(name)}
        )
    try:
        graphlib.TopologicalSorter(uses).prepare()
    except graphlib.CycleError as circle:
        found.append("a circle of includes: " + " <- ".join(circle.args[1]))
    return found


if __name__ == "__main__":
    sys.exit("\n".join(faults()) or None)
