"""The public C structs that the package fills or reads, field for field.

The headers in include/rephase/ describe the fields, and tests/python/test_api.py checks the offsets
against them. The geometry, the encoding and the solver's options are set by name (_settings.py),
so a new option needs no change here.
"""

from __future__ import annotations

import ctypes
from ctypes import c_char, c_char_p, c_double, c_float, c_int, c_int64, c_size_t, c_void_p


class Progress(ctypes.Structure):
    """rephase_progress"""

    _fields_ = [
        ("frames", c_double),
        ("item", c_int64),
        ("iteration", c_int),
        ("iterations", c_int),
        ("seconds", c_double),
        ("spectral_convergence_db", c_double),
        ("inconsistency_db", c_double),
    ]


# rephase_options.progress and rephase_options.log
ProgressCallback = ctypes.CFUNCTYPE(c_int, c_void_p, ctypes.POINTER(Progress))
LogCallback = ctypes.CFUNCTYPE(None, c_void_p, ctypes.c_char_p)

# rephase_frame_reader
FrameReader = ctypes.CFUNCTYPE(c_int, c_void_p, c_int, c_int64, c_int64, ctypes.POINTER(c_float))

# rephase_matrix_reader
MatrixReader = ctypes.CFUNCTYPE(
    c_int, c_void_p, ctypes.POINTER(c_int64), c_int, c_int, c_int64, ctypes.POINTER(c_float)
)

WARNING_ODD_CHANNELS = 20  # REPHASE_WARNING_ODD_CHANNELS
WARNING_PADDING = 21  # REPHASE_WARNING_PADDING


class Options(ctypes.Structure):
    """rephase_options, as far as its callbacks. The fields before them are set by name."""

    _fields_ = [
        ("_by_name", c_char * 128),
        ("progress", ProgressCallback),
        ("log", LogCallback),
    ]


class Settings(ctypes.Structure):
    """rephase_settings"""

    _fields_ = [
        ("geometry", c_void_p),
        ("encoding", c_void_p),
        ("options", ctypes.POINTER(Options)),
        ("stream_options", c_void_p),
        ("length", c_int64),
        ("frames_first", c_int),
        ("bins", c_int),
        ("rows", c_int),
        ("doubt", c_char_p),
    ]


class OptionInfo(ctypes.Structure):
    """rephase_option_info"""

    _fields_ = [
        ("name", c_char_p),
        ("type", c_int),
        ("values", c_char_p),
        ("groups", c_char_p),
        ("help", c_char_p),
        ("alias", c_char_p),
        ("array_axes", c_int),
        ("format_version", c_int),
    ]


class OptionValue(ctypes.Structure):
    """rephase_option_value"""

    _fields_ = [
        ("size", c_size_t),
        ("text", c_char * 256),
        ("array", ctypes.POINTER(c_double)),
        ("rows", c_int),
        ("columns", c_int),
        ("given", c_int64),
    ]


class Item(ctypes.Structure):
    """rephase_item"""

    _fields_ = [
        ("size", c_size_t),
        ("frames", c_int64),
        ("values", c_void_p),
        ("frame_stride", c_int64),
        ("row_stride", c_int64),
        ("phase", c_void_p),
        ("mask", c_void_p),
        ("length", c_int64),
        ("audio", c_void_p),
        ("spectrum", c_void_p),
        ("read_values", c_void_p),
        ("read_phase", c_void_p),
        ("read_mask", c_void_p),
        ("write_audio", c_void_p),
        ("write_spectrum", c_void_p),
        ("user", c_void_p),
        ("status", c_int),
        ("iterations", c_int),
        ("concurrent_reads", c_int64),
        ("group", c_void_p),
        ("group_size", c_int64),
        ("mixture", c_void_p),
        ("read_mixture", c_void_p),
        ("misfit", c_int64),
        ("padded_frames", c_int64),
    ]


class StretchOptions(ctypes.Structure):
    """rephase_stretch_options"""

    _fields_ = [
        ("size", c_size_t),
        ("speed", c_double),
        ("pitch", c_double),
        ("sample_rate", c_int),
        ("channels", c_int),
        ("geometry", c_void_p),
        ("formants", c_int64),
    ]


class StretchItem(ctypes.Structure):
    """rephase_stretch_item"""

    _fields_ = [
        ("size", c_size_t),
        ("length", c_int64),
        ("audio", c_void_p),
        ("out", c_void_p),
        ("read_audio", c_void_p),
        ("write_audio", c_void_p),
        ("user", c_void_p),
    ]


class Candidate(ctypes.Structure):
    """rephase_candidate"""

    _fields_ = [
        ("size", c_size_t),
        ("confidence", c_double),
        ("options", c_char * 512),
        ("doubt", c_char_p),
    ]


class Axes(ctypes.Structure):
    """rephase_axes"""

    _fields_ = [
        ("size", c_size_t),
        ("parts_axis", c_int64),
        ("channels_last", c_int),
        ("frames_first", c_int),
    ]


class Device(ctypes.Structure):
    """rephase_device"""

    _fields_ = [
        ("size", c_size_t),
        ("name", c_char * 128),
        ("platform", c_char * 128),
        ("driver", c_char * 64),
        ("is_gpu", c_int),
        ("compute_units", c_int),
        ("memory", c_int64),
        ("opencl_version", c_int),
        ("is_supported", c_int),
    ]
