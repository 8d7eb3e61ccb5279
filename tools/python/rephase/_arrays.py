"""Checks and converts the arrays and integers that pass between callers and the library.

The library takes bare addresses and C integers, so ctypes can check nothing: each argument goes
through a function of this module first. Torch tensors are recognised without importing torch.

A parameter called `what` or `name` is how an error message refers to the argument.
"""

from __future__ import annotations

import operator
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._native import InputError, warn

Array = NDArray[Any]

INT_MIN = -(2**31)
INT_MAX = 2**31 - 1
UINT64_MAX = 2**64 - 1
_MAX_LENGTH = 2**48  # samples

# Shared by all threads without a lock: at worst, two of them give the warning.
_warned_of_gradients = False


def is_tensor(value: Any) -> bool:
    torch = sys.modules.get("torch")  # whoever holds a tensor has imported it
    return torch is not None and isinstance(value, torch.Tensor)


def warn_of_gradients(tensor: Any, what: str) -> None:
    """Warns that no gradient will reach `tensor`, if it expects one. It warns once in a process."""
    global _warned_of_gradients
    if tensor.requires_grad and sys.modules["torch"].is_grad_enabled() and not _warned_of_gradients:
        _warned_of_gradients = True
        warn(
            f"the {what} requires gradients, and none will reach it: detach it if that is meant. "
            "Only rephase.torch's `project` and `consistency_loss` are differentiable, in their "
            "spectrogram"
        )


def _from_tensor(tensor: Any, what: str) -> Any:
    """A tensor's values as a NumPy array, which shares its memory where it can."""
    torch = sys.modules["torch"]
    if tensor.is_meta:
        raise InputError(f"the {what} is on the device meta, which holds no values for .cpu()")
    warn_of_gradients(tensor, what)
    tensor = tensor.detach()
    tensor = (tensor if tensor.layout == torch.strided else tensor.to_dense()).cpu()
    # Types narrower than float32 are widened: NumPy has no bfloat16 and no complex32.
    if tensor.is_complex() and tensor.element_size() < 8:
        tensor = tensor.to(torch.complex64)
    elif tensor.is_floating_point() and tensor.element_size() < 4:
        tensor = tensor.float()
    return tensor.resolve_conj().resolve_neg().numpy()


def to_numpy(value: Any, what: str, axes: int = 0) -> Array:
    """Any array, tensor or nested list as a NumPy array, copied only if it must be.

    Raises InputError unless it holds numbers and has at least `axes` axes.
    """
    if is_tensor(value):
        value = _from_tensor(value, what)
    array = np.asarray(value)
    if array.dtype.kind not in "biufc":
        raise InputError(f"the {what} holds {array.dtype}, not numbers")
    if array.ndim < axes:
        raise InputError(f"the {what} has the shape {array.shape}, and needs {axes} or more axes")
    return array


def like(model: Any, array: Array) -> Any:
    """`array` as a tensor on the device of `model`, if that is a tensor; else `array` itself."""
    if is_tensor(model):
        return sys.modules["torch"].from_numpy(array).to(model.device)
    return array


def packed(array: Array, dtype: Any) -> Array:
    """`array` in `dtype`, C-contiguous and aligned. It may be `array` itself: do not write to it.

    A value too large for `dtype` becomes Inf without a warning, since the library reports those.
    Raises InputError if complex numbers would have to become real.
    """
    if array.dtype.kind == "c" and np.dtype(dtype).kind == "f":
        raise InputError("real numbers are needed here, not complex ones")
    with np.errstate(over="ignore"):
        return np.require(array, dtype, ["C", "A"])


def audio_in(value: Any) -> Array:
    """The caller's audio ``(..., samples)`` as contiguous float32."""
    return packed(to_numpy(value, "audio", 1), np.float32)


def magnitudes(array: Array) -> Array:
    """Real values as float32, or the magnitudes of complex ones. The result need not be contiguous.

    Aligned float32 is not copied, since the solver follows any strides. The exception is a
    broadcast array whose last two strides are both 0, which the solver would read as "contiguous".
    """
    if array.dtype.kind == "c":
        array = np.abs(array.astype(np.complex128))
    if array.dtype == np.float32 and array.flags.aligned and any(array.strides[-2:]):
        return array
    with np.errstate(over="ignore"):
        return array.astype(np.float32)


def phases(array: Array) -> Array:
    """Contiguous complex64 with the angles of complex numbers, or with real angles in radians."""
    if array.dtype.kind != "c":
        array = np.exp(1j * array.astype(np.float64))
    return packed(array, np.complex64)


def address(array: Array | None) -> int | None:
    """A pointer argument: the array's address, or NULL for None. The caller keeps it alive."""
    return None if array is None else array.ctypes.data


def index(value: Any, name: str) -> int:
    """`value` as an int. Raises TypeError for any float, even one without a fraction."""
    try:
        return operator.index(value)
    except TypeError:
        raise TypeError(f"`{name}` must be a whole number, not {value!r}") from None


def whole(value: Any, name: str, lowest: int = 0, highest: int = INT_MAX) -> int:
    """As `index`, and raises InputError outside `lowest` to `highest`, both included.

    ctypes would silently wrap a number that does not fit its C type.
    """
    number = index(value, name)
    if not lowest <= number <= highest:
        raise InputError(f"`{name}` must lie between {lowest} and {highest}, not {number}")
    return number


def optional(value: Any, name: str, highest: int = INT_MAX) -> int:
    """As `whole`, but None gives -1, which the library reads as "not given"."""
    return -1 if value is None else whole(value, name, 0, highest)


def length_of(value: Any) -> int:
    """A `length` argument in samples, or -1 for None."""
    return optional(value, "length", _MAX_LENGTH)
