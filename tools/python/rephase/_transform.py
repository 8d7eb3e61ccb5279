"""The STFT, its inverse, and the consistency operators and measures."""

from __future__ import annotations

import ctypes
from typing import Any

import numpy as np

from . import _arrays
from ._arrays import Array
from ._native import InputError, library
from ._settings import STFT_OPTIONS, VALUE_OPTIONS, Convention, check_names, spectrum_in


def _forward(y: Any, options: dict[str, Any], encode: bool) -> Any:
    check_names(options, VALUE_OPTIONS if encode else STFT_OPTIONS)
    audio = _arrays.audio_in(y)
    convention = Convention(options)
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
    return _arrays.like(y, convention.turn(out))


def stft(y: Any, **options: Any) -> Any:
    """The complex64 STFT of audio ``(..., samples)``. `n_fft` is 1024 by default."""
    return _forward(y, options, encode=False)


def analyze(y: Any, **options: Any) -> Any:
    """Magnitudes, or with `scale`, `n_mels` or `preset` the values that `invert` takes back."""
    return _forward(y, options, encode=True)


def istft(H: Any, *, length: int | None = None, **options: Any) -> Any:
    """The least-squares inverse of a complex spectrogram."""
    return inverse(H, *spectrum_in(H, options), length)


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
    convention, spectrum = spectrum_in(H, options)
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
