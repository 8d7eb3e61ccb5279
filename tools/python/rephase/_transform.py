"""The STFT, its inverse, and Le Roux's consistency operators and measures.

These wrap include/rephase/transform.h. Each call makes a transform of its own, and applies it to
one item after another. In the papers' notation H is a complex spectrogram, G(H) = STFT(iSTFT(H)) is
its projection onto the spectrograms that signals have, and F(H) = G(H) - H is the residual.
"""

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


def _from_librosa(
    options: dict[str, Any], center: bool | None, pad_mode: Any, shape: tuple[int, ...] = ()
) -> tuple[dict[str, Any], Any]:
    """Translates librosa's `center`, `pad_mode` and windows into the library's options.

    Returns a copy of `options`, and a mode of ``numpy.pad`` or None. There is a mode if the library
    lacks that padding: `pad` is then "none", and the caller pads the signal. `shape` is the
    spectrogram's last two axes, if there is one; the window's length may follow from it.
    """
    options, mode = dict(options), None
    if center is not None or pad_mode is not None:
        if options.get("pad") is not None:
            raise InputError("`pad` does not go with `center` or `pad_mode`, which say the same")
        options["pad"] = "none"
        if center is None or center:
            mode = numpy_mode(pad_mode or "constant")
        if mode in PADS:
            options["pad"], mode = PADS[mode], None
    window = options.get("window")
    if is_foreign(window):
        length = Convention({**options, "window": None}, shape).get("win_length")
        options["window"] = window_option(window, length)
    return options, mode


def _as_type(array: Array, dtype: Any) -> Array:
    """`array` in the caller's `dtype`, if any, which may change its precision but not its kind."""
    if dtype is not None and np.dtype(dtype).kind != array.dtype.kind:
        raise InputError(f"`dtype` must be of the kind of {array.dtype}, not {np.dtype(dtype)}")
    return array.astype(dtype or array.dtype, copy=False)


def _forward(
    y: Any, options: dict[str, Any], *, encode: bool, center: Any = None, pad_mode: Any = None
) -> Array:
    """The complex STFT in the caller's layout, or with `encode` the real values of `analyze`."""
    check_names(options, VALUE_OPTIONS if encode else STFT_OPTIONS)
    audio = _arrays.audio_in(y)
    options, mode = _from_librosa(options, center, pad_mode)
    convention = Convention({**options, "allow_gaps": True})
    if mode is not None:
        margin = convention.get("n_fft") // 2
        margins = [(0, 0)] * (audio.ndim - 1) + [(margin, margin)]
        if mode == "empty":  # NumPy would leave the margins uninitialised
            mode = "constant"
        audio = _arrays.audio_in(np.pad(audio, margins, mode))
    transform = convention.transform()
    length = audio.shape[-1]
    frames = library.rephase_transform_frames(transform, length)
    dtype = np.float32 if encode else np.complex64
    out = np.empty((*audio.shape[:-1], frames, convention.rows), dtype)
    _, encoding = convention.structs
    for index in np.ndindex(audio.shape[:-1]):
        arrays = (audio[index].ctypes.data, length, out[index].ctypes.data)
        if encode:
            library.rephase_analyze(transform, encoding, *arrays)
        else:
            library.rephase_stft(transform, *arrays)
    return convention.turn(out)


def stft(
    y: Any, *, center: bool | None = None, pad_mode: Any = None, dtype: Any = None, **options: Any
) -> Any:
    """The short-time Fourier transform of audio. The hop may be longer than the window.

    Parameters
    ----------
    y : array_like, shape (..., samples)
        Real audio.
    center : bool, optional
        As in librosa: whether frames are centred on multiples of the hop, which is the default.
    pad_mode : str or callable, optional
        As in librosa: the mode of ``numpy.pad`` for centred frames. By default it pads with zeros.
    dtype : dtype, optional
        The complex type of the result. The precision is float32's whatever it is.
    **options
        STFT options; see `rephase`. `window` may also be anything that librosa takes, for most of
        which SciPy is needed.

    Returns
    -------
    ndarray, shape (..., bins, frames)
        complex64, or `dtype`.

    Raises
    ------
    InputError
        If the audio is complex, an option is wrong, or `pad` comes with `center` or `pad_mode`.
    """
    spectrum = _forward(y, options, encode=False, center=center, pad_mode=pad_mode)
    return _arrays.like(y, _as_type(spectrum, dtype))


