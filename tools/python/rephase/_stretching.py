"""Time-scaling and pitch shifting."""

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
from ._solver import Callbacks
from ._streaming import Incremental

_STFT_OPTIONS = keywords("stft") - {"pad", "window_align"}
_OPTIONS = _STFT_OPTIONS | keywords("sample_rate")
_FORMANTS = ("shift", "keep")  # rephase_formants
_USUAL_CHANNELS = 8


def _describe(
    speed: float, pitch: float, formants: str, channels: int, options: dict[str, Any]
) -> tuple[Convention, Any]:
    """A rephase_stretch_options, and the settings that it points into."""
    if str(formants).lower() not in _FORMANTS:
        raise InputError(f"`formants` must be {' or '.join(_FORMANTS)}, not {formants!r}")
    rates = {
        k: int(v)
        for k in ("sr", "sample_rate")
        if isinstance(v := options.get(k), float) and v.is_integer()
    }
    convention = Convention(options | rates)
    is_explicit = any(options.get(name) is not None for name in _STFT_OPTIONS)
    return convention, _structs.StretchOptions(
        size=ctypes.sizeof(_structs.StretchOptions),
        speed=float(speed),
        pitch=float(pitch),
        sample_rate=convention.get("sample_rate"),
        channels=_arrays.whole(channels, "channels", 1, 1024),
        geometry=convention.structs[0] if is_explicit else None,
        formants=_FORMANTS.index(formants.lower()),
    )


def _audio(y: Any) -> Array:
    audio = _arrays.to_numpy(y, "audio", 1)
    if audio.ndim > 2:
        raise InputError(f"the audio is {audio.shape}, and needs only samples and channels")
    return audio


def _interleaved(audio: Array, samples_first: bool) -> Array:
    return _arrays.packed(audio if samples_first else np.atleast_2d(audio).T, np.float32)


def _laid_out(audio: Array, axes: int, samples_first: bool) -> Array:
    if axes == 1 and audio.shape[1] == 1:
        return audio[:, 0]
    return audio if samples_first else np.ascontiguousarray(audio.T)


class Stretcher(Incremental):
    """Changes the speed and pitch of audio as it arrives. `speed` may be set between pushes.

    It takes the options of `stretch`, with a `Stream`'s in place of the solver's.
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
        super().__init__("stretcher", how.channels, Handle("stretcher", *structs, maker="open"))
        self._speed = float(speed)
        self._model: Any = None
        self._axes, self._samples_first = 1, False

    @property
    def speed(self) -> float:
        return self._speed

    @speed.setter
    def speed(self, speed: float) -> None:
        with self._lock:
            library.rephase_stretcher_set_speed(self._handle, speed)
            self._speed = float(speed)

    def _like_input(self, audio: Array) -> Any:
        return _arrays.like(self._model, _laid_out(audio, self._axes, self._samples_first))

    def push(self, y: Any) -> Any:
        """Takes samples, with an axis of `channels` first or last, and gives what is ready."""
        given = _audio(y)
        channels = self._block.shape[1]
        fits = [size == channels for size in np.atleast_2d(given).shape[: given.ndim]]
        if not any(fits):
            raise InputError(f"the audio has the shape {given.shape}, and `channels` is {channels}")
        self._samples_first = not fits[0] or (fits[1:] == [True] and self._samples_first)
        self._model, self._axes = y, given.ndim
        audio = _interleaved(given, self._samples_first)
        return self._like_input(self._push_all(len(audio), lambda at: [audio[at:].ctypes.data]))

    def flush(self) -> Any:
        """Gives the rest. After that the stretcher is as new."""
        return self._like_input(self._drain())


def stretch_interleaved(
    audio: Array, speed: float, pitch: float, formants: str, options: dict[str, Any]
) -> Array:
    """From float32 ``(samples, channels)`` to the same."""
    check_names(options, _OPTIONS | SOLVER_OPTIONS)
    convention, how = _describe(speed, pitch, formants, audio.shape[1], options)
    stopped = threading.Event()
    progress = options.get("progress") or (lambda _: False)
    callbacks = Callbacks(convention, lambda p: stopped.is_set() or progress(p))
    # For a speed that the library will refuse, any size does.
    length = math.floor(len(audio) / how.speed + 0.5) if how.speed >= 0.01 else 0
    out = np.empty((length, audio.shape[1]), np.float32)

    def work() -> None:
        size = ctypes.sizeof(_structs.StretchItem)
        item = _structs.StretchItem(size, len(audio), audio.ctypes.data, out.ctypes.data)
        library.rephase_stretch_run(
            ctypes.byref(how), convention.struct.options, ctypes.byref(item)
        )

    try:
        interruptibly(work, stopped.set)
    finally:
        callbacks.pass_on()
    return out


def stretch(
    y: Any, speed: float = 1.0, *, pitch: float = 0.0, formants: str = "shift", **options: Any
) -> Any:
    """Audio at another speed, where 0.7 slows down, and `pitch` semitones higher.

    Give `sr`, from which the sizes follow; it is 22050 by default. With any STFT option, that one
    STFT is used. Of two axes the shorter is the channels', and the result has the same layout.
    """
    given = _audio(y)
    rows, columns = np.atleast_2d(given).shape
    samples_first = (
        given.ndim == 2 and (rows > max(columns, _USUAL_CHANNELS) or not rows) and columns > 0
    )
    out = stretch_interleaved(_interleaved(given, samples_first), speed, pitch, formants, options)
    return _arrays.like(y, _laid_out(out, given.ndim, samples_first))
