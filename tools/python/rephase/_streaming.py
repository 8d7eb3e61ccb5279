"""Reconstruction as frames arrive, and time-scaling."""

from __future__ import annotations

import ctypes
import math
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from . import _arrays
from ._arrays import Array
from ._native import Handle, InputError, interruptibly, library
from ._settings import SOLVER_OPTIONS, VALUE_OPTIONS, Convention, check_names, keywords
from ._solver import Callbacks

_STREAM_OPTIONS = keywords("stream")
_STRETCH_OPTIONS = keywords("stft") - {"pad", "window_align"}
_BLOCK = 16384


class _Incremental:
    """What a stream and a stretcher share. Output is (samples, channels)."""

    def __init__(self, kind: str, channels: int, *arguments: Any) -> None:
        self._kind = kind
        self._handle = Handle(kind, *arguments)
        self._lock = threading.Lock()
        self._block = np.empty((_BLOCK, channels), np.float32)
        self._ready = [self._block[:0]]  # kept if a push fails midway

    def _pull(self) -> None:
        pull = getattr(library, f"rephase_{self._kind}_pull")
        while count := pull(self._handle, self._block.ctypes.data, _BLOCK):
            self._ready.append(self._block[:count].copy())

    def _take(self) -> Array:
        ready, self._ready = self._ready, self._ready[:1]
        return np.concatenate(ready)

    def _push_all(self, count: int, arrays_from: Callable[[int], list[int | None]]) -> Array:
        push = getattr(library, f"rephase_{self._kind}_push")
        done, taken = 0, ctypes.c_int64()
        with self._lock:
            while done < count:
                push(self._handle, *arrays_from(done), count - done, ctypes.byref(taken))
                done += taken.value
                self._pull()
            return self._take()

    def _drain(self) -> Array:
        with self._lock:
            getattr(library, f"rephase_{self._kind}_flush")(self._handle)
            self._pull()
            return self._take()


class Stream(_Incremental):
    """Turns frames into audio as they arrive, `lookahead` frames behind them.

    It takes the STFT and value options of `invert`, and `lookahead`, `iterations`, `order`,
    `relaxation` and `isa`. `n_fft` is 1024 by default.
    """

    def __init__(self, **options: Any) -> None:
        check_names(options, VALUE_OPTIONS | _STREAM_OPTIONS)
        self._convention = Convention(options)
        self._model: Any = None
        super().__init__(
            "stream", 1, *self._convention.structs, self._convention.struct.stream_options
        )

    @property
    def latency(self) -> int:
        """Samples between the end of the newest frame's window and the end of the output."""
        return int(library.rephase_stream_latency(self._handle))

    def _frames(self, value: Any, name: str, rows: int) -> Array:
        array = _arrays.to_numpy(value, name, 1)
        frames = array[None] if array.ndim == 1 else self._convention.turn(array)
        if frames.ndim != 2 or frames.shape[1] != rows:
            raise InputError(f"the {name} has the shape {array.shape}, and needs {rows} rows")
        return frames

    def push(self, S: Any, phase: Any = None) -> Any:
        """Takes one frame or ``(bins, frames)``, and gives the samples that are now final."""
        frames = self._frames(S, "spectrogram", self._convention.rows)
        values = _arrays.packed(_arrays.magnitudes(frames), np.float32)
        if phase is not None:
            phase = _arrays.phases(self._frames(phase, "phase", self._convention.bins))
            if len(phase) != len(values):
                raise InputError("the phase and the spectrogram differ in their frames")
        self._model = S if _arrays.is_tensor(S) else None
        audio = self._push_all(
            len(values),
            lambda at: [values[at:].ctypes.data, None if phase is None else phase[at:].ctypes.data],
        )
        return _arrays.like(S, audio[:, 0])

    def flush(self) -> Any:
        """Gives the rest. After that the stream is as new."""
        return _arrays.like(self._model, self._drain()[:, 0])


def _interleaved(y: Any) -> Array:
    audio = _arrays.to_numpy(y, "audio", 1)
    if audio.ndim > 2:
        raise InputError(f"the audio is {audio.shape}, not (samples,) or (channels, samples)")
    return _arrays.packed(np.atleast_2d(audio).T, np.float32)


def _planar(model: Any, audio: Array) -> Any:
    several = audio.shape[1] > 1 or np.ndim(model) == 2
    return _arrays.like(model, np.ascontiguousarray(audio.T if several else audio[:, 0]))


class Stretcher(_Incremental):
    """Changes the speed of audio as it arrives. `speed` may be set between pushes."""

    def __init__(self, speed: float, *, channels: int = 1, **options: Any) -> None:
        check_names(options, _STRETCH_OPTIONS | _STREAM_OPTIONS)
        convention = Convention(options)
        channels = _arrays.whole(channels, "channels", 1, 1024)
        self._speed = float(speed)
        self._model: Any = None
        arguments = (convention.structs[0], convention.struct.stream_options, channels, self._speed)
        super().__init__("stretcher", channels, *arguments)

    @property
    def speed(self) -> float:
        return self._speed

    @speed.setter
    def speed(self, speed: float) -> None:
        with self._lock:
            library.rephase_stretcher_set_speed(self._handle, speed)
            self._speed = float(speed)

    def push(self, y: Any) -> Any:
        """Takes ``(samples,)`` or ``(channels, samples)``, and gives what is ready."""
        audio = _interleaved(y)
        if audio.shape[1] != self._block.shape[1]:
            raise InputError(f"the audio has {audio.shape[1]} channels, unlike `channels`")
        self._model = y
        return _planar(y, self._push_all(len(audio), lambda at: [audio[at:].ctypes.data]))

    def flush(self) -> Any:
        """Gives the rest. After that the stretcher is as new."""
        return _planar(self._model, self._drain())


def stretch(y: Any, speed: float, **options: Any) -> Any:
    """Audio ``(samples,)`` or ``(channels, samples)`` at another speed; 0.7 slows down."""
    check_names(options, _STRETCH_OPTIONS | SOLVER_OPTIONS)
    audio = _interleaved(y)
    convention = Convention(options)
    stopped = threading.Event()
    progress = options.get("progress") or (lambda _: False)
    callbacks = Callbacks(convention, lambda p: stopped.is_set() or progress(p))
    # For a speed that the library will refuse, any size does.
    length = math.floor(len(audio) / speed + 0.5) if speed >= 0.01 else 0
    out = np.empty((length, audio.shape[1]), np.float32)

    def work() -> None:
        structs = (convention.structs[0], convention.struct.options)
        library.rephase_stretch(*structs, audio.ctypes.data, *audio.shape, speed, out.ctypes.data)

    try:
        interruptibly(work, stopped.set)
    finally:
        callbacks.pass_on()
    return _planar(y, out)
