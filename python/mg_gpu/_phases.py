"""From a scan and its phases to labels of one byte."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ._arrays import device_of, host_array, is_bytes
from ._ranks import on_all

_MOST_SHOWN = 12


def _range(image: Any, comm: Any) -> tuple[Any, Any]:
    ranges = on_all(comm, (image.min().item(), image.max().item()))
    return min(low for low, _ in ranges), max(high for _, high in ranges)


def _describe_values(image: Any, comm: Any) -> str:
    if device_of(image) is None:
        values = np.unique(np.concatenate(on_all(comm, np.unique(image)[: _MOST_SHOWN + 1])))
        if len(values) <= _MOST_SHOWN:
            return f"the value{'s' * (len(values) > 1)} {', '.join(map(str, values))}"
    return "values from {} to {}".format(*_range(image, comm))


def _higher_of_two(image: Any, comm: Any) -> dict[str, Any]:
    least, most = _range(image, comm)
    has_two = all(on_all(comm, bool(((image == least) | (image == most)).all())))
    if not has_two or (least == most and "bool" not in str(image.dtype)):
        raise ValueError(
            f"the image holds {_describe_values(image, comm)}; say which conduct, by "
            "phases={value: k} or by k=array"
        )
    return {"k": image if "bool" in str(image.dtype) else image == most}


def conductivities(image: Any, phases: Mapping[float, float] | None, comm: Any) -> dict[str, Any]:
    """The options that give a solver the image's k."""
    image = image if device_of(image) is not None else host_array("the image", image)
    if phases is None:
        return _higher_of_two(image, comm)
    if not isinstance(phases, Mapping) or not 0 < len(phases) < 256:
        raise ValueError("phases must be a dict of 1 to 255 stored values and their k")
    if "float" in str(image.dtype) and any(on_all(comm, bool((image != image).any()))):
        raise ValueError("the image holds NaN; replace it by a value")
    for value in phases:
        if not any(on_all(comm, bool((image == value).any()))):
            raise ValueError(
                f"no voxel has the value {value}; the image holds {_describe_values(image, comm)}"
            )
    if is_bytes(image):
        return {"labels": image, "k": {int(value): k for value, k in phases.items()}}
    if device_of(image) is not None:
        raise TypeError(f"an image on the GPU must be bool or uint8, not {image.dtype}; or give k=")
    labels = np.zeros(image.shape, np.uint8)
    for label, value in enumerate(phases, 1):
        labels[image == value] = label
    return {"labels": labels, "k": [0.0, *phases.values()]}
