"""Reads and writes files with the command's own code (../files.c)."""

from __future__ import annotations

import ctypes
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ._arrays import Array
from ._native import LIBRARY, InputError, load
from ._settings import OPTIONS, TABLE, Settings

_PATH = LIBRARY.with_name("librephase_files.so")
_PROTOTYPES = "error:t formats:t pair:ipitp open:ptpt read:ipip close:vp write:itiiiplp"
try:
    _files = load(_PATH, "rephase_files_", _PROTOTYPES)
except OSError as error:
    raise ImportError(f"{error}: rephase was built without its command (REPHASE_CLI)") from error

FORMATS: list[str] = _files.rephase_files_formats().decode().split("|")


def _check(result: Any) -> Any:
    def as_keyword(flag: re.Match[str]) -> str:
        name = flag[1].replace("-", "_")
        return f"`{name}`" if name in OPTIONS or name in ("key", "format") else flag[0]

    if not result:
        message = os.fsdecode(_files.rephase_files_error())
        raise InputError(re.sub(r"(?<!\S)--([a-z-]+)", as_keyword, message))
    return result


def pair(inputs: list[Path], folder: Path) -> list[tuple[Path, Path]]:
    """Each spectrogram among or below the inputs, with its output. Clashes are refused."""
    found: list[tuple[bytes, bytes]] = []
    add = ctypes.CFUNCTYPE(None, ctypes.c_char_p, ctypes.c_char_p)(lambda *two: found.append(two))
    names = (ctypes.c_char_p * len(inputs))(*map(bytes, inputs))
    _check(_files.rephase_files_pair(names, len(inputs), bytes(folder), add))
    return [(Path(os.fsdecode(source)), Path(os.fsdecode(target))) for source, target in found]


class _Opened(ctypes.Structure):
    _fields_ = [
        ("settings", ctypes.c_void_p),
        ("frames", ctypes.c_int64),
        ("channels", ctypes.c_int),
        ("is_complex", ctypes.c_int),
    ]


@dataclass(frozen=True)
class Spectrogram:
    values: Array  # (channels, frames, rows)
    phase: Array | None
    options: dict[str, Any]  # complete, for arrays of that layout


def read(path: Path, options: dict[str, Any], key: str | None) -> Spectrogram:
    """A complex array gives its phase too if `init` is "input"."""
    name = os.fsencode(key) if key else None
    address = _check(_files.rephase_files_open(bytes(path), Settings.of(options), name))
    try:
        opened = _Opened.from_address(address)
        settings = Settings(opened.settings)
        values = np.empty((opened.channels, opened.frames, settings.struct.rows), np.float32)
        _check(_files.rephase_files_read(address, False, values.ctypes.data))
        phase = None
        if opened.is_complex and settings.get("init") == "input":
            phase = np.empty(values.shape, np.complex64)
            _check(_files.rephase_files_read(address, True, phase.ctypes.data))
        found = {o.name: settings.get(o.name, if_given=not o.stored) for o in TABLE}
    finally:
        _files.rephase_files_close(address)
    found = {name: value for name, value in found.items() if value is not None}
    return Spectrogram(values, phase, {**found, "layout": "frames-bins"})


def write(path: Path, audio: Array, rate: int, sample_format: str) -> int:
    """Writes (channels, samples) whole or not at all, and returns how many samples clipped."""
    samples = np.ascontiguousarray(audio.T)
    clipped = ctypes.c_int64()
    form = (FORMATS.index(sample_format), len(audio), rate)
    data = (samples.ctypes.data, len(samples), ctypes.byref(clipped))
    _check(_files.rephase_files_write(bytes(path), *form, *data))
    return clipped.value
