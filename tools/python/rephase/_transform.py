"""The STFT, its inverse, and the consistency operators and measures."""

from __future__ import annotations

import ctypes
from typing import Any

import numpy as np

from . import _arrays
from ._arrays import Array
from ._framing import PADS, Framing, is_foreign, numpy_mode, window_option
from ._native import InputError, library
from ._settings import STFT_OPTIONS, VALUE_OPTIONS, Convention, check_names, spectrum_in

_TRANSFORM_OPTIONS = STFT_OPTIONS | {"allow_gaps"}


def _in_our_words(
    options: dict[str, Any], center: bool | None, pad_mode: Any, shape: tuple[int, ...] = ()
) -> tuple[dict[str, Any], Any]:
    """The options with librosa's words translated, and the mode that is left to ``numpy.pad``."""
    options, mode = dict(options), None
    if center is not None or pad_mode is not None:
        if options.get("pad") is not None:
            raise InputError("`pad` does not go with `center` or `pad_mode`, which say the same")
        options["pad"] = "none"
        if center is None or center:
            mode = numpy_mode(pad_mode or "constant")
        if mode in PADS:
            options["pad"], mode = PADS[mode], None
    if is_foreign(window := options.get("window")):
        length = Convention({**options, "window": None}, shape).get("win_length")
        options["window"] = window_option(window, length)
    return options, mode


def _as_type(array: Array, dtype: Any) -> Array:
    if dtype is not None and np.dtype(dtype).kind != array.dtype.kind:
        raise InputError(f"`dtype` must be of the kind of {array.dtype}, not {np.dtype(dtype)}")
    return array.astype(dtype or array.dtype, copy=False)


