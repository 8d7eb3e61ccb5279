"""Finds a spectrogram's settings from its values, through the library's rephase_identify."""

from __future__ import annotations

import ctypes
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _arrays, _axes, _structs
from ._arrays import Array
from ._native import interruptibly, library, warn
from ._settings import OPTIONS, VALUE_OPTIONS, Convention, Settings, check_names, from_text

_MOST_CANDIDATES = 8  # REPHASE_MAX_CANDIDATES


@dataclass(frozen=True)
class Candidate:
    """Settings that may be a spectrogram's: ``invert(S, **candidate.options)``.

    Attributes
    ----------
    options : dict
        The keywords for `invert`: those that were found, and those that `identify` was given.
    flags : list of str
        The same as words for the command, without any option that was given as an array.
    n_fft, hop, win_length, window, scale, layout
        What these options come to, whether they were found, given or left at their defaults.
    confidence : float
        A cautious estimate of the probability that it is right. Under 0.5 it is only a guess.
    """

    options: dict[str, Any]
    flags: list[str]
    n_fft: int
    hop: int
    win_length: int
    window: Any
    scale: str
    layout: str
    confidence: float


def _flags(options: dict[str, Any]) -> list[str]:
    """Keywords as the command's words. An array, which would need a file, is left out."""
    flags = []
    for key, value in options.items():
        flag = "--" + OPTIONS[key].name.replace("_", "-")
        if OPTIONS[key].is_switch:
            if value:
                flags.append(flag)
        elif isinstance(value, str) or not OPTIONS[key].array_axes:
            flags += [flag, ",".join(map(str, np.ravel(value)))]
    return flags


def _candidate(found: Any, known: dict[str, Any], shape: tuple[int, ...]) -> Candidate:
    """Parses a rephase_candidate, and completes it with what was known."""
    pairs = (pair.split("=") for pair in found.options.decode().split())
    options = {name: from_text(OPTIONS[name], text) for name, text in pairs} | known
    settings = Convention(options, shape)
    names = ("n_fft", "hop", "win_length", "window", "scale", "layout")
    values = {name: settings.get(name) for name in names}
    return Candidate(options, _flags(options), **values, confidence=found.confidence)


def _most_varied(array: Array) -> Array:
    """The matrix in the last two axes whose values change most often, so that none is silence."""
    matrices = array.reshape(-1, *array.shape[-2:]) if array.size else np.zeros((1, 0, 0))
    changes = np.count_nonzero(matrices[:, :, 1:] != matrices[:, :, :-1], axis=(1, 2))
    return _arrays.packed(matrices[changes.argmax()], np.float32)


def identify(S: Any, **known: Any) -> list[Candidate]:
    """Finds the likeliest settings of a spectrogram from its values. It takes about a second.

    No array tells its sample rate or its padding, and seldom its level.

    Parameters
    ----------
    S : array or tensor, (..., rows, frames) or (..., frames, rows)
        At best a few seconds or more. Of the leading axes, the entry that varies most is taken.
        As for `invert`, channels may come last, and complex numbers in two parts.
    **known
        The options of `invert` that say what the values are, as far as they are known, and
        `threads`.

    Returns
    -------
    list of Candidate
        Up to 8, best first; none if nothing fits. A warning tells if it may be constant-Q.

    Raises
    ------
    InputError
        If the array is too small or holds a NaN, or an option has a wrong value.

    Notes
    -----
    Any threads may call it at once.
    """
    check_names(known, VALUE_OPTIONS | {"threads"})
    given = Settings.of(known)
    array = _arrays.to_numpy(S, "spectrogram", 2)
    array = _axes.find_form(array, given, may_be_batch=False).arrange(array)
    values = _most_varied(_arrays.magnitudes(array))
    found = (_structs.Candidate * _MOST_CANDIDATES)()
    found[0].size = ctypes.sizeof(found[0])
    count = ctypes.c_int(len(found))
    shape = (ctypes.c_int64 * 2)(*values.shape)
    interruptibly(
        lambda: library.rephase_identify(
            given, values.ctypes.data, shape, found, ctypes.byref(count)
        )
    )
    if found[0].doubt:
        warn(found[0].doubt.decode())
    known = {key: value for key, value in known.items() if value is not None and key != "threads"}
    return [_candidate(one, known, values.shape) for one in found[: count.value]]
