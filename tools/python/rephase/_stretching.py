"""Time-scaling and pitch shifting, of whole signals and of audio as it arrives.

These wrap rephase_stretch_run and rephase_stretcher (include/rephase/stream.h). The library takes
interleaved audio, ``(samples, channels)``. Callers may have their channels on either axis, and get
the result back in the same layout. docs/effects.md describes the method.
"""

from __future__ import annotations

import ctypes
import math
import threading
from typing import Any

import numpy as np

from . import _arrays, _structs
from ._arrays import Array
from ._native import Handle, InputError, interruptibly, library
from ._settings import SOLVER_OPTIONS, Convention, check_names, keywords
from ._solver import Callbacks, Progress
from ._streaming import Incremental

# Time-scaling places its own frames, so it takes no option for that.
_STFT_OPTIONS = keywords("stft") - {"pad", "window_align"}
_OPTIONS = _STFT_OPTIONS | keywords("sample_rate")
_FORMANTS = ("shift", "keep")  # in the order of rephase_formants
_MAX_CHANNELS = 1024
_USUAL_CHANNELS = 8  # a first axis up to this long is taken for channels, even if it is the longer

# Below this speed no output is allocated, since it could be huge. It lies under the library's own
# limit, REPHASE_MIN_SPEED, so the library goes on to refuse the speed with its own message.
LEAST_ALLOCATED_SPEED = 0.01


def _describe(
    speed: float, pitch: float, formants: str, channels: int, options: dict[str, Any]
) -> tuple[Convention, Any]:
    """The resolved `options`, and a rephase_stretch_options for these arguments.

    The struct points into the settings, so keep them for as long as it is in use.
    """
    if str(formants).lower() not in _FORMANTS:
        raise InputError(f"`formants` must be {' or '.join(_FORMANTS)}, not {formants!r}")
    options = dict(options)
    for name in ("sr", "sample_rate"):  # librosa's rates may be floats, such as 16000.0
        rate = options.get(name)
        if isinstance(rate, float) and rate.is_integer():
            options[name] = int(rate)
    convention = Convention(options)
    geometry, _ = convention.structs
    # Without a geometry the library chooses several windows from the sample rate.
    has_own_stft = any(options.get(name) is not None for name in _STFT_OPTIONS)
    return convention, _structs.StretchOptions(
        size=ctypes.sizeof(_structs.StretchOptions),
        speed=float(speed),
        pitch=float(pitch),
        sample_rate=convention.get("sample_rate"),
        channels=_arrays.whole(channels, "channels", 1, _MAX_CHANNELS),
        geometry=geometry if has_own_stft else None,
        formants=_FORMANTS.index(formants.lower()),
    )


def _audio(y: Any) -> Array:
    """The caller's audio, which must have one or two axes."""
    audio = _arrays.to_numpy(y, "audio", 1)
    if audio.ndim > 2:
        raise InputError(f"the audio is {audio.shape}, and needs only samples and channels")
    return audio


def _interleaved(audio: Array, samples_first: bool) -> Array:
    """Audio with one or two axes as contiguous float32 ``(samples, channels)``."""
    return _arrays.packed(audio if samples_first else np.atleast_2d(audio).T, np.float32)


def _laid_out(audio: Array, axes: int, samples_first: bool) -> Array:
    """Undoes `_interleaved`, for a caller whose audio had `axes` axes."""
    if axes == 1 and audio.shape[1] == 1:
        return audio[:, 0]
    return audio if samples_first else np.ascontiguousarray(audio.T)


