"""A solve's data on their way to the library, and its arrays and result on their way back."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from . import _faces
from ._arrays import Converter, Shape, shape_of
from ._conductors import encode_states
from ._options import Field, choice, count
from ._problem import Problem, per_axis
from ._results import Conductor, Result


def _wanted_fluxes(problem: Problem, given: Mapping[str, Any]) -> dict[str, Any]:
    """By axis, the caller's array or None."""
    axes, wanted = list("xyz"[: problem.dim]), given.get("face_flux", False)
    if isinstance(wanted, bool | np.bool_):
        return dict.fromkeys(axes if wanted else [])
    if not isinstance(wanted, Mapping) or any(
        name not in axes or array is None for name, array in wanted.items()
    ):
        raise ValueError(f"face_flux must be True, or a dict of arrays by {', '.join(axes)}")
    return dict(wanted)


def encode_input(
    problem: Problem,
    f: Field,
    face_values: Mapping[str, Field],
    out: Any,
    given: Mapping[str, Any],
    converter: Callable[[Shape, list[Field]], Converter] = Converter,
) -> tuple[dict[str, Any], Converter]:
    values = [face.value for face in problem.faces]
    for face, value in _faces.by_face(face_values.items(), problem.dim).items():
        values[face] = value
    if "fixed_value" in given and not problem.given.keys() & {"fixed", "surface"}:
        raise ValueError("fixed_value needs fixed or surface to say which points are fixed")
    fields = [f, out, *values, *(given.get(name) for name in ("guess", "fixed_value", "exact"))]
    fields += _wanted_fluxes(problem, given).values()
    if "exact" not in given and not any(map(shape_of, fields)):
        fields = problem.coefficients()  # u goes where they are
    convert = converter(problem.own_shape, fields)
    data = {
        "f": convert.field("f", f),
        "guess": convert.field("guess", given.get("guess", 0.0)),
        "fixed_value": convert.field("fixed_value", given.get("fixed_value", 0.0)),
        "exact": convert.array("exact", given["exact"]) if "exact" in given else None,
        "face_value": [
            convert.face(f"the value on {_faces.NAMES[face]}", value, face)
            for face, value in enumerate(values)
        ],
        "conductors": encode_states(problem.conductor_names, given, convert),
        "gradient": per_axis("gradient", given.get("gradient", 0.0), problem.dim),
        "norm": choice("norm", given.get("norm", "l2")),
        "tol": float(given.get("tol", 1e-8)),
        "tol_reference": choice("tol_reference", given.get("tol_reference", "zero")),
        "atol": float(given.get("atol", 0.0)),
        "max_iter": count("max_iter", given.get("max_iter")),
        "iterations": count("iterations", given.get("iterations")),
        **convert.placement(),
    }
    return data, convert


def type_name(dtype: Any) -> str:
    """Takes NumPy's types and names, and PyTorch's."""
    try:
        return str(np.dtype(dtype).name)
    except TypeError:
        return str(dtype).rpartition(".")[2]


def result_type(given: Mapping[str, Any], out: Any) -> str:
    wanted = given.get("dtype", getattr(out, "dtype", float) if out is not None else float)
    name = type_name(wanted)
    if "dtype" in given and name not in ("float32", "float64"):
        raise ValueError(f"dtype must be float64 or float32, not {wanted!r}")
    if "dtype" in given and out is not None and name not in str(getattr(out, "dtype", name)):
        raise ValueError(f"dtype is {name}, but out is {out.dtype}")
    return name


class Outputs:
    """The arrays for u and the face fluxes: the caller's, or new ones."""

    def __init__(
        self,
        problem: Problem,
        out: Any,
        given: Mapping[str, Any],
        convert: Converter,
        new_device_array: Callable[[Shape, bool], Any],
    ) -> None:
        dtype = result_type(given, out)

        def room(name: str, array: Any, own_shape: Shape) -> Any:
            shape = convert.whole_shape(own_shape)
            if array is not None:
                convert.check_output(name, array, shape)
                return array
            if convert.on_device:
                return new_device_array(shape, dtype == "float32")
            return np.empty(shape, dtype)

        self._convert = convert
        self._wanted = {"u": out, **_wanted_fluxes(problem, given)}
        self._arrays = {
            name: room("out", array, problem.own_shape)
            if name == "u"
            else room(f"face_flux[{name!r}]", array, problem.shape_across("xyz".index(name)))
            for name, array in self._wanted.items()
        }

    def encode(self) -> dict[str, Any]:
        exported = {name: self._convert.export_output(a) for name, a in self._arrays.items()}
        return {"u": exported["u"], "face_flux": [exported.get(name) for name in "xyz"]}

    def adopt(self) -> tuple[Any, dict[str, Any]]:
        """u and the fluxes by axis, as arrays of the caller's library."""
        convert = self._convert
        arrays = {
            name: convert.adopt(array)
            if convert.on_device and self._wanted[name] is None
            else array
            for name, array in self._arrays.items()
        }
        return arrays.pop("u"), arrays


def result_of(problem: Problem, u: Any, fluxes: dict[str, Any], outcome: dict[str, Any]) -> Result:
    states = zip(problem.conductor_names, outcome["conductors"], strict=True)
    named: dict[str, Any] = {
        "flux": dict(zip(_faces.NAMES[: 2 * problem.dim], outcome["flux"], strict=False)),
        "face_flux": fluxes,
        "conductors": {name: Conductor(*state) for name, state in states},
    }
    return Result(u, **{k: v for k, v in (outcome | named).items() if k != "warning_kinds"})
