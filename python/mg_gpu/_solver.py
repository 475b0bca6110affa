"""solve and Solver."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _core
from ._arrays import Converter, Shape, first_device, shape_of
from ._conductors import labels_in
from ._data import Outputs, encode_input, result_of
from ._options import (
    Field,
    Options,
    ProblemOptions,
    SolveOptions,
    count,
    encode_methods,
    refuse_unknown,
    select,
)
from ._problem import Problem, fields_at_points, implied_shape, read_shape
from ._ranks import Link, own_box, together
from ._results import Capacitance, Info, Progress, Result
from ._warnings import warn_of_outcome, warn_of_unused_gpu

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator
    from typing_extensions import Unpack


class Solver:
    """A problem that is set up once and solved many times.

    Args:
        shape: (nx,), (ny, nx) or (nz, ny, nx).
        k: the conductivity, a number or an array, at least 0 (1). `kx`, `ky` and `kz` set it along
            one axis.
        shift: the c of the equation, likewise (0).
        labels: a bool or uint8 array, with k a list or a dict of each label's conductivity. It
            stays one byte a point, as does a bool or uint8 array k.
        face_kx: k on the faces across x, and so `face_ky` and `face_kz`. Along that axis there are
            n + 1 for cells, and n - 1 for nodes (n if periodic).
        bc: one condition for all faces, or a dict by face ("all", "x", "xlo", ...) in which later
            entries win. A condition is a Dirichlet value g, ("dirichlet", g), ("neumann", g),
            ("robin", a, g), "periodic", or "open" for endless space. The default is Dirichlet 0.
        fixed: nonzero marks a point that holds `fixed_value`.
        surface: a level set. Points where it is <= 0 are fixed, and the wall is at its zero.
        conductors: a dict of level sets or bool masks by name, or an array of whole numbers in
            which each but 0 names one.
        length: the box, as one number or in the order x, y, z (1).
        origin: its low corner (0).
        grid_x: uneven nodes or cell edges, or a function of s from 0 to 1; and so `grid_y` and
            `grid_z`.
        coordinates: "cartesian" (default), "cylindrical", "spherical" or "polar"; x is the radius.
        centering: "node" (the default) or "cell".
        backend: "auto" (the default), "cuda", "cpu" or "reference". `device` is the GPU's number,
            and `threads` the most CPU threads.
        method: "auto" (the default). It and `cycle`, `pre`, `post`, `smoother`, `omega`,
            `restriction`, `coarse_operator`, `coarse_solve`, `precision`, `scheme`, `levels` and
            `coarsest` are as the flags of `mg_gpu --help`.
        reserve: hold enough memory for any later `update`.
        comm: an mpi4py communicator, whose ranks share the grid and make every call together.
        box: this rank's slices of the whole array, which all its arrays cover (`propose_box`).

    The options of `solve` may be given too, and become its defaults.

    Raises:
        ValueError: for a bad value.
        TypeError: for an unknown option, or a value of the wrong kind.
        MemoryError: if the grid does not fit.
        RuntimeError: if a demanded GPU is not usable, or fails.

    Warns:
        PerformanceWarning: if there is a GPU that the automatic back end cannot use.
    """

    def __init__(self, shape: int | Sequence[int], **options: Unpack[Options]) -> None:
        comm = self._comm = options.get("comm")
        self._link = None if comm is None else Link(comm)
        labels = labels_in(options.get("conductors"), comm)
        with together(self._link):
            refuse_unknown(Options, options, "Solver")
            self.shape = read_shape(shape)
            box = own_box(self.shape, comm, options.get("box"))
            self._problem = Problem(self.shape, select(ProblemOptions, options), box, labels)
            self._defaults = select(SolveOptions, options)
            method = encode_methods(options, first_device(self._problem.coefficients()))
            problem = self._problem.encode()
        self._core = _core.Solver(problem, method, self._link)
        self._lock = threading.RLock()
        self._is_busy = False
        if code := self._core.gpu_refusal():
            warn_of_unused_gpu(code, self.info.note)

    def __repr__(self) -> str:
        info, points = self.info, "cells" if self._problem.centering else "nodes"
        return (
            f"<mg_gpu.Solver of {self.shape} {points} on {info.backend}: {info.method}, "
            f"{info.levels} levels ({info.coarse_operator}), {info.bytes / 2**20:.3g} MiB>"
        )

    @contextmanager
    def _in_use(self) -> Iterator[None]:
        with self._lock:
            if self._is_busy:
                raise RuntimeError("a solver cannot be used from its own callback")
            self._is_busy = True
            try:
                yield
            finally:
                self._is_busy = False

    @property
    def info(self) -> Info:
        """The back end, the method and the size that the solver chose."""
        with self._lock:
            return Info(**self._core.info())

    def update(self, **changes: Unpack[ProblemOptions]) -> None:
        """Changes coefficients, fixed points or faces, reusing the solver's memory.

        What is not named keeps its value, and its array is read again. None restores a default.
        """
        refuse_unknown(ProblemOptions, changes, "update")
        with self._in_use():
            given = select(ProblemOptions, {**self._problem.given, **changes})
            labels = labels_in(given.get("conductors"), self._comm)
            with together(self._link):
                problem = Problem(self.shape, given, self._problem.box, labels)
                encoded = problem.encode()
            self._core.update(encoded)
            self._problem = problem

    def solve(
        self,
        f: Field = 0.0,
        *,
        face_values: Mapping[str, Field] | None = None,
        out: Any = None,
        **options: Unpack[SolveOptions],
    ) -> Result:
        """Solves for a source f, without the GIL. Ctrl-C stops it after the current iteration.

        Args:
            f: a number, an array-like, or a CUDA array, in which case u stays on the GPU too.
            face_values: new values g by face, for this solve.
            out: a float64 or float32 array to hold u, with any strides. It may be the guess.
            dtype: of the arrays that the result brings, float64 (the default) or float32.
            face_flux: True for -k grad u on all faces, or arrays to hold it, by "x", "y", "z".
            gradient: the mean gradient of u along periodic axes, in the order x, y, z.
            guess: where to start (0).
            fixed_value: what the fixed points hold (0).
            potential: by name, the conductors that are held (at 0).
            charge: by name, those that float.
            exact: a solution to measure the error against.
            tol: stop at a residual of `tol |b|`, and an estimated error of `20 tol` (1e-8).
            atol: stop at this residual, whatever the error (0).
            norm: of the residual, "l2" (the default) or "max".
            tol_reference: b is the residual of a "zero" guess, or of the "guess" given.
            max_iter: give up after this many iterations.
            iterations: run exactly this many.
            callback: gets a `Progress` at every iteration, and cancels by returning True.

        Warns:
            NotSolvedWarning: if it diverged, stalled or ran out of iterations.
            NetSourceWarning: if a floating region's source does not balance.
            FluxWarning: if a flux has lost its digits.
            GeometryWarning: if the grid misses a body.
            PerformanceWarning: if faster levels do not fit in memory.
        """
        refuse_unknown(SolveOptions, options, "solve")
        return self._solve(f, face_values or {}, out, {**self._defaults, **options})

    def _solve(
        self, f: Field, face_values: Mapping[str, Field], out: Any, options: Mapping[str, Any]
    ) -> Result:
        given = select(SolveOptions, options)
        history: list[float] = []

        def on_progress(iteration: int, residual: float, error_max: float, error_l2: float) -> bool:
            history[iteration:] = [residual]  # floating conductors take several solves
            progress = Progress(iteration, residual, error_max, error_l2)
            return "callback" in given and bool(given["callback"](progress))

        with self._in_use():
            with together(self._link):
                data, convert = encode_input(self._problem, f, face_values, out, given)
                outputs = Outputs(self._problem, out, given, convert, self._new_device_array)
            outcome = self._core.solve(data | outputs.encode(), on_progress)
            info = self.info
        warn_of_outcome(outcome)
        u, fluxes = outputs.adopt()
        extras = {"history": history, "backend": info.backend, "setup_s": info.setup_s}
        return result_of(self._problem, u, fluxes, outcome | extras)

    def capacitance(
        self,
        *,
        tol: float | None = None,
        max_iter: int | None = None,
        callback: Callable[[Progress], object] | None = None,
    ) -> Capacitance:
        """The conductors' capacitance matrices, by one solve each. Options are as in `solve`."""
        chosen = {"tol": tol, "max_iter": max_iter, "callback": callback}
        given = self._defaults | select(SolveOptions, chosen)
        with self._in_use():
            names = self._problem.conductor_names
            maxwell, mutual = np.empty((2, len(names), len(names)))
            with together(self._link):
                limits = float(given.get("tol", 1e-8)), count("max_iter", given.get("max_iter"))
            outcome = self._core.capacitance(
                *limits,
                maxwell,
                mutual,
                lambda *state: "callback" in given and bool(given["callback"](Progress(*state))),
            )
        warn_of_outcome(outcome)
        kept = ("status", "iterations", "solve_s", "message", "warning")
        return Capacitance(list(names), maxwell, mutual, *(outcome[key] for key in kept))

    def _new_device_array(self, shape: Shape, is_single: bool) -> Any:
        try:
            self._core.use_device()
        except RuntimeError as error:
            raise ValueError(f"arrays are on the GPU, but the solver is not: {error}") from None
        return self._core.new_device_array(shape, is_single)

    def pinned_array(self) -> np.ndarray[Any, Any]:
        """An unfilled NumPy array of the grid's shape, page-locked if the solver is on a GPU.

        As `f` or `out` it crosses the bus with no copy on the host.
        """
        with self._in_use():
            return np.asarray(self._core.new_pinned_array())

    def aspreconditioner(self) -> LinearOperator:
        """One symmetric cycle as a SciPy LinearOperator on flattened arrays of the whole grid.

        It approximates the inverse of -div(k grad) + c, and is the identity on Dirichlet nodes and
        fixed points.
        """
        return self._linear_operator(self._core.precondition)

    def asoperator(self) -> LinearOperator:
        """The symmetric matrix that `aspreconditioner` belongs to, in the same form.

        Each row is that of -div(k grad) + c, times the point's volume over the mean one. It is the
        identity on Dirichlet nodes and fixed points. Open faces have no such matrix.
        """
        return self._linear_operator(self._core.apply)

    def _linear_operator(self, linear_map: Callable[[Any, Any], None]) -> LinearOperator:
        from scipy.sparse.linalg import LinearOperator

        shape = self._problem.own_shape

        def apply(x: Any) -> Any:
            y = np.empty(shape)
            with self._in_use():
                operand = Converter(shape, []).field("the vector", np.reshape(x, shape))
                linear_map(np.require(operand, float, "C"), y)
            return y.ravel()

        size = int(np.prod(shape))
        return LinearOperator((size, size), matvec=apply, rmatvec=apply, dtype=np.float64)


