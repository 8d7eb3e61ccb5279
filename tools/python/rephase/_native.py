"""Loads librephase.so, declares its functions, and turns their statuses into exceptions.

Every other module reaches the library through `library`. ctypes releases the GIL for the length
of each call, so other Python threads run meanwhile. The structs are in _structs.py.
"""

from __future__ import annotations

import ctypes
import os
import sys
import threading
import warnings
from collections.abc import Callable
from ctypes import c_char_p, c_double, c_float, c_int, c_int64, c_size_t, c_uint64, c_void_p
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


# By rephase_status.
_EXCEPTIONS = {
    1: InputError,  # REPHASE_ERROR_ARGUMENT
    2: InputError,  # REPHASE_ERROR_DATA
    3: InputError,  # REPHASE_ERROR_LIMIT
    4: MemoryError,  # REPHASE_ERROR_MEMORY
    5: DeviceError,  # REPHASE_ERROR_DEVICE
    6: Error,  # REPHASE_ERROR_CALLBACK
    7: Cancelled,  # REPHASE_CANCELLED
}

# A warning points at the first caller whose module's name starts with none of these.
_INNER_MODULES = (f"{__package__}.", "torch.nn.modules.", "contextlib")


def warn(message: str, category: type[Warning] = RuntimeWarning) -> None:
    """Issues a warning that points at the line which called into this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_INNER_MODULES):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def _raise_on_failure(status: int, *_: Any) -> int:
    """The `errcheck` of every function that returns a rephase_status."""
    if status:
        raise _EXCEPTIONS[status](library.rephase_last_error().decode(errors="replace"))
    return status


def declare(function: Any, result: Any, /, **parameters: Any) -> None:
    """Gives a C function its types. `result` is None for void.

    The parameters' names only document it: they are the header's, in the header's order, and
    calls pass their arguments by position.
    """
    function.restype = result
    function.argtypes = list(parameters.values())


def _declare_checked(function: Any, /, **parameters: Any) -> None:
    """As `declare`, for a function that returns a rephase_status. A failure raises."""
    declare(function, c_int, **parameters)
    function.errcheck = _raise_on_failure


# REPHASE_LIBRARY serves a checkout, where the package has no library of its own.
LIBRARY = Path(os.environ.get("REPHASE_LIBRARY") or Path(__file__).with_name("librephase.so"))
library = ctypes.CDLL(str(LIBRARY))

# Every pointer but a string is a c_void_p, which takes an array's address, a `Handle`, the result
# of ctypes.byref, a callback or None.
# fmt: off

# status.h
declare(library.rephase_version, c_char_p)
declare(library.rephase_last_error, c_char_p)

# settings.h
declare(library.rephase_option_at, c_void_p, index=c_int)
_declare_checked(library.rephase_settings_create, settings=c_void_p)
declare(library.rephase_settings_destroy, None, settings=c_void_p)
_declare_checked(library.rephase_settings_set, settings=c_void_p, name=c_char_p, text=c_char_p)
_declare_checked(library.rephase_settings_set_numbers,
                 settings=c_void_p, name=c_char_p, numbers=c_void_p, rows=c_int, columns=c_int)
_declare_checked(library.rephase_settings_get, settings=c_void_p, name=c_char_p, value=c_void_p)
_declare_checked(library.rephase_settings_resolve,
                 given=c_void_p, stored=c_void_p, axes=c_int, shape=c_void_p, is_complex=c_int,
                 resolved=c_void_p)

# identify.h
_declare_checked(library.rephase_identify,
                 given=c_void_p, values=c_void_p, shape=c_void_p, candidates=c_void_p,
                 count=c_void_p)
_declare_checked(library.rephase_find_mirror,
                 given=c_void_p, stored=c_void_p, shape=c_void_p, read=c_void_p, user=c_void_p,
                 sides=c_void_p, frames_first=c_void_p)
declare(library.rephase_riffusion_planes, c_int, mean=c_void_p, planes=c_void_p)
declare(library.rephase_level_warning, c_int, peak=c_float, beyond=c_int64, samples=c_int64)
declare(library.rephase_warning_text, c_char_p, warning=c_int)

# axes.h
_declare_checked(library.rephase_find_axes,
                 given=c_void_p, stored=c_void_p, rank=c_int, shape=c_void_p, may_be_batch=c_int,
                 read=c_void_p, user=c_void_p, axes=c_void_p)
declare(library.rephase_shape_warning, c_int, encoding=c_void_p, channels=c_int64, frames=c_int64)

# transform.h
_declare_checked(library.rephase_transform_create, geometry=c_void_p, transform=c_void_p)
declare(library.rephase_transform_destroy, None, transform=c_void_p)
declare(library.rephase_transform_frames, c_int64, transform=c_void_p, length=c_int64)
declare(library.rephase_transform_length, c_int64, transform=c_void_p, frames=c_int64)
_declare_checked(library.rephase_stft,
                 transform=c_void_p, audio=c_void_p, length=c_int64, spectrum=c_void_p)
_declare_checked(library.rephase_istft,
                 transform=c_void_p, spectrum=c_void_p, frames=c_int64, audio=c_void_p,
                 length=c_int64)
_declare_checked(library.rephase_coefficient, transform=c_void_p, q=c_int, p=c_int, alpha=c_void_p)
_declare_checked(library.rephase_project,
                 transform=c_void_p, spectrum=c_void_p, frames=c_int64, length=c_int64, order=c_int,
                 out=c_void_p)
_declare_checked(library.rephase_residual,
                 transform=c_void_p, spectrum=c_void_p, frames=c_int64, length=c_int64, order=c_int,
                 out=c_void_p)
_declare_checked(library.rephase_inconsistency,
                 transform=c_void_p, spectrum=c_void_p, frames=c_int64, length=c_int64, order=c_int,
                 criterion=c_void_p, db=c_void_p)
_declare_checked(library.rephase_spectral_convergence,
                 transform=c_void_p, magnitudes=c_void_p, frames=c_int64, audio=c_void_p,
                 length=c_int64, db=c_void_p)

# encoding.h
_declare_checked(library.rephase_analyze,
                 transform=c_void_p, encoding=c_void_p, audio=c_void_p, length=c_int64,
                 values=c_void_p)
_declare_checked(library.rephase_decode,
                 transform=c_void_p, encoding=c_void_p, values=c_void_p, frames=c_int64,
                 plain=c_void_p)

# solver.h
declare(library.rephase_item_init, None, item=c_void_p, size=c_size_t)
_declare_checked(library.rephase_solver_create,
                 geometry=c_void_p, encoding=c_void_p, options=c_void_p, solver=c_void_p)
declare(library.rephase_solver_destroy, None, solver=c_void_p)
declare(library.rephase_solver_length, c_int64, solver=c_void_p, frames=c_int64)
_declare_checked(library.rephase_solver_run, solver=c_void_p, items=c_void_p, count=c_int64)
declare(library.rephase_solver_cancel, None, solver=c_void_p)
declare(library.rephase_solver_options, None, solver=c_void_p, options=c_void_p)
declare(library.rephase_cpu_isa, c_int)
declare(library.rephase_device_count, c_int)
_declare_checked(library.rephase_device_get, index=c_int, device=c_void_p)

# stream.h
_declare_checked(library.rephase_stream_create,
                 geometry=c_void_p, encoding=c_void_p, options=c_void_p, stream=c_void_p)
declare(library.rephase_stream_destroy, None, stream=c_void_p)
declare(library.rephase_stream_latency, c_int64, stream=c_void_p)
_declare_checked(library.rephase_stream_push,
                 stream=c_void_p, values=c_void_p, phase=c_void_p, frames=c_int64, taken=c_void_p)
declare(library.rephase_stream_pull, c_int64, stream=c_void_p, audio=c_void_p, room=c_int64)
declare(library.rephase_stream_flush, None, stream=c_void_p)
_declare_checked(library.rephase_stretch_run, how=c_void_p, options=c_void_p, item=c_void_p)
_declare_checked(library.rephase_stretcher_open, how=c_void_p, options=c_void_p, stretcher=c_void_p)
declare(library.rephase_stretcher_destroy, None, stretcher=c_void_p)
_declare_checked(library.rephase_stretcher_set_speed, stretcher=c_void_p, speed=c_double)
_declare_checked(library.rephase_stretcher_push,
                 stretcher=c_void_p, audio=c_void_p, length=c_int64, taken=c_void_p)
declare(library.rephase_stretcher_pull, c_int64, stretcher=c_void_p, audio=c_void_p, room=c_int64)
declare(library.rephase_stretcher_flush, None, stretcher=c_void_p)

# effects.h
_declare_checked(library.rephase_restore,
                 transform=c_void_p, spectrum=c_void_p, missing=c_void_p, frames=c_int64,
                 length=c_int64, weights=c_void_p, magnitude_power=c_double, iterations=c_int)
_declare_checked(library.rephase_optimize_window,
                 geometry=c_void_p, order=c_int, window=c_void_p, share=c_void_p)
_declare_checked(library.rephase_key_window, seed=c_uint64, length=c_int, window=c_void_p)
_declare_checked(library.rephase_conceal,
                 transform=c_void_p, audio=c_void_p, length=c_int64, root=c_void_p,
                 root_length=c_int64, gain=c_double, seed=c_uint64, spectrum=c_void_p)
_declare_checked(library.rephase_silence,
                 transform=c_void_p, spectrum=c_void_p, frames=c_int64, length=c_int64,
                 sweeps=c_int, iterations=c_int, sdr_db=c_void_p)
_declare_checked(library.rephase_transfer,
                 transform=c_void_p, silent=c_void_p, other=c_void_p, frames=c_int64,
                 lambda_=c_double, out=c_void_p)
# fmt: on


class Handle:
    """Owns one of the library's objects, and stands for its pointer in calls.

    It calls ``rephase_<kind>_<maker>(*arguments, &pointer)``, and ``rephase_<kind>_destroy`` when
    it is collected.
    """

    def __init__(self, kind: str, *arguments: Any, maker: str = "create") -> None:
        self._as_parameter_ = ctypes.c_void_p()
        self._destroy = getattr(library, f"rephase_{kind}_destroy")
        getattr(library, f"rephase_{kind}_{maker}")(*arguments, ctypes.byref(self._as_parameter_))

    def __del__(self) -> None:
        # An exit handler would also destroy an object that a daemon thread is still using.
        self._destroy(self._as_parameter_)


def interruptibly(work: Callable[[], Any], cancel: Callable[[], Any] | None = None) -> None:
    """Runs `work`, a long C call, so that Ctrl-C gets through. What it raises is raised here.

    Python handles signals on the main thread only, and not during a C call, so from the main
    thread the work moves to another. On an interrupt, `cancel` is called and the work is waited
    for. Without `cancel` the work is left to finish in the background.
    """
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
    """Lists the OpenCL devices of all platforms. This loads their drivers.

    Returns
    -------
    list of dict
        One for each device, in the order that ``device=`` counts them; empty without OpenCL. The
        keys are `index`, `name`, `platform`, `driver`, `is_gpu`, `compute_units`, `memory_bytes`
        and `supported`, which is false for a device that is older than OpenCL 1.2.

    Notes
    -----
    Any thread may call it.
    """
    found = []
    for index in range(library.rephase_device_count()):
        device = Device(size=ctypes.sizeof(Device))
        library.rephase_device_get(index, ctypes.byref(device))
        found.append(
            {
                "index": index,
                "name": device.name.decode(errors="replace"),
                "platform": device.platform.decode(errors="replace"),
                "driver": device.driver.decode(errors="replace"),
                "is_gpu": bool(device.is_gpu),
                "compute_units": device.compute_units,
                "memory_bytes": device.memory,
                "supported": bool(device.is_supported),
            }
        )
    return found
