"""Phase reconstruction: `Solver`, and the functions that keep one warm between calls.

A C solver serves one size of frame, and an option such as `n_fft` may be left to an array's shape.
So a `Solver` resolves its options for each array (_settings.py), keeps a C solver for each outcome,
and hands each its arrays as items (_items.py), once _axes.py has brought them into the usual form.
_doubts.py warns of what does not seem to fit.
"""

from __future__ import annotations

import copy
import os
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np

from . import _arrays, _axes, _doubts, _pictures, _structs
from ._arrays import Array
from ._axes import Form
from ._doubts import Mirror
from ._items import Extras, Items, stacked
from ._native import Handle, InputError, interruptibly, library, warn
from ._settings import (
    PICTURE_OPTIONS,
    SOLVER_OPTIONS,
    VALUE_OPTIONS,
    Convention,
    Settings,
    check_names,
)

# A run of fewer updates of a bin takes under half a second, which Ctrl-C can wait for. It is spared
# the thread that `interruptibly` starts.
_LONG_RUN = 1.3e8
_CACHED_SOLVERS = 4  # in each thread, by `solver_for`
_CACHED_SHAPES = 512  # for which a `Solver` keeps its resolved options


@dataclass(frozen=True)
class Progress:
    """What ``progress=`` is called with. Returning true cancels the run.

    `iteration` is -1, and the fields after it mean nothing, unless ``monitor=`` has just measured.

    Attributes
    ----------
    frames : float
        Solved so far in this run. Partly solved frames count in part.
    iteration, iterations : int
        The iteration that was measured, with 0 for the start; and how many there are.
    item : int
        The number of the item that was measured.
    seconds : float
        Spent on that item, without the measuring.
    spectral_convergence_db, inconsistency_db : float
        As from the functions `spectral_convergence` and `inconsistency`. Lower is better.
    """

    frames: float
    iteration: int
    iterations: int
    item: int
    seconds: float
    spectral_convergence_db: float
    inconsistency_db: float


class Callbacks:
    """Sets the `log` and `progress` callbacks in the settings, and must outlive their use.

    An exception cannot pass through C, and a warning may be turned into one. So both are kept until
    `pass_on` is called, after the C call.
    """

    def __init__(self, settings: Settings, callback: Callable[[Progress], Any] | None) -> None:
        # The callbacks hold this list and not `self`, which would make a cycle of references.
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
        self._log = _structs.LogCallback(lambda _, text: heard.append(text))
        options.log = self._log
        if callback:
            self._report = _structs.ProgressCallback(report)
            options.progress = self._report

    def pass_on(self) -> None:
        """Issues the library's warnings, and raises what a callback raised."""
        while self._heard:
            news = self._heard.pop(0)
            if isinstance(news, BaseException):
                raise news from None
            warn(news.decode(errors="replace"))


class _Native:
    """One C solver, for one convention. Its `Solver` lets one thread use it at a time."""

    def __init__(self, convention: Convention, progress: Any) -> None:
        self.callbacks = Callbacks(convention, progress)
        self.handle = Handle("solver", *convention.structs, convention.struct.options)
        self.callbacks.pass_on()
        used = self.used()
        # A generous guess at the iterations of a run, only to compare with _LONG_RUN. A phase or a
        # mixture takes more than the options say, and a target may take any number.
        if used.get("target_db"):
            iterations = 10_000
        else:
            iterations = 4 * (used.get("iterations") + used.get("finish")) + 20
        self.updates_per_frame = convention.bins * iterations
        # A cancel that comes just after a run has ended hits the next, so the solver is replaced.
        self.was_cancelled = False

    def used(self) -> Settings:
        """The solver's options, with the tuned ones spelled out."""
        settings = Settings.of({})
        library.rephase_solver_options(self.handle, settings.struct.options)
        return settings

    def run(self, items: Items) -> None:
        """Solves the items into the arrays that they point to, and issues any warnings."""
        array = (_structs.Item * len(items.listed))(*items.listed)

        def work() -> None:
            library.rephase_solver_run(self.handle, array, len(array))

        def cancel() -> None:
            self.was_cancelled = True
            library.rephase_solver_cancel(self.handle)

        try:
            if self.updates_per_frame * items.frames < _LONG_RUN:
                work()
            else:
                interruptibly(work, cancel)
        finally:
            self.callbacks.pass_on()
        _doubts.warn_of(max((item.misfit for item in array), default=0))
        if any(item.padded_frames for item in array):
            _doubts.warn_of(_structs.WARNING_PADDING)


