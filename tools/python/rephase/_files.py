"""Reads and writes files with the command's own code, for rephase.dask, and pictures' pixels.

That code is librephase_files.so (../files.c), which importing this module loads. Nothing that
``import rephase`` needs may import it, since a build can lack that library.
"""

from __future__ import annotations

import ctypes
import os
import re
from ctypes import c_char_p, c_int, c_int64, c_void_p
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from . import _doubts
from ._arrays import Array
from ._native import LIBRARY, InputError, declare, warn
from ._settings import OPTIONS, PICTURE_OPTIONS, TABLE, Settings

try:
    _files = ctypes.CDLL(str(LIBRARY.with_name("librephase_files.so")))
except OSError as error:
    raise ImportError(f"{error}: rephase was built without its command (REPHASE_CLI)") from error

_AddPair = ctypes.CFUNCTYPE(None, c_char_p, c_char_p)

# fmt: off
declare(_files.rephase_files_error, c_char_p)
declare(_files.rephase_files_formats, c_char_p)
declare(_files.rephase_files_pair, c_int,
        inputs=c_void_p, count=c_int, folder=c_char_p, add=_AddPair)
declare(_files.rephase_files_open, c_void_p, path=c_char_p, given=c_void_p, key=c_char_p)
declare(_files.rephase_files_is_picture, c_int, source=c_void_p, given=c_void_p)
declare(_files.rephase_files_open_picture, c_void_p, source=c_void_p, given=c_void_p)
declare(_files.rephase_files_read, c_int, file=c_void_p, as_phase=c_int, values=c_void_p)
declare(_files.rephase_files_close, None, file=c_void_p)
declare(_files.rephase_files_write, c_int,
        path=c_char_p, format=c_int, channels=c_int, rate=c_int, samples=c_void_p, length=c_int64,
        clipped=c_void_p)
# fmt: on

# The sample formats that `write` takes, in the order of their C enumeration.
FORMATS: list[str] = _files.rephase_files_formats().decode().split("|")


def _with_keywords(message: bytes) -> str:
    """A message of the command's, with each --flag that is also a `keyword` spelled as that."""

    def as_keyword(flag: re.Match[str]) -> str:
        name = flag[1].replace("-", "_")
        return f"`{name}`" if name in OPTIONS or name in ("key", "format") else flag[0]

    return re.sub(r"(?<![^\s(])--([a-z-]+)", as_keyword, os.fsdecode(message))


def _check(result: Any) -> Any:
    """Returns a C function's result, or raises this thread's error if that is 0 or NULL."""
    if not result:
        raise InputError(_with_keywords(_files.rephase_files_error()))
    return result


def pair(inputs: list[Path], folder: Path) -> list[tuple[Path, Path]]:
    """Each spectrogram among the inputs, or in the folders among them, with its output in `folder`.

    Two inputs that would share an output are refused.
    """
    found: list[tuple[bytes, bytes]] = []
    add = _AddPair(lambda source, target: found.append((source, target)))
    names = (c_char_p * len(inputs))(*map(bytes, inputs))
    _check(_files.rephase_files_pair(names, len(inputs), bytes(folder), add))
    return [(Path(os.fsdecode(source)), Path(os.fsdecode(target))) for source, target in found]


class _Opened(ctypes.Structure):
    """The start of `opened` in ../files.c, which describes the fields."""

    _fields_ = [
        ("settings", c_void_p),
        ("frames", c_int64),
        ("channels", c_int),
        ("is_complex", c_int),
        ("shape_warning", c_int),
        ("assumed", c_char_p),
        ("warning", c_char_p),
    ]


@dataclass(frozen=True)
class Spectrogram:
    """What a file holds, ready for a solver."""

    values: Array  # float32 (channels, frames, rows)
    phase: Array | None  # complex64 of the same shape, if the solver is to start from it
    options: dict[str, Any]  # all that a solver needs for `values`, with `length` if it is known


def _warn_of_guesses(path: Path | str, opened: _Opened, settings: Settings) -> None:
    """Passes on what the command would say of a picture, or of a doubtful shape.

    The solver cannot, because it gets complete options.
    """
    if opened.assumed:
        warn(f"assuming {_with_keywords(opened.assumed)}")
    if settings.struct.doubt:
        warn(f"{path}: {settings.struct.doubt.decode()}")
    _doubts.warn_of(opened.shape_warning, f"{path}: ")
    if opened.warning:
        warn(f"{path} {_with_keywords(opened.warning)}")


def read(path: Path, options: dict[str, Any], key: str | None) -> Spectrogram:
    """Reads a whole file. `options` override its own settings; `key` names an archive's member.

    A complex array gives its phase too if `init` is "input".
    """
    member = os.fsencode(key) if key else None
    return _take(path, _check(_files.rephase_files_open(bytes(path), Settings.of(options), member)))


class _PictureSource(ctypes.Structure):
    """`picture_source` in ../files.c"""

    _fields_ = [
        ("values", c_void_p),
        ("shape", c_int64 * 3),
        ("axes", c_int),
        ("kind", c_int),
        ("item_size", c_int),
    ]


def read_picture(array: Array, given: Settings) -> Spectrogram | None:
    """What an array of two or three axes shows, if it holds pixels."""
    array = np.ascontiguousarray(array, array.dtype.newbyteorder("="))
    shape = (c_int64 * 3)(*array.shape)
    kind = ord(array.dtype.kind)
    source = ctypes.byref(
        _PictureSource(array.ctypes.data, shape, array.ndim, kind, array.itemsize)
    )
    if not _files.rephase_files_is_picture(source, given):
        return None
    try:
        return _take("the picture", _check(_files.rephase_files_open_picture(source, given)))
    except InputError as error:
        raise InputError(f"the picture: {error}") from None


def _take(path: Path | str, address: int) -> Spectrogram:
    """Reads all of what was opened at that address, and closes it."""
    try:
        opened = _Opened.from_address(address)
        settings = Settings(opened.settings)
        _warn_of_guesses(path, opened, settings)
        values = np.empty((opened.channels, opened.frames, settings.struct.rows), np.float32)
        _check(_files.rephase_files_read(address, False, values.ctypes.data))
        phase = None
        if opened.is_complex and settings.get("init") == "input":
            phase = np.empty(values.shape, np.complex64)
            _check(_files.rephase_files_read(address, True, phase.ctypes.data))
        # The stored options describe the array in full. Of the others, take only those given.
        found = {o.name: settings.get(o.name, if_given=not o.stored) for o in TABLE}
    finally:
        _files.rephase_files_close(address)
    found = {name: value for name, value in found.items() if value is not None}
    for name in ("join", *PICTURE_OPTIONS):  # these have been applied already
        found.pop(name, None)
    return Spectrogram(values, phase, {**found, "layout": "frames-bins"})


def write(path: Path, audio: Array, rate: int, sample_format: str) -> int:
    """Writes float32 (channels, samples), whole or not at all. Returns how many samples clipped."""
    channels, length = audio.shape
    interleaved = np.ascontiguousarray(audio.T)
    clipped = c_int64()
    _check(
        _files.rephase_files_write(
            bytes(path),
            FORMATS.index(sample_format),
            channels,
            rate,
            interleaved.ctypes.data,
            length,
            ctypes.byref(clipped),
        )
    )
    return clipped.value
