"""Restoring bins, designing windows, and spectrograms that hide sound.

These wrap include/rephase/effects.h, and run on the CPU. docs/effects.md explains each. The library
cannot cancel them: after Ctrl-C in `restore`, `optimize_window` or `silence` the call raises at
once, and the work finishes in the background.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from . import _arrays
from ._arrays import Array
from ._items import companion
from ._native import InputError, interruptibly, library
from ._settings import STFT_OPTIONS, Convention, check_names, spectrum_in
from ._solver import reconstruct_phase
from ._transform import inverse

# `conceal` adds this to the seed from one item to the next, so that each has a jammer of its own.
_ITEM_SEED_STEP = 2**53


def restore(
    H: Any,
    missing: Any,
    *,
    weights: Any = None,
    magnitude_power: float = 0,
    iterations: int | None = None,
    length: int | None = None,
    **options: Any,
) -> Any:
    """Restores missing bins, in magnitude and phase, from the others.

    They get the values that minimise the weighted sum of ``|F(H)|^2``, where F is `residual`.

    Parameters
    ----------
    H : array_like, shape (..., bins, frames)
        A complex spectrogram. It is not changed.
    missing : array_like of bool
        True for the bins to restore. It has two or more axes, and is broadcast to the shape of `H`.
    weights : array_like, shape (bins,), optional
        How much consistency counts at each frequency. None may be negative.
    magnitude_power : float
        From 0 to 2. Each bin's weight is multiplied by the magnitude around it to this power.
    iterations : int, optional
        The most iterations of a descent. By default the library chooses.
    length : int, optional
        The samples of the signal that the frames stand for. By default, the most that they can.
    **options
        STFT options; see `rephase`.

    Returns
    -------
    ndarray of complex64
        In the shape of `H`.

    Raises
    ------
    InputError
        If `missing` or `weights` does not fit, or a number or an option is wrong.
    """
    convention, given = spectrum_in(H, options)
    spectrum = given.copy()  # the library works in place
    holes = _arrays.packed(companion(missing, "missing", convention, given.shape) != 0, np.uint8)
    if weights is not None:
        weights = _arrays.packed(_arrays.to_numpy(weights, "`weights`"), np.float32)
        if weights.shape != (convention.bins,):
            raise InputError(f"`weights` needs one number for each of {convention.bins} bins")
    transform = convention.transform()

    def work() -> None:
        for index in np.ndindex(spectrum.shape[:-2]):
            library.rephase_restore(
                transform,
                spectrum[index].ctypes.data,
                holes[index].ctypes.data,
                spectrum.shape[-2],
                _arrays.length_of(length),
                _arrays.address(weights),
                magnitude_power,
                _arrays.optional(iterations, "iterations"),
            )

    interruptibly(work)
    return _arrays.like(H, convention.turn(spectrum))


def optimize_window(*, order: int = 2, **options: Any) -> Array:
    """Designs the window for which a stencil of a given order loses least.

    Of the symmetric windows that are their own synthesis window, it finds the one that puts most
    weight into the coefficients alpha(q, p) with ``|p| <= order``; see `coefficient`.

    Parameters
    ----------
    order : int
        The stencil's bins on each side.
    **options
        `n_fft`, `win_length`, `hop` or `hop_length`, and `zero_pad`.

    Returns
    -------
    ndarray of float64, shape (win_length,)
        To pass as ``window=``.

    Raises
    ------
    InputError
        If the order or the sizes are out of range.
    """
    check_names(options, {"n_fft", "win_length", "hop", "hop_length", "zero_pad"})
    convention = Convention(options)
    window = np.empty(convention.get("win_length"))
    order = _arrays.whole(order, "order")

    def work() -> None:
        geometry, _ = convention.structs
        library.rephase_optimize_window(geometry, order, window.ctypes.data, None)

    interruptibly(work)
    return window


def _seed(value: int, name: str) -> int:
    return _arrays.whole(value, name, 0, _arrays.UINT64_MAX)


def key_window(seed: int, length: int = 1024) -> Array:
    """The random window that a key stands for. It is the same in every release.

    Parameters
    ----------
    seed : int
        The key, from 0 to ``2**64 - 1``.
    length : int
        The window's samples.

    Returns
    -------
    ndarray of float64, shape (length,)
        As ``window=`` in `conceal` or `reveal`, it does what ``key_seed=seed`` does.

    Raises
    ------
    InputError
        If `seed` or `length` is out of range.
    """
    window = np.empty(_arrays.whole(length, "length", 1))
    library.rephase_key_window(_seed(seed, "seed"), length, window.ctypes.data)
    return window


def conceal(
    y: Any,
    *,
    key_seed: int | None = None,
    gain: float = 100,
    root: Any = None,
    seed: int = 0,
    **options: Any,
) -> Any:
    """Hides audio in a spectrogram, under a jammer that cancels only with the right window.

    This is NOT secure encryption: the window can be recovered from the result.

    Parameters
    ----------
    y : array_like, shape (..., samples)
        The audio to hide.
    key_seed : int, optional
        The key, which stands for a random window. Without it, the key is the `window` option.
    gain : float
        The RMS of the jammer's source, as a multiple of the audio's peak. From 0 to 1e6.
    root : array_like, optional
        A recording to make the jammer from, flattened and repeated as needed. By default it is
        made from white noise.
    seed : int
        Seeds what is random in the jammer. `reveal` does not need it.
    **options
        STFT options; see `rephase`.

    Returns
    -------
    ndarray of complex64, shape (..., bins, frames)
        The STFT of `y` plus the jammer.

    Raises
    ------
    InputError
        If the audio or `root` is empty, both `key_seed` and `window` are given, or a number or an
        option is wrong.
    """
    check_names(options, STFT_OPTIONS)
    convention = Convention({**options, "key_seed": key_seed})
    transform = convention.transform()
    audio = _arrays.audio_in(y)
    root = None if root is None else _arrays.audio_in(root).ravel()
    frames = library.rephase_transform_frames(transform, audio.shape[-1])
    out = np.empty((*audio.shape[:-1], frames, convention.bins), np.complex64)
    for number, index in enumerate(np.ndindex(audio.shape[:-1])):
        library.rephase_conceal(
            transform,
            audio[index].ctypes.data,
            audio.shape[-1],
            _arrays.address(root),
            0 if root is None else len(root),
            gain,
            _seed(seed, "seed") + number * _ITEM_SEED_STEP,
            out[index].ctypes.data,
        )
    return _arrays.like(y, convention.turn(out))


def reveal(
    H: Any, *, key_seed: int | None = None, length: int | None = None, **options: Any
) -> Any:
    """The audio that `conceal` hid. A wrong key gives the jammer's noise, and no error.

    Parameters
    ----------
    H : array_like, shape (..., bins, frames)
        What `conceal` returned.
    key_seed : int, optional
        The key. Without it, the key is the `window` option.
    length : int, optional
        The samples to return. For centred frames the default is ``(frames - 1) * hop``.
    **options
        The STFT options that `conceal` was given.

    Returns
    -------
    ndarray of float32, shape (..., samples)

    Raises
    ------
    InputError
        If both `key_seed` and `window` are given, or an option is wrong or does not fit the shape.
    """
    keyed = {**options, "key_seed": key_seed}
    convention, spectrum = spectrum_in(H, keyed, STFT_OPTIONS | {"key_seed"})
    return inverse(H, convention, spectrum, length)


def silence(
    S: Any,
    *,
    sweeps: int | None = None,
    iterations: int | None = None,
    length: int | None = None,
    **options: Any,
) -> Any:
    """Finds a complex spectrogram with nearly the given magnitudes whose inverse is silence.

    Parameters
    ----------
    S : array_like, shape (..., bins, frames)
        Magnitudes, or a complex spectrogram, whose phase is then where the search starts.
    sweeps : int, optional
        Fast, approximate sweeps of the stencil, which run first. By default the library chooses.
    iterations : int, optional
        Exact iterations after those. By default the library chooses.
    length : int, optional
        The samples of the signal that the frames stand for. By default, the most that they can.
    **options
        STFT options; see `rephase`.

    Returns
    -------
    ndarray of complex64
        In the shape of `S`.

    Raises
    ------
    InputError
        If an option is wrong or does not fit the shape, or the windows leave gaps.
    """
    check_names(options, STFT_OPTIONS)
    array = _arrays.to_numpy(S, "spectrogram", 2)
    if array.dtype.kind != "c":  # the search needs a phase: take the solver's start phase
        array = reconstruct_phase(array, iterations=0, backend="cpu", **options)
    convention, given = spectrum_in(array, options)
    spectrum = given.copy()  # the library works in place
    transform = convention.transform()
    counts = (_arrays.optional(sweeps, "sweeps"), _arrays.optional(iterations, "iterations"))
    sizes = (spectrum.shape[-2], _arrays.length_of(length))

    def work() -> None:
        for index in np.ndindex(spectrum.shape[:-2]):
            library.rephase_silence(transform, spectrum[index].ctypes.data, *sizes, *counts, None)

    interruptibly(work)
    return _arrays.like(S, convention.turn(spectrum))


def transfer(silent: Any, other: Any, lambda_: float, **options: Any) -> Any:
    """Keeps a silent spectrogram's magnitudes, and changes its phase to sound like another signal.

    Parameters
    ----------
    silent : array_like, shape (..., bins, frames)
        What `silence` returned.
    other : array_like
        The other signal's complex STFT. It is broadcast to the shape of `silent`.
    lambda_ : float
        From 0 to 1e12. The inverse of the result is silence at 0, and for a small value roughly the
        other signal at a gain of ``lambda_ / 2``.
    **options
        STFT options; see `rephase`.

    Returns
    -------
    ndarray of complex64
        The magnitudes of `silent`, with the phase of ``silent + lambda_ * other``.

    Raises
    ------
    InputError
        If `other` does not fit, or `lambda_` or an option is wrong.
    """
    convention, base = spectrum_in(silent, options)
    added = _arrays.packed(companion(other, "other", convention, base.shape), np.complex64)
    out = np.empty(base.shape, np.complex64)
    library.rephase_transfer(
        convention.transform(),
        base.ctypes.data,
        added.ctypes.data,
        base.size // convention.bins,  # the frames of all items, since each bin stands alone
        lambda_,
        out.ctypes.data,
    )
    return _arrays.like(silent, convention.turn(out))
