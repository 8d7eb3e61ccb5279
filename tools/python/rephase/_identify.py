"""Finds a spectrogram's settings from its values."""

from __future__ import annotations

import ctypes
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _arrays, _structs
from ._native import interruptibly, library
from ._settings import OPTIONS, VALUE_OPTIONS, Convention, Settings, check_names, from_text

_MOST_CANDIDATES = 8  # REPHASE_MAX_CANDIDATES


@dataclass(frozen=True)
class Candidate:
    """Settings that may be a spectrogram's: ``invert(S, **candidate.options)``.

    `flags` are the same for the command, without any that were given as arrays.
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
    flags = []
    for key, value in options.items():
        flag = "--" + OPTIONS[key].name.replace("_", "-")
        if OPTIONS[key].is_switch:
            flags += [flag] * bool(value)
        elif isinstance(value, str) or not OPTIONS[key].array_axes:
            flags += [flag, ",".join(map(str, np.ravel(value)))]
    return flags


def _candidate(found: Any, known: dict[str, Any], shape: tuple[int, ...]) -> Candidate:
    pairs = (pair.split("=") for pair in found.options.decode().split())
    options = {name: from_text(OPTIONS[name], text) for name, text in pairs} | known
    settings = Convention(options, shape)
    names = ("n_fft", "hop", "win_length", "window", "scale", "layout")
    values = {name: settings.get(name) for name in names}
    return Candidate(options, _flags(options), **values, confidence=found.confidence)


def identify(S: Any, **known: Any) -> list[Candidate]:
    """The likeliest settings of a spectrogram in either layout, best first; none if nothing fits.

    Keywords give what is known. Of leading axes it takes the entry that varies most. No array tells
    its sample rate or its padding, and seldom its level.
    """
    check_names(known, VALUE_OPTIONS | {"threads"})
    array = _arrays.magnitudes(_arrays.to_numpy(S, "spectrogram", 2))
    items = array.reshape(-1, *array.shape[-2:]) if array.size else np.zeros((1, 0, 0))
    changes = np.count_nonzero(items[:, :, 1:] != items[:, :, :-1], axis=(1, 2))
    values = _arrays.packed(items[changes.argmax()], np.float32)
    found = (_structs.Candidate * _MOST_CANDIDATES)()
    found[0].size = ctypes.sizeof(found[0])
    count = ctypes.c_int(len(found))
    given, shape = Settings.of(known), (ctypes.c_int64 * 2)(*values.shape)
    interruptibly(
        lambda: library.rephase_identify(
            given, values.ctypes.data, shape, found, ctypes.byref(count)
        )
    )
    known = {key: value for key, value in known.items() if value is not None and key != "threads"}
    return [_candidate(one, known, values.shape) for one in found[: count.value]]
