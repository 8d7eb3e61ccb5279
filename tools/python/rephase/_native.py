"""Loads the C library, and turns its statuses into exceptions. ctypes releases the GIL."""

from __future__ import annotations

import ctypes
import os
import sys
import threading
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ._structs import Device


class Error(Exception):
    """The base of the errors that the library reports."""


class InputError(Error, ValueError):
    """An option or an array is wrong, or past a limit."""


class DeviceError(Error, RuntimeError):
    """OpenCL is missing or failed."""


class Cancelled(Error):
    """A progress callback stopped the run."""


# Each function's result and arguments: s status, v nothing, t text, p pointer, i int, l int64,
# u uint64, z size_t, d double.
_PROTOTYPES = """
    version:t last_error:t cpu_isa:i device_count:i device_get:sip item_init:vpz
    option_at:pi settings_create:sp settings_destroy:vp settings_set:sptt settings_get:sptp
    settings_set_numbers:sptpii settings_resolve:sppipip identify:sppppp find_sides:ipii
    transform_create:spp transform_destroy:vp transform_frames:lpl transform_length:lpl
    stft:spplp istft:spplpl analyze:sppplp decode:sppplp coefficient:spiip
    project:sppllip residual:sppllip inconsistency:sppllipp spectral_convergence:spplplp
    solver_create:spppp solver_destroy:vp solver_length:lpl solver_run:sppl solver_cancel:vp
    solver_options:vpp
    stream_create:spppp stream_destroy:vp stream_latency:lp stream_push:sppplp stream_pull:lppl
    stream_flush:vp stretch_run:sppp stretcher_open:sppp stretcher_destroy:vp
    stretcher_set_speed:spd stretcher_push:spplp stretcher_pull:lppl stretcher_flush:vp
    restore:spppllpdi optimize_window:spipp key_window:suip conceal:spplpldup
    silence:spplliip transfer:spppldp
"""
_TYPES: dict[str, Any] = {
    "s": ctypes.c_int,
    "v": None,
    "t": ctypes.c_char_p,
    "p": ctypes.c_void_p,
    "i": ctypes.c_int,
    "l": ctypes.c_int64,
    "u": ctypes.c_uint64,
    "z": ctypes.c_size_t,
    "d": ctypes.c_double,
}
_INNER = (f"{__package__}.", "torch.nn.modules.", "contextlib")  # no warning points at these
_ERRORS = (InputError, InputError, InputError, MemoryError, DeviceError, Error, Cancelled)


def _check(status: int, *_: Any) -> int:
    if status:
        raise _ERRORS[status - 1](library.rephase_last_error().decode(errors="replace"))
    return status


def warn(message: str, category: type[Warning] = RuntimeWarning) -> None:
    """At the line that called into this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_INNER):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def load(path: Path, prefix: str, prototypes: str) -> ctypes.CDLL:
    loaded = ctypes.CDLL(str(path))
    for prototype in prototypes.split():
        name, signature = prototype.split(":")
        function = getattr(loaded, prefix + name)
        function.restype = _TYPES[signature[0]]
        function.argtypes = [_TYPES[letter] for letter in signature[1:]]
        if signature[0] == "s":
            function.errcheck = _check
    return loaded


# REPHASE_LIBRARY serves a checkout, where the package has no library of its own.
LIBRARY = Path(os.environ.get("REPHASE_LIBRARY") or Path(__file__).with_name("librephase.so"))
library = load(LIBRARY, "rephase_", _PROTOTYPES)


class Handle:
    """Owns what rephase_<kind>_create, or another `maker`, makes, and passes for its pointer."""

    def __init__(self, kind: str, *arguments: Any, maker: str = "create") -> None:
        self._as_parameter_ = ctypes.c_void_p()
        self._destroy = getattr(library, f"rephase_{kind}_destroy")
        getattr(library, f"rephase_{kind}_{maker}")(*arguments, ctypes.byref(self._as_parameter_))

    def __del__(self) -> None:
        # Unlike an exit handler, this spares what a daemon thread is still using.
        self._destroy(self._as_parameter_)


def interruptibly(work: Callable[[], Any], cancel: Callable[[], Any] | None = None) -> None:
    """Runs a long C call so that Ctrl-C gets through. Without `cancel` it is left to finish."""
    if threading.current_thread() is not threading.main_thread():
        work()
        return
    errors: list[BaseException] = []
    finished = threading.Event()

    def run() -> None:
        try:
            work()
        except BaseException as error:
            errors.append(error)
        finally:
            finished.set()

    threading.Thread(target=run, daemon=True).start()
    try:
        finished.wait()
    except BaseException:
        if cancel:
            cancel()
            finished.wait()
        raise
    if errors:
        raise errors.pop()


def devices() -> list[dict[str, Any]]:
    """The OpenCL devices, in the order that ``device=`` counts them."""
    found = []
    for index in range(library.rephase_device_count()):
        device = Device(size=ctypes.sizeof(Device))
        library.rephase_device_get(index, ctypes.byref(device))
        texts = {
            key: getattr(device, key).decode(errors="replace")
            for key in ("name", "platform", "driver")
        }
        found.append(
            {
                "index": index,
                **texts,
                "is_gpu": bool(device.is_gpu),
                "compute_units": device.compute_units,
                "memory_bytes": device.memory,
            }
        )
    return found
