"""Phase reconstruction."""

from __future__ import annotations

import copy
import os
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np

from . import _arrays, _doubts, _structs
from ._items import Extras, Items, stacked
from ._native import Handle, InputError, interruptibly, library, warn
from ._settings import SOLVER_OPTIONS, VALUE_OPTIONS, Convention, Settings, check_names

# Updates of one bin that take under half a second. Ctrl-C can wait for less.
_LONG_RUN = 1.3e8
_CACHED_SOLVERS = 4
_CACHED_SHAPES = 512


@dataclass(frozen=True)
class Progress:
    """What ``progress=`` is called with. Returning true cancels the run.

    `iteration` is -1, and the fields after it mean nothing, unless ``monitor=`` has just measured.
    """

    frames: float
    iteration: int
    iterations: int
    item: int
    seconds: float
    spectral_convergence_db: float
    inconsistency_db: float


class Callbacks:
    """Sets the solver's callbacks, which keep what they hear until the C call is over."""

    def __init__(self, settings: Settings, callback: Callable[[Progress], Any] | None) -> None:
        heard: list[Any] = []
        self._heard = heard

        def report(_: Any, progress: Any) -> int:
            try:
                fields = {key: getattr(progress[0], key) for key in Progress.__annotations__}
                return bool(callback and callback(Progress(**fields)))
            except BaseException as error:
                heard.append(error)
                return True

        options = settings.struct.options[0]
        options.log = self._log = _structs.LogCallback(lambda _, text: heard.append(text))
        if callback:
            options.progress = self._report = _structs.ProgressCallback(report)

    def pass_on(self) -> None:
        """Issues the library's warnings, and raises what a callback raised."""
        while self._heard:
            news = self._heard.pop(0)
            if isinstance(news, BaseException):
                raise news from None
            warn(news.decode(errors="replace"))


class _Native:
    """One C solver."""

    def __init__(self, convention: Convention, progress: Any) -> None:
        self.callbacks = Callbacks(convention, progress)
        self.handle = Handle("solver", *convention.structs, convention.struct.options)
        self.callbacks.pass_on()
        used = self.used()
        # For a frame, at most: a phase or a mixture takes more, and a target any number.
        iterations = 4 * (used.get("iterations") + used.get("finish")) + 20
        self.work = convention.bins * (1e4 if used.get("target_db") else iterations)
        self.spoiled = False

    def used(self) -> Settings:
        settings = Settings.of({})
        library.rephase_solver_options(self.handle, settings.struct.options)
        return settings

    def run(self, items: Items) -> None:
        array = (_structs.Item * len(items.listed))(*items.listed)

        def work() -> None:
            library.rephase_solver_run(self.handle, array, len(array))

        def cancel() -> None:
            self.spoiled = True  # if the run has just ended, the next would be cancelled
            library.rephase_solver_cancel(self.handle)

        try:
            if self.work * items.frames < _LONG_RUN:
                work()
            else:
                interruptibly(work, cancel)
        finally:
            self.callbacks.pass_on()
        _doubts.warn_of(max((item.misfit for item in array), default=0))


def _is_list(value: Any) -> bool:
    """A list of arrays, as opposed to one array written as nested lists."""
    return isinstance(value, (list, tuple)) and all(getattr(v, "ndim", 0) >= 2 for v in value)


def _each(value: Any, count: int, name: str) -> list[Any]:
    if not isinstance(value, (list, tuple)):
        return [value] * count
    if len(value) != count:
        raise InputError(f"`{name}` lists {len(value)} entries for {count} spectrograms")
    return list(value)


def _resolve(given: Settings, shape: tuple[int, ...], is_complex: bool, found: Any) -> Convention:
    return Convention(given, shape, is_complex, Settings.of(dict(found)) if found else None)