def _is_list(value: Any) -> bool:
    """Whether it is a list of arrays, as opposed to one array written as nested lists."""
    return isinstance(value, (list, tuple)) and all(getattr(v, "ndim", 0) >= 2 for v in value)


def _each(value: Any, count: int, name: str) -> list[Any]:
    """An argument for each of `count` spectrograms, from a list of them or from one for all."""
    if not isinstance(value, (list, tuple)):
        return [value] * count
    if len(value) != count:
        raise InputError(f"`{name}` lists {len(value)} entries for {count} spectrograms")
    return list(value)


def _extras_of_each(extras: Extras, count: int) -> list[Extras]:
    columns = [_each(value, count, name) for name, value in extras._asdict().items()]
    return [Extras(*row) for row in zip(*columns, strict=True)]


def _settings_of(found: Mirror) -> Settings | None:
    return Settings.of(dict(found)) if found else None


def _resolve(
    given: Settings, shape: tuple[int, ...], is_complex: bool, found: Mirror
) -> Convention:
    return Convention(given, shape, is_complex, _settings_of(found))


def _arrange_extras(extras: Extras, form: Form, frames_first: bool, ndim: int) -> Extras:
    """Brings a phase and a mask into the form of their spectrogram, which has `ndim` axes."""

    def arrange(value: Any, name: str) -> Any:
        if value is None:
            return None
        return form.join(form.arrange(_arrays.to_numpy(value, name, 2)), frames_first, ndim)

    return extras._replace(init=arrange(extras.init, "`init`"), mask=arrange(extras.mask, "`mask`"))