def _solver_for(shape: Any, fields: list[Field], options: Options, where: str) -> Solver:
    refuse_unknown(Options, options, where)
    fields = [*fields, *fields_at_points(options)]
    if shape is None and options.get("comm") is not None:
        raise ValueError("with comm, give the whole grid's shape=")
    if shape is None:
        shapes = filter(None, map(shape_of, fields))
        shape = next(shapes, None) or implied_shape(select(ProblemOptions, options))
    if shape is None:
        raise ValueError("every field is a number, so give shape=")
    if options.get("device") is None:
        options["device"] = first_device(fields)
    return Solver(shape, **options)


def solve(
    f: Field = 0.0,
    *,
    shape: int | Sequence[int] | None = None,
    out: Any = None,
    **options: Unpack[Options],
) -> Result:
    """Solves -div(k grad u) + c u = f once. See `Solver` and `Solver.solve` for the options.

    The grid's shape is that of f or another array, unless `shape` gives it.
    """
    return _solver_for(shape, [f, out], options, "solve")._solve(f, {}, out, options)


def capacitance(
    *, shape: int | Sequence[int] | None = None, **options: Unpack[Options]
) -> Capacitance:
    """The capacitance matrices of `conductors`, where k is the permittivity. See `Solver`."""
    return _solver_for(shape, [], options, "capacitance").capacitance()
