"""The public C structs that the package fills or reads. Options go by name instead."""

from __future__ import annotations

import ctypes
from ctypes import c_char, c_char_p, c_double, c_int, c_int64, c_size_t, c_void_p
from typing import Any


def _fields(*groups: tuple[Any, str]) -> list[tuple[str, Any]]:
    return [(name, kind) for kind, names in groups for name in names.split()]


class Progress(ctypes.Structure):
    """rephase_progress"""

    _fields_ = _fields(
        (c_double, "frames"),
        (c_int64, "item"),
        (c_int, "iteration iterations"),
        (c_double, "seconds spectral_convergence_db inconsistency_db"),
    )


ProgressCallback = ctypes.CFUNCTYPE(c_int, c_void_p, ctypes.POINTER(Progress))
LogCallback = ctypes.CFUNCTYPE(None, c_void_p, ctypes.c_char_p)


class Options(ctypes.Structure):
    """rephase_options, as far as its callbacks."""

    _fields_ = _fields(
        (c_char * 128, "_by_name"),
        (ProgressCallback, "progress"),
        (LogCallback, "log"),
    )


class Settings(ctypes.Structure):
    """rephase_settings"""

    _fields_ = _fields(
        (c_void_p, "geometry encoding"),
        (ctypes.POINTER(Options), "options"),
        (c_void_p, "stream_options"),
        (c_int64, "length"),
        (c_int, "frames_first bins rows"),
        (c_char_p, "doubt"),
    )


class OptionInfo(ctypes.Structure):
    """rephase_option_info"""

    _fields_ = _fields(
        (c_char_p, "name"),
        (c_int, "type"),
        (c_char_p, "values groups help alias"),
        (c_int, "array_axes format_version"),
    )


class OptionValue(ctypes.Structure):
    """rephase_option_value"""

    _fields_ = _fields(
        (c_size_t, "size"),
        (c_char * 256, "text"),
        (ctypes.POINTER(c_double), "array"),
        (c_int, "rows columns"),
        (c_int64, "given"),
    )


class Item(ctypes.Structure):
    """rephase_item"""

    _fields_ = _fields(
        (c_size_t, "size"),
        (c_int64, "frames"),
        (c_void_p, "values"),
        (c_int64, "frame_stride row_stride"),
        (c_void_p, "phase mask"),
        (c_int64, "length"),
        (c_void_p, "audio spectrum"),
        (c_void_p, "read_values read_phase read_mask write_audio write_spectrum user"),
        (c_int, "status iterations"),
        (c_int64, "concurrent_reads"),
        (c_void_p, "group"),
        (c_int64, "group_size"),
        (c_void_p, "mixture read_mixture"),
        (c_int64, "misfit"),
    )


class StretchOptions(ctypes.Structure):
    """rephase_stretch_options"""

    _fields_ = _fields(
        (c_size_t, "size"),
        (c_double, "speed pitch"),
        (c_int, "sample_rate channels"),
        (c_void_p, "geometry"),
        (c_int64, "formants"),
    )


class StretchItem(ctypes.Structure):
    """rephase_stretch_item"""

    _fields_ = _fields(
        (c_size_t, "size"), (c_int64, "length"), (c_void_p, "audio out read_audio write_audio user")
    )


class Candidate(ctypes.Structure):
    """rephase_candidate"""

    _fields_ = _fields((c_size_t, "size"), (c_double, "confidence"), (c_char * 512, "options"))


class Device(ctypes.Structure):
    """rephase_device"""

    _fields_ = _fields(
        (c_size_t, "size"),
        (c_char * 128, "name platform"),
        (c_char * 64, "driver"),
        (c_int, "is_gpu compute_units"),
        (c_int64, "memory"),
    )
