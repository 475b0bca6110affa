"""One problem on the ranks of an mpi4py communicator. Nothing else needs mpi4py."""

import importlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from . import _core

Box = tuple[slice, ...]


def propose_box(shape: Sequence[int], comm: Any, ranks: Sequence[int] = ()) -> Box:
    """This rank's part of a grid that is cut evenly, as slices of the whole array.

    `ranks` has the count along each axis in the order x, y, z. A 0 or none leaves it to the solver.
    """
    along = [*ranks, 0, 0, 0][:3]
    first, n = _core.propose_box(tuple(shape)[::-1], comm.Get_rank(), comm.Get_size(), along)
    return tuple(slice(first[axis], first[axis] + n[axis]) for axis in reversed(range(len(shape))))


def own_box(shape: Sequence[int], comm: Any, given: Sequence[slice] | None) -> Sequence[slice]:
    """Empty for one process."""
    if comm is None and given is not None:
        raise ValueError("box needs comm, the ranks that have the rest of the grid")
    return () if comm is None else propose_box(shape, comm) if given is None else given


class Link:
    """What the library calls to reach the other ranks."""

    def __init__(self, comm: Any) -> None:
        self._mpi = importlib.import_module("mpi4py.MPI")
        self._comm = comm.Dup()
        self._requests: dict[int, list[Any]] = {}
        self.rank, self.count = comm.Get_rank(), comm.Get_size()
        node = self._comm.Split_type(self._mpi.COMM_TYPE_SHARED)
        self.rank_on_node, self.count_on_node = node.Get_rank(), node.Get_size()
        node.Free()

    def __del__(self) -> None:
        with suppress(AttributeError):  # the communicator was never made
            if not self._mpi.Is_finalized():
                self._comm.Free()

    def start(self, channel: int, messages: list[tuple[int, bool, memoryview]]) -> None:
        begin = {True: self._comm.Isend, False: self._comm.Irecv}
        self._requests[channel] = [begin[out](data, peer, channel) for peer, out, data in messages]

    def finish(self, channel: int) -> None:
        self._mpi.Request.Waitall(self._requests.pop(channel))

    def combine(self, memory: memoryview, takes_largest: bool) -> None:
        values, mpi = np.frombuffer(memory, float), self._mpi
        if takes_largest:
            self._comm.Allreduce(mpi.IN_PLACE, values, mpi.MAX)
        else:  # Allreduce need not give every rank the same sum
            self._comm.Reduce(values.copy(), values, mpi.SUM)
            self._comm.Bcast(values)

    def first_failure(self, own: Exception | None) -> tuple[type[Exception], str] | None:
        kind = next((k for k in (TypeError, MemoryError) if isinstance(own, k)), ValueError)
        failures = self._comm.allgather((kind, str(own)) if own is not None else None)
        return next(filter(None, failures), None)


@contextmanager
def together(link: Link | None) -> Iterator[None]:
    """Raises on every rank what any raises, so that none is left waiting."""
    raised = None
    try:
        yield
    except Exception as error:
        if link is None:
            raise
        raised = error
    if link is not None and (failure := link.first_failure(raised)):
        raise failure[0](failure[1]) from raised


def on_all(comm: Any, own: Any) -> list[Any]:
    """Each rank's value."""
    return [own] if comm is None else list(comm.allgather(own))