class Solver:
    """Inverts many spectrograms with the same options, and keeps its plans and buffers in between.

    Parameters
    ----------
    **options
        Those of `rephase.invert`, but for the arrays and the length, which go to each call. Here
        `init` can only be a name.

    Notes
    -----
    Threads may share a solver; their calls then run one at a time. It can be pickled, and used
    after a fork.
    """

    _checks_level = True  # whether it warns of audio that is nearly silent or clipped
    _reads_axes = True  # whether it looks for unusual axes (_axes.py), and warns of odd shapes

    def __init__(self, **options: Any) -> None:
        others = {"link", "join", "allow_gaps"}
        check_names(options, VALUE_OPTIONS | PICTURE_OPTIONS | SOLVER_OPTIONS | others)
        if isinstance(options.get("link"), (bool, np.bool_)):
            options["link"] = "on" if options["link"] else "off"
        self._options = options
        self._reset()

    def _reset(self) -> None:
        """Makes all the state anew from the options. None of it can be used in another process."""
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
        """The solver's options in the last call, as keywords; empty before the first.

        The tuned ones are spelled out, and `backend` is the one that ran.
        """
        if self._last is None:
            return {}
        used = self._last.used()
        values = {name: used.get(name) for name in sorted(SOLVER_OPTIONS - {"progress"})}
        return {name: value for name, value in values.items() if value is not None}

    def invert(
        self, S: Any, *, length: Any = None, init: Any = None, mask: Any = None, mixture: Any = None
    ) -> Any:
        """Turns a spectrogram ``(..., rows, frames)``, or a list of them, into audio.

        `S`, `length`, `mask`, `mixture` and the result, float32 ``(..., samples)``, are as for
        `rephase.invert`. `init` is an array to start from, ``(..., bins, frames)``: complex, or
        angles in radians. Calling the solver does the same.
        """
        return self._solve(S, Extras(length, init, mask, mixture), want_audio=True)

    __call__ = invert

    def reconstruct_phase(
        self, S: Any, *, length: Any = None, init: Any = None, mask: Any = None, mixture: Any = None
    ) -> Any:
        """As `invert`, but returns complex64 ``(..., bins, frames)``, in the layout of `S`.

        ``numpy.angle`` gives its phase.
        """
        return self._solve(S, Extras(length, init, mask, mixture), want_audio=False)

    def _find_form(self, array: Array, extras: Extras) -> Form:
        if not self._reads_axes or array.ndim == 2:
            return _axes.USUAL
        has_sources = extras.mixture is not None
        return _axes.find_form(
            array,
            self._given,
            may_be_batch=not (self._options.get("link") or has_sources),
            has_sources=has_sources,
            length=None if extras.length is None else _arrays.length_of(extras.length),
        )

    def _prepare(self, array: Array, form: Form) -> tuple[Convention, _Native]:
        """What an arranged array's values mean, and their C solver. Call it under the lock."""
        mirror = _doubts.find_mirror(array, self._given, _settings_of(form.implied))
        is_complex = array.dtype.kind == "c"
        convention = self._convention(array.shape[-2:], is_complex, form.implied + mirror)
        if convention.struct.doubt:
            warn(convention.struct.doubt.decode())
        key = (convention.bins, convention.rows, mirror)
        if key not in self._natives or self._natives[key].was_cancelled:
            self._natives[key] = _Native(convention, self._options.get("progress"))
        self._last = self._natives[key]
        return convention, self._last

    def _add(self, S: Any, extras: Extras, want_audio: bool, runs: dict[_Native, Items]) -> Array:
        """Adds a spectrogram to its C solver's run, and returns the array that it will fill."""
        array = _arrays.to_numpy(S, "spectrogram", 2)
        array = _pictures.from_riffusion(array, self._options)
        form = self._find_form(array, extras)
        array = form.arrange(array)
        convention, native = self._prepare(array, form)
        extras = _arrange_extras(extras, form, convention.frames_first, array.ndim)
        array = form.join(array, convention.frames_first, array.ndim)
        has_linked_axis = self._options.get("link") and array.ndim > 2
        channels = form.last_channels or (array.shape[-3] if has_linked_axis else 1)
        items = runs.setdefault(native, Items(native.handle, self._options))
        result = items.add(convention, array, extras, channels, want_audio)
        if not want_audio:
            return form.restore_channels(result)
        if self._reads_axes and array.size:
            _doubts.warn_of_shape(convention, channels, convention.turn(array).shape[-2])
        return result

    def _solve_picture(self, S: Any, extras: Extras, want_audio: bool) -> Array | None:
        """None unless `S` holds pixels. Those bring settings, so they get a solver of their own."""
        picture = _pictures.read(S, self._options, self._given) if self._reads_axes else None
        if picture is None:
            return None
        options = {"link": "auto", **picture.options, "layout": "bins-frames"}
        length = options.pop("length", None)
        if extras.length is None:
            extras = extras._replace(length=length)
        channels = picture.values.swapaxes(1, 2)
        solver = solver_for(options | {"progress": self._options.get("progress")}, UsualFormSolver)
        values = channels if len(channels) > 1 else channels[0]
        result = solver._solve_all([values], [extras], want_audio)[0]
        self._last = solver._last
        return result

    def _solve_all(self, inputs: list[Any], extras: list[Extras], want_audio: bool) -> list[Array]:
        """Makes one run for each C solver, so that its threads can share all its items."""
        runs: dict[_Native, Items] = {}
        results = []
        with self._lock:
            for S, own in zip(inputs, extras, strict=True):
                picture = self._solve_picture(S, own, want_audio)
                results.append(self._add(S, own, want_audio, runs) if picture is None else picture)
            for native, items in runs.items():
                native.run(items)
        return results

    def _solve(self, S: Any, extras: Extras, want_audio: bool) -> Any:
        if self._process != os.getpid():
            self._reset()
        several = _is_list(S)
        has_mixture = extras.mixture is not None
        if several and has_mixture and not isinstance(extras.mixture, (list, tuple)):
            # The list is the sources of this one mixture.
            return [_arrays.like(S[0], one) for one in self._solve(stacked(S), extras, want_audio)]
        inputs = list(S) if several else [S]
        each = _extras_of_each(extras, len(inputs)) if several else [extras]
        results = self._solve_all(inputs, each, want_audio)
        if want_audio and self._checks_level and not has_mixture:
            for audio in results:
                _doubts.warn_of_level(audio)
        results = [_arrays.like(value, out) for value, out in zip(inputs, results, strict=True)]
        return results if several else results[0]


