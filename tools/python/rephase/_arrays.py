"""NumPy arrays and torch tensors on their way to and from the library."""

from __future__ import annotations

import operator
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._native import InputError, warn

Array = NDArray[Any]

_gradients_were_lost = False


def is_tensor(value: Any) -> bool:
    torch = sys.modules.get("torch")  # whoever holds a tensor has imported it
    return torch is not None and isinstance(value, torch.Tensor)


def warn_of_gradients(tensor: Any, what: str) -> None:
    """Once in a process, for a tensor that is about to lose them."""
    global _gradients_were_lost
    if tensor.requires_grad and sys.modules["torch"].is_grad_enabled() and not _gradients_were_lost:
        _gradients_were_lost = True
        warn(
            f"the {what} requires gradients, and none will reach it: detach it if that is meant. "
            "Only rephase.torch's `project` and `consistency_loss` are differentiable, in their "
            "spectrogram"
        )


def _from_tensor(tensor: Any, what: str) -> Any:
    torch = sys.modules["torch"]
    if tensor.is_meta:
        raise InputError(f"the {what} is on the device meta, which holds no values for .cpu()")
    warn_of_gradients(tensor, what)
    tensor = tensor.detach()
    tensor = (tensor if tensor.layout == torch.strided else tensor.to_dense()).cpu()
    if tensor.is_complex() and tensor.element_size() < 8:
        tensor = tensor.to(torch.complex64)
    elif tensor.is_floating_point() and tensor.element_size() < 4:
        tensor = tensor.float()
    return tensor.resolve_conj().resolve_neg().numpy()


def to_numpy(value: Any, what: str, axes: int = 0) -> Array:
    """Numbers with at least `axes` axes, not copied if they need not be."""
    if is_tensor(value):
        value = _from_tensor(value, what)
    array = np.asarray(value)
    if array.dtype.kind not in "biufc":
        raise InputError(f"the {what} holds {array.dtype}, not numbers")
    if array.ndim < axes:
        raise InputError(f"the {what} has the shape {array.shape}, and needs {axes} or more axes")
    return array


def like(model: Any, array: Array) -> Any:
    """The array, as a tensor on its device if `model` is one."""
    return sys.modules["torch"].from_numpy(array).to(model.device) if is_tensor(model) else array


def packed(array: Array, dtype: Any) -> Array:
    """Contiguous and aligned. What overflows becomes Inf, which the library then names."""
    if array.dtype.kind == "c" and np.dtype(dtype).kind == "f":
        raise InputError("real numbers are needed here, not complex ones")
    with np.errstate(over="ignore"):
        return np.require(array, dtype, ["C", "A"])


def audio_in(value: Any) -> Array:
    return packed(to_numpy(value, "audio", 1), np.float32)


def magnitudes(array: Array) -> Array:
    """float32 with any strides that the library can follow."""
    if array.dtype.kind == "c":
        array = np.abs(array.astype(np.complex128))
    if array.dtype == np.float32 and array.flags.aligned and any(array.strides[-2:]):
        return array
    with np.errstate(over="ignore"):
        return array.astype(np.float32)


def phases(array: Array) -> Array:
    """complex64 from complex numbers, or from angles in radians."""
    if array.dtype.kind != "c":
        array = np.exp(1j * array.astype(np.float64))
    return packed(array, np.complex64)


def address(array: Array | None) -> int | None:
    return None if array is None else array.ctypes.data


def index(value: Any, name: str) -> int:
    try:
        return operator.index(value)
    except TypeError:
        raise TypeError(f"`{name}` must be a whole number, not {value!r}") from None


def whole(value: Any, name: str, lowest: int = 0, highest: int = 2**31 - 1) -> int:
    """An integer that fits its C argument; ctypes would wrap it silently."""
    number = index(value, name)
    if not lowest <= number <= highest:
        raise InputError(f"`{name}` must lie between {lowest} and {highest}, not {number}")
    return number


def optional(value: Any, name: str, highest: int = 2**31 - 1) -> int:
    """As `whole`, with the library's -1 for None."""
    return -1 if value is None else whole(value, name, 0, highest)


def length_of(value: Any) -> int:
    return optional(value, "length", 2**48)