def _forward(y: Any, options: dict[str, Any], encode: bool, center: Any, pad_mode: Any) -> Array:
    check_names(options, VALUE_OPTIONS if encode else STFT_OPTIONS)
    audio = _arrays.audio_in(y)
    options, mode = _in_our_words(options, center, pad_mode)
    convention = Convention({**options, "allow_gaps": True})
    if mode is not None:
        margins = [(0, 0)] * (audio.ndim - 1) + [(convention.get("n_fft") // 2,) * 2]
        audio = _arrays.audio_in(np.pad(audio, margins, "constant" if mode == "empty" else mode))
    transform = convention.transform()
    length = audio.shape[-1]
    frames = library.rephase_transform_frames(transform, length)
    out = np.empty((*audio.shape[:-1], frames, convention.rows), "f4" if encode else "c8")
    for index in np.ndindex(audio.shape[:-1]):
        arrays = (audio[index].ctypes.data, length, out[index].ctypes.data)
        if encode:
            library.rephase_analyze(transform, convention.structs[1], *arrays)
        else:
            library.rephase_stft(transform, *arrays)
    return convention.turn(out)


def stft(
    y: Any, *, center: bool | None = None, pad_mode: Any = None, dtype: Any = None, **options: Any
) -> Any:
    """The complex64 STFT of audio ``(..., samples)``, at any hop. `n_fft` is 1024 by default.

    `center`, `pad_mode`, `dtype` and `window` may be librosa's. The precision is float32's.
    """
    return _arrays.like(y, _as_type(_forward(y, options, False, center, pad_mode), dtype))


def analyze(y: Any, **options: Any) -> Any:
    """Magnitudes, or with `scale`, `n_mels` or `preset` the values that `invert` takes back."""
    return _arrays.like(y, _forward(y, options, True, None, None))


def istft(
    H: Any,
    *,
    length: int | None = None,
    center: bool | None = None,
    pad_mode: Any = None,
    dtype: Any = None,
    **options: Any,
) -> Any:
    """The least-squares inverse of a complex spectrogram. It takes librosa's words, as `stft`."""
    check_names(options, STFT_OPTIONS)
    array = _arrays.to_numpy(H, "spectrogram", 2)
    options, mode = _in_our_words(options, center, pad_mode, array.shape[-2:])
    convention, spectrum = spectrum_in(
        array, options if mode is None else options | {"pad": "center"}
    )
    if center and length is None:
        sizes = map(convention.get, ("n_fft", "win_length", "hop", "window"))
        length = Framing(*sizes).length(spectrum.shape[-2])
    return _arrays.like(H, _as_type(inverse(array, convention, spectrum, length), dtype))


def inverse(H: Any, convention: Convention, spectrum: Array, length: int | None) -> Any:
    transform = convention.transform()
    frames = spectrum.shape[-2]
    samples = _arrays.length_of(length)
    if samples < 0:
        samples = library.rephase_transform_length(transform, frames)
    out = np.empty((*spectrum.shape[:-2], samples), np.float32)
    for index in np.ndindex(spectrum.shape[:-2]):
        library.rephase_istft(
            transform, spectrum[index].ctypes.data, frames, out[index].ctypes.data, samples
        )
    return _arrays.like(H, out)


def _operate(function: Any, H: Any, order: Any, length: Any, options: dict[str, Any]) -> Any:
    convention, spectrum = spectrum_in(H, options, _TRANSFORM_OPTIONS)
    transform = convention.transform()
    sizes = (spectrum.shape[-2], _arrays.length_of(length), _arrays.optional(order, "order"))
    out = np.empty(spectrum.shape, np.complex64)
    for index in np.ndindex(spectrum.shape[:-2]):
        function(transform, spectrum[index].ctypes.data, *sizes, out[index].ctypes.data)
    return _arrays.like(H, convention.turn(out))


def project(H: Any, *, order: int | None = None, length: int | None = None, **options: Any) -> Any:
    """G(H) = STFT(iSTFT(H)), or with an `order` its truncated form."""
    return _operate(library.rephase_project, H, order, length, options)


def residual(H: Any, *, order: int | None = None, length: int | None = None, **options: Any) -> Any:
    """F(H) = G(H) - H. Its squared norm is the criterion I, or with an `order` I_l."""
    return _operate(library.rephase_residual, H, order, length, options)


def per_item(values: Array) -> Any:
    """A float for a single spectrogram, else an array over the leading axes."""
    return values if values.ndim else float(values)


def inconsistency(
    H: Any, *, order: int | None = None, length: int | None = None, **options: Any
) -> Any:
    """C = 10 log10(|F(H)|^2 / |H|^2) in dB, for each leading index. Lower is better."""
    convention, spectrum = spectrum_in(H, options)
    transform = convention.transform()
    sizes = (spectrum.shape[-2], _arrays.length_of(length), _arrays.optional(order, "order"))
    out = np.empty(spectrum.shape[:-2])
    for index in np.ndindex(out.shape):
        library.rephase_inconsistency(
            transform, spectrum[index].ctypes.data, *sizes, None, out[(*index, ...)].ctypes.data
        )
    return per_item(out)


def spectral_convergence(S: Any, y: Any, **options: Any) -> Any:
    """20 log10(||STFT(y)| - S| / |S|) in dB, for each leading index. Lower is better."""
    check_names(options, STFT_OPTIONS)
    array, audio = _arrays.to_numpy(S, "spectrogram", 2), _arrays.audio_in(y)
    if array.shape[:-2] != audio.shape[:-1]:
        raise InputError(f"the shapes {array.shape} and {audio.shape} differ in their leading axes")
    convention = Convention(options, array.shape[-2:])
    values = _arrays.packed(convention.turn(_arrays.magnitudes(array)), np.float32)
    transform = convention.transform()
    out = np.empty(audio.shape[:-1])
    for index in np.ndindex(out.shape):
        library.rephase_spectral_convergence(
            transform,
            values[index].ctypes.data,
            values.shape[-2],
            audio[index].ctypes.data,
            audio.shape[-1],
            out[(*index, ...)].ctypes.data,
        )
    return per_item(out)


def coefficient(q: int, p: int, **options: Any) -> complex:
    """Le Roux's alpha(q, p), for frames `q` apart and bins `p` apart."""
    check_names(options, STFT_OPTIONS)
    alpha = (ctypes.c_double * 2)()
    q, p = (_arrays.whole(value, name, -(2**31)) for name, value in (("q", q), ("p", p)))
    library.rephase_coefficient(Convention(options).transform(), q, p, alpha)
    return complex(*alpha)