def analyze(y: Any, **options: Any) -> Any:
    """The real spectrogram of audio, which `invert` takes back with the same options.

    Parameters
    ----------
    y : array_like, shape (..., samples)
        Real audio.
    **options
        STFT and value options; see `rephase`. Without any value option the result is the STFT's
        magnitudes. `scale`, `n_mels` and `preset` give powers, logs or mel bands.

    Returns
    -------
    ndarray of float32, shape (..., rows, frames)
        The rows are bins, mel bands or MFCCs. Some presets put the frames first.

    Raises
    ------
    InputError
        If the audio is complex, or an option is wrong.
    """
    return _arrays.like(y, _forward(y, options, encode=True))


def istft(
    H: Any,
    *,
    length: int | None = None,
    center: bool | None = None,
    pad_mode: Any = None,
    dtype: Any = None,
    **options: Any,
) -> Any:
    """The inverse STFT: by least squares, unless a `synthesis_window` is given.

    Parameters
    ----------
    H : array_like, shape (..., bins, frames)
        A complex spectrogram.
    length : int, optional
        The samples to return; those under no window are zero. For centred frames the default is
        ``(frames - 1) * hop``, and with ``center=True`` at an odd `n_fft` one more, as in librosa.
    center, pad_mode : optional
        As they were given to `stft`.
    dtype : dtype, optional
        The real floating type of the result. The precision is float32's whatever it is.
    **options
        STFT options, as for `stft`.

    Returns
    -------
    ndarray, shape (..., samples)
        float32, or `dtype`.

    Raises
    ------
    InputError
        If an option is wrong or does not fit the shape, or the windows leave gaps.
    """
    check_names(options, STFT_OPTIONS)
    array = _arrays.to_numpy(H, "spectrogram", 2)
    options, mode = _from_librosa(options, center, pad_mode, array.shape[-2:])
    if mode is not None:  # the inverse cuts the padding off, whatever it was filled with
        options["pad"] = "center"
    convention, spectrum = spectrum_in(array, options)
    if center and length is None:
        fields = {name: convention.get(name) for name in ("n_fft", "win_length", "hop", "window")}
        length = Framing(**fields).length(spectrum.shape[-2])
    return _arrays.like(H, _as_type(inverse(array, convention, spectrum, length), dtype))


def inverse(H: Any, convention: Convention, spectrum: Array, length: int | None) -> Any:
    """The audio of what `spectrum_in` returned. It is a tensor if the caller's `H` is one."""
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
    """Applies `function`, which is rephase_project or rephase_residual, to each item of `H`."""
    convention, spectrum = spectrum_in(H, options, _TRANSFORM_OPTIONS)
    transform = convention.transform()
    sizes = (spectrum.shape[-2], _arrays.length_of(length), _arrays.optional(order, "order"))
    out = np.empty(spectrum.shape, np.complex64)
    for index in np.ndindex(spectrum.shape[:-2]):
        function(transform, spectrum[index].ctypes.data, *sizes, out[index].ctypes.data)
    return _arrays.like(H, convention.turn(out))


def project(H: Any, *, order: int | None = None, length: int | None = None, **options: Any) -> Any:
    """The projection G(H) = STFT(iSTFT(H)), which leaves the STFT of a signal as it is.

    Parameters
    ----------
    H : array_like, shape (..., bins, frames)
        A complex spectrogram.
    order : int, optional
        The papers' l: only bins at most this far apart interact. By default the result is exact.
    length : int, optional
        The samples of the signal that the frames stand for. By default, the most that they can.
    **options
        STFT options (see `rephase`), and `allow_gaps` to accept windows that leave gaps.

    Returns
    -------
    ndarray of complex64
        In the shape of `H`.

    Raises
    ------
    InputError
        If an option is wrong or does not fit the shape, or the windows leave gaps.
    """
    return _operate(library.rephase_project, H, order, length, options)


