"""Reconstruction as frames arrive."""

from __future__ import annotations

import ctypes
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from . import _arrays
from ._arrays import Array
from ._native import Handle, InputError, library
from ._settings import VALUE_OPTIONS, Convention, check_names, keywords

_STREAM_OPTIONS = keywords("stream")
_BLOCK = 16384


class Incremental:
    """What a stream and a stretcher share. Output is (samples, channels)."""

    def __init__(self, kind: str, channels: int, handle: Handle) -> None:
        self._kind = kind
        self._handle = handle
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


class Stream(Incremental):
    """Turns frames into audio as they arrive, `lookahead` frames behind them.

    It takes the STFT and value options of `invert`, and `lookahead`, `iterations`, `order`,
    `relaxation` and `isa`. `n_fft` is 1024 by default.
    """

    def __init__(self, **options: Any) -> None:
        check_names(options, VALUE_OPTIONS | _STREAM_OPTIONS)
        self._convention = Convention(options)
        self._model: Any = None
        structs = (*self._convention.structs, self._convention.struct.stream_options)
        super().__init__("stream", 1, Handle("stream", *structs))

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
