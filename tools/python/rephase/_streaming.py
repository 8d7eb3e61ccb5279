"""Phase reconstruction as frames arrive, over rephase_stream (include/rephase/stream.h).

`Incremental` has the loop of pushing and pulling, which _stretching.py's `Stretcher` uses too.
"""

from __future__ import annotations

import ctypes
import threading
from typing import Any

import numpy as np

from . import _arrays
from ._arrays import Array
from ._native import Handle, InputError, library
from ._settings import VALUE_OPTIONS, Convention, check_names, keywords

_STREAM_OPTIONS = keywords("stream") | {"init", "method"}
_PULL_SAMPLES = 16384  # of each channel, at most, in one call to the library


class Incremental:
    """Drives a C object that takes input by pushes, and hands out audio by pulls.

    The C object has a bounded output buffer, and takes only as much input as that has room for.
    This class alternates the two calls until all the input is in. The C object serves one thread at
    a time, so every call that changes it is made under `_lock`.

    A subclass passes the object's `handle`, its audio's `channels`, and the library's `push`,
    `pull` and `flush` functions for it.
    """

    def __init__(self, handle: Handle, channels: int, *, push: Any, pull: Any, flush: Any) -> None:
        self._handle = handle
        self._channels = channels
        self._native_push, self._native_pull, self._native_flush = push, pull, flush
        self._lock = threading.Lock()
        self._buffer = np.empty((_PULL_SAMPLES, channels), np.float32)
        # Audio that has been pulled but not returned. If a push raises midway, the next call
        # returns it.
        self._ready: list[Array] = []

    def _pull_all(self) -> None:
        while count := self._native_pull(self._handle, self._buffer.ctypes.data, _PULL_SAMPLES):
            self._ready.append(self._buffer[:count].copy())

    def _take_ready(self) -> Array:
        ready, self._ready = self._ready, []
        if not ready:
            return np.empty((0, self._channels), np.float32)
        return np.concatenate(ready)

    def _push_all(self, *inputs: Array | None) -> Array:
        """Pushes the inputs, and returns the audio that is ready, as ``(samples, channels)``.

        `inputs` are the array arguments of the C function: contiguous, with time as their first
        axis, and equally long. Any but the first may be None.
        """
        assert inputs[0] is not None
        count = len(inputs[0])
        done, taken = 0, ctypes.c_int64()
        with self._lock:
            while done < count:
                rest = [None if array is None else array[done:].ctypes.data for array in inputs]
                self._native_push(self._handle, *rest, count - done, ctypes.byref(taken))
                done += taken.value
                self._pull_all()
            return self._take_ready()

    def _drain(self) -> Array:
        """Ends the input, and returns the remaining audio as ``(samples, channels)``."""
        with self._lock:
            self._native_flush(self._handle)
            self._pull_all()
            return self._take_ready()


class Stream(Incremental):
    """Turns the frames of one spectrogram into audio as they arrive, a fixed delay behind them.

    The audio does not depend on how the frames are divided among pushes. It runs on the CPU.

    Parameters
    ----------
    **options
        STFT and value options (see `rephase`). Give `n_fft`, which is 1024 by default: a stream
        does not infer it from its frames. It also takes `iterations` (passes for each new frame),
        `order`, `relaxation`, `isa`, and `lookahead`: the frames that must follow one before it is
        final. That is 12 by default; 3 gives low latency. For mel bands, ``init="pghi"`` leaves
        out the neural network and the noise that make up their detail, and ``method="lws"`` only
        sweeps their smooth expansion.

    Raises
    ------
    InputError
        If an option is wrong, or the windows leave gaps.

    Notes
    -----
    A lock lets any thread call a stream, one at a time. The order of the calls is the order of the
    sound, so threads that share one must agree on it. A stream cannot be pickled.
    """

    def __init__(self, **options: Any) -> None:
        check_names(options, VALUE_OPTIONS | _STREAM_OPTIONS)
        for name, word in (("init", "pghi"), ("method", "lws")):
            if options.get(name) not in (None, "auto", word):
                raise InputError(f"a stream's `{name}` is auto or {word}, not {options[name]!r}")
        self._convention = Convention(options)
        self._last_tensor: Any = None  # the last input if it was a tensor: `flush` then gives one
        structs = (*self._convention.structs, self._convention.struct.stream_options)
        super().__init__(
            Handle("stream", *structs),
            channels=1,
            push=library.rephase_stream_push,
            pull=library.rephase_stream_pull,
            flush=library.rephase_stream_flush,
        )

    @property
    def latency(self) -> int:
        """Samples between the end of the newest frame's window and the end of the output."""
        return int(library.rephase_stream_latency(self._handle))

    def _frames(self, value: Any, name: str, rows: int) -> Array:
        """One frame, or several in the caller's layout, as ``(frames, rows)``."""
        array = _arrays.to_numpy(value, name, 1)
        frames = array[None] if array.ndim == 1 else self._convention.turn(array)
        if frames.ndim != 2 or frames.shape[1] != rows:
            raise InputError(f"the {name} has the shape {array.shape}, and needs {rows} rows")
        return frames

    def push(self, S: Any, phase: Any = None) -> Any:
        """Adds frames, and returns the samples that have become final.

        Parameters
        ----------
        S : array_like, shape (rows,) or (rows, frames)
            One frame or several. Of complex values the magnitudes are taken.
        phase : array_like, shape (bins,) or (bins, frames), optional
            The phase to start from: complex numbers, or angles in radians. By default each frame
            starts from the frames before it.

        Returns
        -------
        ndarray of float32, shape (samples,)
            It is empty until the look-ahead has filled.

        Raises
        ------
        InputError
            If a shape does not fit, or a frame has a bad value such as NaN. That frame and the rest
            of `S` are dropped. The stream goes on, and loses nothing of the frames before it.
        """
        frames = self._frames(S, "spectrogram", self._convention.rows)
        values = _arrays.packed(_arrays.magnitudes(frames), np.float32)
        if phase is not None:
            phase = _arrays.phases(self._frames(phase, "phase", self._convention.bins))
            if len(phase) != len(values):
                raise InputError("the phase and the spectrogram differ in their frames")
        self._last_tensor = S if _arrays.is_tensor(S) else None
        audio = self._push_all(values, phase)
        return _arrays.like(S, audio[:, 0])

    def flush(self) -> Any:
        """Ends the input. After that the stream is as new, and can take another spectrogram.

        Returns
        -------
        ndarray of float32, shape (samples,)
            The remaining audio. It is a tensor if the last push was given one.
        """
        return _arrays.like(self._last_tensor, self._drain()[:, 0])