class Stretcher(Incremental):
    """Changes the speed and pitch of audio as it arrives.

    The result does not depend on how the audio is divided among pushes. It runs on the CPU.

    Parameters
    ----------
    speed : float
        From 0.05 to 20; 0.7 slows down. The attribute of this name may be set between pushes.
    channels : int
        From 1 to 1024, or to 128 with a `pitch`.
    pitch : float
        Semitones up, from -48 to 48.
    formants : {"shift", "keep"}
        Whether the spectral envelope moves with the pitch, or stays in place.
    **options
        `sr` and STFT options, as for `stretch`. In place of the solver options it takes a
        `Stream`'s: `lookahead`, `iterations`, `order`, `relaxation` and `isa`.

    Raises
    ------
    InputError
        If a number is out of range, or an option is wrong.

    Notes
    -----
    One thread at a time should push and flush, since a stretcher remembers the layout of its last
    input. Any thread may set `speed` meanwhile. A stretcher cannot be pickled.
    """

    def __init__(
        self,
        speed: float = 1.0,
        *,
        channels: int = 1,
        pitch: float = 0.0,
        formants: str = "shift",
        **options: Any,
    ) -> None:
        check_names(options, _OPTIONS | keywords("stream"))
        convention, how = _describe(speed, pitch, formants, channels, options)
        structs = (ctypes.byref(how), convention.struct.stream_options)
        super().__init__(
            Handle("stretcher", *structs, maker="open"),
            channels=how.channels,
            push=library.rephase_stretcher_push,
            pull=library.rephase_stretcher_pull,
            flush=library.rephase_stretcher_flush,
        )
        self._speed = float(speed)
        # The last input and its layout, which the output follows.
        self._last_input: Any = None
        self._axes, self._samples_first = 1, False

    @property
    def speed(self) -> float:
        """The speed of the samples pushed from now on. A value out of range raises InputError."""
        return self._speed

    @speed.setter
    def speed(self, speed: float) -> None:
        with self._lock:
            library.rephase_stretcher_set_speed(self._handle, speed)
            self._speed = float(speed)

    def _like_input(self, audio: Array) -> Any:
        return _arrays.like(self._last_input, _laid_out(audio, self._axes, self._samples_first))

    def _has_samples_first(self, shape: tuple[int, ...]) -> bool:
        """Whether input of this shape is ``(samples, channels)``. Raises if neither axis fits."""
        if len(shape) == 1:
            channels_first, channels_last = self._channels == 1, False
        else:
            channels_first, channels_last = shape[0] == self._channels, shape[1] == self._channels
        if not (channels_first or channels_last):
            raise InputError(f"the audio has the shape {shape}, and `channels` is {self._channels}")
        if channels_first and channels_last:
            return self._samples_first  # a square block is laid out as the one before it
        return channels_last

    def push(self, y: Any) -> Any:
        """Adds audio, and returns the output that is ready.

        Parameters
        ----------
        y : array_like, shape (samples,), (channels, samples) or (samples, channels)
            If both axes are `channels` long, the layout is that of the push before, or at first
            ``(channels, samples)``.

        Returns
        -------
        ndarray of float32
            In the layout of `y`. It may hold no samples.

        Raises
        ------
        InputError
            If no axis fits `channels`, or the audio has a bad value such as NaN.
        """
        given = _audio(y)
        self._samples_first = self._has_samples_first(given.shape)
        self._last_input, self._axes = y, given.ndim
        return self._like_input(self._push_all(_interleaved(given, self._samples_first)))

    def flush(self) -> Any:
        """Ends the input. After that the stretcher is as new, but for its `speed`.

        Returns
        -------
        ndarray of float32
            The remaining audio, in the layout of the last push.
        """
        return self._like_input(self._drain())


def stretch_interleaved(
    audio: Array, speed: float, pitch: float, formants: str, options: dict[str, Any]
) -> Array:
    """`stretch`, from contiguous float32 ``(samples, channels)`` to the same."""
    check_names(options, _OPTIONS | SOLVER_OPTIONS)
    convention, how = _describe(speed, pitch, formants, audio.shape[1], options)
    interrupted = threading.Event()
    progress = options.get("progress")

    def should_cancel(report: Progress) -> Any:
        """rephase_stretch_run has no handle to cancel, so Ctrl-C reaches it by this callback."""
        if interrupted.is_set():
            return True
        return progress(report) if progress else False

    callbacks = Callbacks(convention, should_cancel)
    length = 0
    if how.speed >= LEAST_ALLOCATED_SPEED:
        length = math.floor(len(audio) / how.speed + 0.5)  # halves go up, as in the library
    out = np.empty((length, audio.shape[1]), np.float32)

    def work() -> None:
        item = _structs.StretchItem(
            size=ctypes.sizeof(_structs.StretchItem),
            length=len(audio),
            audio=audio.ctypes.data,
            out=out.ctypes.data,
        )
        library.rephase_stretch_run(
            ctypes.byref(how), convention.struct.options, ctypes.byref(item)
        )

    try:
        interruptibly(work, interrupted.set)
    finally:
        callbacks.pass_on()
    return out


def _looks_samples_first(shape: tuple[int, ...]) -> bool:
    """Guesses whether audio of this shape is ``(samples, channels)``."""
    if len(shape) == 1:
        return False
    rows, columns = shape
    if rows == 0 or columns == 0:  # the empty axis is that of the samples
        return columns > 0
    return rows > max(columns, _USUAL_CHANNELS)


def stretch(
    y: Any, speed: float = 1.0, *, pitch: float = 0.0, formants: str = "shift", **options: Any
) -> Any:
    """Changes the speed of audio and its pitch, each independently of the other.

    Parameters
    ----------
    y : array_like, shape (samples,), (channels, samples) or (samples, channels)
        Of two axes the shorter is the channels', and so is any first axis of up to 8. The channels
        are stretched together, which keeps their image.
    speed : float
        From 0.05 to 20; 0.7 slows down.
    pitch : float
        Semitones up, from -48 to 48.
    formants : {"shift", "keep"}
        Whether the spectral envelope moves with the pitch, or stays in place.
    **options
        Give `sr`, the sample rate in Hz, which is 22050 by default: the windows for attacks, for
        steady tones and for the rest are sized from it. With any STFT option, that one STFT is used
        instead; `pad`, `window_align` and `layout` are not taken. Solver options say how the phase
        is refined. See `rephase` for both groups.

    Returns
    -------
    ndarray of float32
        In the layout of `y`, with ``samples / speed`` samples, rounded.

    Raises
    ------
    InputError
        If the audio has more than two axes or a bad value such as NaN, or a number or an option is
        wrong.
    Cancelled
        If the `progress` callback returned true.
    DeviceError
        If OpenCL was asked for, and is missing or failed.
    """
    given = _audio(y)
    samples_first = _looks_samples_first(given.shape)
    out = stretch_interleaved(_interleaved(given, samples_first), speed, pitch, formants, options)
    return _arrays.like(y, _laid_out(out, given.ndim, samples_first))
