"""The public C structs and enumerations, as ctypes sees them."""

from __future__ import annotations

import ctypes
from ctypes import c_char, c_double, c_int, c_int64, c_size_t, c_uint64, c_void_p
from typing import Any

# The names of each enumeration's values, in the order of the C header.
CHOICES: dict[str, tuple[str, ...]] = {
    "window": ("hann", "sine", "sqrt-hann", "hamming", "blackman", "gauss", "rect"),
    "window_align": ("center", "left"),
    "pad": ("center", "reflect", "same", "full", "none", "same-reflect"),
    "scale": ("magnitude", "power", "db", "ln", "log10"),
    "mel_scale": ("slaney", "htk"),
    "mel_norm": ("slaney", "none"),
    "quality": ("default", "fast", "best"),
    "method": ("auto", "lws", "truncated", "modified", "gl", "fgl", "auxiliary"),
    "scheme": ("auto", "multicolor", "checkerboard", "sequential", "stepwise"),
    "init": ("auto", "zero", "random", "pghi", "input"),
    "reference": ("auto", "global", "local"),
    "backend": ("auto", "cpu", "opencl"),
    "isa": ("auto", "scalar", "baseline", "avx2", "avx512"),
}


def _fields(*groups: tuple[Any, str]) -> list[tuple[str, Any]]:
    return [(name, kind) for kind, names in groups for name in names.split()]


class Geometry(ctypes.Structure):
    """rephase_geometry"""

    _fields_ = _fields(
        (c_size_t, "size"),
        (c_int, "n_fft win_length hop window window_align pad"),
        (c_void_p, "window_samples synthesis_samples"),
    )


class Encoding(ctypes.Structure):
    """rephase_encoding"""

    _fields_ = _fields(
        (c_size_t, "size"),
        (c_int, "scale n_mels mel_scale mel_norm mel_power sample_rate"),
        (c_double, "fmin fmax"),
        (c_void_p, "filterbank mean deviation"),
        (c_double * 2, "range"),
        (c_double, "min_db ref_db floor sharpen preemphasis"),
    )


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
    """rephase_options"""

    _fields_ = _fields(
        (c_size_t, "size"),
        (c_int, "quality method init iterations"),
        (c_uint64, "seed"),
        (c_double, "momentum target_db"),
        (c_int, "scheme order reach finish"),
        (c_double, "relaxation"),
        (c_double * 3, "threshold"),
        (c_int, "reference backend device threads isa monitor"),
        (c_int64, "device_memory"),
        (ProgressCallback, "progress"),
        (LogCallback, "log"),
        (c_void_p, "user"),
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
    )


class StreamOptions(ctypes.Structure):
    """rephase_stream_options"""

    _fields_ = _fields(
        (c_size_t, "size"),
        (c_int, "lookahead iterations order isa"),
        (c_double, "relaxation"),
    )


class Device(ctypes.Structure):
    """rephase_device"""

    _fields_ = _fields(
        (c_size_t, "size"),
        (c_char * 128, "name platform"),
        (c_char * 64, "driver"),
        (c_int, "is_gpu compute_units"),
        (c_int64, "memory"),
    )
