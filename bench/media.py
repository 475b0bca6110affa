"""The media of the benchmark, and the file in which the programs get one."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np


class Medium(NamedTuple):
    k: Any
    driven_axis: int = 0  # 0 is x, the last of an array
    length: tuple[float, float, float] = (1, 1, 1)
    kz: Any = None

    def write(self, path: Path) -> None:
        """Eight doubles, as case.c reads them, and then the arrays."""
        sides = (*self.k.shape[::-1], 1)[:3]
        head = [*sides, *self.length, self.driven_axis, self.kz is not None]
        with path.open("wb") as file:
            for values in (head, self.k, [] if self.kz is None else self.kz):
                np.asarray(values, float).tofile(file)


def lowest(dim: int, n: int, seed: int, share: float) -> Any:
    """Where noise, smoothed over about ten cells, is lowest."""
    noise = np.random.default_rng(seed).random((n,) * dim, np.float32)
    for axis in 3 * list(range(dim)):
        noise = sum((np.roll(noise, shift, axis) for shift in (-2, -1, 1, 2)), noise)
    return noise < np.quantile(noise, share)


def porous(dim: int, n: int) -> Medium:
    """A plane needs more pores to have a way across."""
    return Medium(lowest(dim, n, 0, 0.45 if dim == 3 else 0.6))


def three_phase(dim: int, n: int) -> Medium:
    """As an electrode: pores, binder and grains."""
    solid = np.where(lowest(dim, n, 1, 0.27), 1e-3, 1)
    return Medium(np.where(lowest(dim, n, 0, 0.45), 1e-6, solid))


def log_normal(dim: int, n: int) -> Medium:
    return Medium(np.exp(2 * np.random.default_rng(0).normal(size=(n,) * dim)))


def two_phase(dim: int, n: int) -> Medium:
    """Each cell by chance, with the strong phase too scarce to reach across."""
    is_strong = np.random.default_rng(0).random((n,) * dim) < (0.5 if dim == 2 else 0.25)
    return Medium(np.where(is_strong, 1, 1e-6))


def percolation(dim: int, n: int) -> Medium:
    """Each cell conducts by chance, just often enough to reach across."""
    return Medium(np.random.default_rng(0).random((n,) * dim) < (0.6 if dim == 2 else 0.33))


def maze(_: int, n: int) -> Medium:
    """Corridors and walls one cell wide, dug depth first, with one way from xlo to xhi."""
    rng = np.random.default_rng(0)
    k = np.zeros((n, n), bool)
    k[1, :2] = k[n - 2, n - 1] = True
    path = [(1, 1)]
    while path:
        y, x = path[-1]
        ways = [(y - 2, x), (y + 2, x), (y, x - 2), (y, x + 2)]
        ways = [way for way in ways if min(way) > 0 and max(way) < n and not k[way]]
        if ways:
            path.append(way := ways[rng.integers(len(ways))])
            k[way] = k[(y + way[0]) // 2, (x + way[1]) // 2] = True
        else:
            path.pop()
    return Medium(k)


def spe10(path: Path, layers: int) -> Medium:
    """The last of the 85 layers in spe_perm.dat, or in an .npz with the arrays kxy and kz."""
    if path.suffix == ".npz":
        kxy, kz = (np.load(path)[name] for name in ("kxy", "kz"))
    else:
        kxy, _, kz = np.array(path.read_text().split(), float).reshape(3, 85, 220, 60)
    return Medium(kxy[-layers:], 1, (1200, 2200, 2 * layers), kz[-layers:])


GENERATED: dict[str, Callable[[int, int], Medium]] = {
    "porous": porous,
    "three-phase": three_phase,
    "log-normal": log_normal,
    "two-phase": two_phase,
    "percolation": percolation,
    "maze": maze,
}