def residual(H: Any, *, order: int | None = None, length: int | None = None, **options: Any) -> Any:
    """The residual F(H) = STFT(iSTFT(H)) - H.

    Its squared norm is the papers' consistency criterion I, or with an `order` I_l.

    Parameters
    ----------
    H : array_like, shape (..., bins, frames)
        A complex spectrogram.
    order : int, optional
        The papers' l: only bins at most this far apart interact. By default the result is exact.
    length : int, optional
        The samples of the signal that the frames stand for. By default, the most that they can.
    **options
        STFT options (see `rephase`), and `allow_gaps` to accept windows that leave gaps.

    Returns
    -------
    ndarray of complex64
        In the shape of `H`.

    Raises
    ------
    InputError
        If an option is wrong or does not fit the shape, or the windows leave gaps.
    """
    return _operate(library.rephase_residual, H, order, length, options)


def _element_address(array: Array, index: tuple[int, ...]) -> int:
    # The ellipsis makes NumPy return a view of the element, and not a copy of its value.
    key: Any = (*index, ...)
    return int(array[key].ctypes.data)


def per_item(values: Array) -> Any:
    """A float for a single spectrogram, else an array over the leading axes."""
    return values if values.ndim else float(values)


def inconsistency(
    H: Any, *, order: int | None = None, length: int | None = None, **options: Any
) -> Any:
    """How far a complex spectrogram is from being the STFT of any signal. Lower is better.

    Parameters
    ----------
    H : array_like, shape (..., bins, frames)
        A complex spectrogram.
    order : int, optional
        The papers' l: only bins at most this far apart interact. By default the result is exact.
    length : int, optional
        The samples of the signal that the frames stand for. By default, the most that they can.
    **options
        STFT options; see `rephase`.

    Returns
    -------
    float or ndarray
        ``10 log10(|F(H)|^2 / |H|^2)`` in dB, where F is `residual`. With leading axes it is a NumPy
        array of their shape, also for a tensor.

    Raises
    ------
    InputError
        If an option is wrong or does not fit the shape, or the windows leave gaps.
    """
    convention, spectrum = spectrum_in(H, options)
    transform = convention.transform()
    sizes = (spectrum.shape[-2], _arrays.length_of(length), _arrays.optional(order, "order"))
    out = np.empty(spectrum.shape[:-2])
    for index in np.ndindex(out.shape):
        library.rephase_inconsistency(
            transform, spectrum[index].ctypes.data, *sizes, None, _element_address(out, index)
        )
    return per_item(out)


def spectral_convergence(S: Any, y: Any, **options: Any) -> Any:
    """How far the magnitudes of some audio are from those wanted. Lower is better.

    Parameters
    ----------
    S : array_like, shape (..., bins, frames)
        The wanted linear magnitudes. Of complex values the magnitudes are taken.
    y : array_like, shape (..., samples)
        The audio, with the same leading axes.
    **options
        STFT options; see `rephase`.

    Returns
    -------
    float or ndarray
        ``20 log10(norm(abs(STFT(y)) - S) / norm(S))`` in dB. With leading axes it is a NumPy array
        of their shape, also for tensors.

    Raises
    ------
    InputError
        If the leading axes differ, or an option is wrong or does not fit the shape.
    """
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
            _element_address(out, index),
        )
    return per_item(out)


def coefficient(q: int, p: int, **options: Any) -> complex:
    """The weight alpha(q, p) of a neighbouring bin in the residual (Le Roux 2010, eq. 3).

    Parameters
    ----------
    q, p : int
        How many frames and how many bins apart the two bins are. Either may be negative.
    **options
        STFT options; see `rephase`.

    Returns
    -------
    complex

    Raises
    ------
    InputError
        If an option is wrong, or the windows leave gaps.
    """
    check_names(options, STFT_OPTIONS)
    alpha = (ctypes.c_double * 2)()
    q = _arrays.whole(q, "q", lowest=_arrays.INT_MIN)
    p = _arrays.whole(p, "p", lowest=_arrays.INT_MIN)
    library.rephase_coefficient(Convention(options).transform(), q, p, alpha)
    return complex(*alpha)