class Solver:
    """Holds plans and buffers between calls. It takes the options of `invert`.

    A solver pickles, survives a fork, and may be shared by threads, one call at a time.
    """

    _checks_level = True

    def __init__(self, **options: Any) -> None:
        check_names(options, VALUE_OPTIONS | SOLVER_OPTIONS | {"link", "allow_gaps"})
        if isinstance(options.get("link"), (bool, np.bool_)):
            options["link"] = "on" if options["link"] else "off"
        self._options = options
        self._reset()

    def _reset(self) -> None:
        self._process = os.getpid()
        self._lock = threading.Lock()
        self._natives: dict[tuple[Any, ...], _Native] = {}
        self._last: _Native | None = None
        self._given = Settings.of(self._options)
        self._convention = lru_cache(_CACHED_SHAPES)(partial(_resolve, self._given))

    def __getstate__(self) -> dict[str, Any]:
        return {"options": self._options}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._options = state["options"]
        self._reset()

    @property
    def settings(self) -> dict[str, Any]:
        """The last call's solver options with the tuned ones spelled out; `backend` is what ran."""
        if self._last is None:
            return {}
        used = self._last.used()
        values = {name: used.get(name) for name in sorted(SOLVER_OPTIONS - {"progress"})}
        return {name: value for name, value in values.items() if value is not None}

    def invert(
        self, S: Any, *, length: Any = None, init: Any = None, mask: Any = None, mixture: Any = None
    ) -> Any:
        """float32 audio. `init` is an array to start from: complex, or angles in radians."""
        return self._solve(S, (length, init, mask, mixture), want_audio=True)

    __call__ = invert

    def reconstruct_phase(
        self, S: Any, *, length: Any = None, init: Any = None, mask: Any = None, mixture: Any = None
    ) -> Any:
        """The complex64 spectrogram in the layout of `S`; ``numpy.angle`` gives its phase."""
        return self._solve(S, (length, init, mask, mixture), want_audio=False)

    def _native(self, convention: Convention, found: Any) -> _Native:
        key = (convention.bins, convention.rows, found)
        if key not in self._natives or self._natives[key].spoiled:
            self._natives[key] = _Native(convention, self._options.get("progress"))
        return self._natives[key]

    def _solve(self, S: Any, given: tuple[Any, ...], want_audio: bool) -> Any:
        if self._process != os.getpid():
            self._reset()
        several = _is_list(S)
        if several and given[-1] is not None and not isinstance(given[-1], (list, tuple)):
            return [_arrays.like(S[0], one) for one in self._solve(stacked(S), given, want_audio)]
        inputs = list(S) if several else [S]
        extras = [
            _each(value, len(inputs), name) if several else [value]
            for name, value in zip(Extras._fields, given, strict=True)
        ]
        batches: dict[_Native, Items] = {}
        results = []
        with self._lock:
            for value, *own in zip(inputs, *extras, strict=True):
                array = _arrays.to_numpy(value, "spectrogram", 2)
                array = _doubts.from_pixels(array, self._options.get("preset"))
                found = _doubts.find_mirror(array, self._given)
                convention = self._convention(array.shape[-2:], array.dtype.kind == "c", found)
                if convention.struct.doubt:
                    warn(convention.struct.doubt.decode())
                self._last = native = self._native(convention, found)
                items = batches.setdefault(native, Items(native.handle, self._options))
                out = items.add(convention, array, Extras(*own), want_audio)
                results.append(out)
            for native, items in batches.items():
                native.run(items)
        for out in results if want_audio and given[-1] is None and self._checks_level else ():
            _doubts.warn_of_level(out)
        results = [_arrays.like(value, out) for value, out in zip(inputs, results, strict=True)]
        return results if several else results[0]


_local = threading.local()


def _fingerprint(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if _arrays.is_tensor(value):
        raise TypeError  # it hashes by its address
    return type(value), tuple(map(_fingerprint, value)) if isinstance(value, list) else value


def solver_for(options: dict[str, Any], kind: type[Solver] = Solver) -> Solver:
    """This thread's recent solver for the options, so that repeated calls are warm."""
    try:
        key = kind, frozenset((name, _fingerprint(value)) for name, value in options.items())
    except TypeError:
        return kind(**options)
    if options.get("progress"):
        return kind(**options)
    cache: dict[Any, Solver] = _local.__dict__.setdefault("solvers", {})
    cache[key] = cache.pop(key) if key in cache else kind(**copy.deepcopy(options))
    if len(cache) > _CACHED_SOLVERS:
        del cache[next(iter(cache))]
    return cache[key]


def _call(method: str, S: Any, options: dict[str, Any], **given: Any) -> Any:
    init = None if isinstance(options.get("init"), str) else options.pop("init", None)
    return getattr(solver_for(options), method)(S, init=init, **given)


def invert(
    S: Any, *, length: Any = None, mask: Any = None, mixture: Any = None, **options: Any
) -> Any:
    """Turns a spectrogram ``(..., bins, frames)``, or a list of them, into float32 audio.

    The defaults are those of ``librosa.stft``. `init` is a name or an array of phases; `mask` is
    true where that phase is to be kept. For a list, `length`, `init` and `mask` may be lists too.
    With `link`, the axis before the spectrogram's is channels. With `mixture`, which is audio, the
    first axis is sources that sum to it.
    """
    return _call("invert", S, options, length=length, mask=mask, mixture=mixture)


def reconstruct_phase(
    S: Any, *, length: Any = None, mask: Any = None, mixture: Any = None, **options: Any
) -> Any:
    """As `invert`, but gives the complex64 spectrogram; ``numpy.angle`` gives its phase."""
    return _call("reconstruct_phase", S, options, length=length, mask=mask, mixture=mixture)