class UsualFormSolver(Solver):
    """A solver for arrays that are known to be ``(..., matrix)``, whatever their shapes suggest."""

    _reads_axes = False


_local = threading.local()


def _fingerprint(value: Any) -> Any:
    """A key that stands for an option's value. Without one, this or its hash is a TypeError."""
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if _arrays.is_tensor(value):
        raise TypeError  # it hashes by its address, and its values may change
    if isinstance(value, list):
        return list, tuple(map(_fingerprint, value))
    return type(value), value


def solver_for(options: dict[str, Any], kind: type[Solver] = Solver) -> Solver:
    """This thread's last solver for the options, which keeps repeated calls fast; or a new one."""
    if options.get("progress"):  # the cache would keep the callback alive
        return kind(**options)
    try:
        key = kind, frozenset((name, _fingerprint(value)) for name, value in options.items())
    except TypeError:
        return kind(**options)
    cache: dict[Any, Solver] = _local.__dict__.setdefault("solvers", {})
    solver = cache.pop(key, None)
    if solver is None:
        solver = kind(**copy.deepcopy(options))  # the caller may change its arrays later
    cache[key] = solver  # a dict keeps its order, so the least recently used comes first
    if len(cache) > _CACHED_SOLVERS:
        del cache[next(iter(cache))]
    return solver


def _take_phase(options: dict[str, Any]) -> Any:
    """Removes and returns `init` if it is an array, which belongs to a call and not to a solver."""
    return None if isinstance(options.get("init"), str) else options.pop("init", None)


def invert(
    S: Any, *, length: Any = None, mask: Any = None, mixture: Any = None, **options: Any
) -> Any:
    """Turns a spectrogram, or a list of them, into audio.

    The defaults are those of ``librosa.stft``.

    Parameters
    ----------
    S : array or tensor, (..., rows, frames); or a list of them
        Magnitudes, or what the options say. Of complex numbers the magnitudes are taken. With
        ``link="auto"``, ``"on"`` or ``"off"``, the axis before the rows is one sound's channels.
        Without `link` it is a batch, so unlike in the command, stereo is then not linked.
        Channels may also come last, as in ``(rows, frames, 2)``, and are then linked. Real and
        imaginary parts may lie on an axis of 2. With ``join=True`` the first axis holds patches,
        which are put one after the other in time. Pixels ``(height, width, 3 or 4)`` are read as
        the command reads a picture, and a plot needs its `duration`.
    length : int, optional
        The samples to return. By default, as many as the frames stand for.
    mask : array, (..., bins, frames), optional
        True where the phase of `init`, or of a complex `S`, is to be kept.
    mixture : array, (..., samples), optional
        Audio that the sources sum to. They are the first axis of `S`, or the entries of the list.
    **options
        The command's flags with ``_`` for ``-``, such as `n_fft`, `hop`, `scale`, `preset` and
        `quality`. `init` is a name, or an array ``(..., bins, frames)`` of complex numbers or
        radians. `progress` is called with a `Progress`.

    For a list of spectrograms, `length`, `init`, `mask` and `mixture` may be lists too.

    Returns
    -------
    array or tensor, float32 (..., samples); or a list of them
        A tensor for a tensor, on its device.

    Raises
    ------
    InputError
        If an option or an array is wrong, or past a limit.
    DeviceError
        If OpenCL was asked for, and is missing or fails.
    Cancelled
        If `progress` returned true.

    Notes
    -----
    Any threads may call it at once. Each keeps its last few solvers, so repeated calls are fast.
    """
    init = _take_phase(options)
    return solver_for(options).invert(S, length=length, init=init, mask=mask, mixture=mixture)


def reconstruct_phase(
    S: Any, *, length: Any = None, mask: Any = None, mixture: Any = None, **options: Any
) -> Any:
    """Finds a phase for a spectrogram, or for each in a list.

    Its parameters, errors and thread safety are those of `invert`.

    Returns
    -------
    array or tensor, complex64 (..., bins, frames); or a list of them
        In the layout of `S`. ``numpy.angle`` gives its phase.
    """
    init = _take_phase(options)
    solver = solver_for(options)
    return solver.reconstruct_phase(S, length=length, init=init, mask=mask, mixture=mixture)
