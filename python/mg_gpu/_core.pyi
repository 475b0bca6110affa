from collections.abc import Callable
from typing import Any

version: str

def propose_box(
    n: tuple[int, ...], rank: int, count: int, along: list[int], /
) -> list[list[int]]: ...
def effective(
    sample: dict[str, Any],
    options: dict[str, Any],
    given: dict[str, Any],
    link: object,
    callback: Callable[[int, int, int, bool, int, float, float], bool],
    /,
) -> dict[str, Any]: ...
def solve_many(
    problem: dict[str, Any],
    problem_count: int,
    options: dict[str, Any],
    data: dict[str, Any],
    count: int,
    /,
) -> tuple[list[dict[str, Any]], dict[str, Any]]: ...
def measure(problem: dict[str, Any], axis: int, /) -> dict[str, Any]: ...
def fetch(array: object, stream: int, /) -> bytes: ...

class Solver:
    def __init__(
        self, problem: dict[str, Any], options: dict[str, Any], link: object, /
    ) -> None: ...
    def update(self, problem: dict[str, Any], /) -> None: ...
    def solve(
        self,
        data: dict[str, Any],
        callback: Callable[[int, float, float, float], bool],
        /,
    ) -> dict[str, Any]: ...
    def capacitance(
        self,
        tol: float,
        max_iter: int,
        maxwell: object,
        mutual: object,
        callback: Callable[[int, float, float, float], bool],
        /,
    ) -> dict[str, Any]: ...
    def precondition(self, r: object, z: object, /) -> None: ...
    def apply(self, x: object, y: object, /) -> None: ...
    def info(self) -> dict[str, Any]: ...
    def new_device_array(self, shape: tuple[int, ...], is_single: bool, /) -> Any: ...
    def new_pinned_array(self) -> Any: ...
    def gpu_refusal(self) -> int: ...
    def use_device(self) -> None: ...
