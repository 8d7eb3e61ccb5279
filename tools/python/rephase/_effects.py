"""Restoring bins, designing windows, and spectrograms that hide sound."""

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
    """The complex spectrogram with the bins where `missing` is true restored from the others.

    `weights` has one number for each frequency. `magnitude_power` also weighs by the magnitudes
    nearby.
    """
    convention, given = spectrum_in(H, options)
    spectrum = given.copy()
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
    """The symmetric window that puts most weight into the stencil of that `order`."""
    check_names(options, {"n_fft", "win_length", "hop", "hop_length", "zero_pad"})
    convention = Convention(options)
    window = np.empty(convention.get("win_length"))
    order = _arrays.whole(order, "order")
    interruptibly(
        lambda: library.rephase_optimize_window(
            convention.structs[0], order, window.ctypes.data, None
        )
    )
    return window


def _seed(value: int, name: str) -> int:
    return _arrays.whole(value, name, 0, 2**64 - 1)


def key_window(seed: int, length: int = 1024) -> Array:
    """The random window that `seed` stands for, to pass as ``window=`` to `conceal`."""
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
    """The STFT of `y` under a jammer that only its window cancels. This is NOT secure encryption.

    The jammer is made from the recording `root`, or from noise.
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
            _seed(seed, "seed") + (number << 53),
            out[index].ctypes.data,
        )
    return _arrays.like(y, convention.turn(out))


def reveal(
    H: Any, *, key_seed: int | None = None, length: int | None = None, **options: Any
) -> Any:
    """The audio that `conceal` hid, if the key is right."""
    keyed = {**options, "key_seed": key_seed}
    return inverse(H, *spectrum_in(H, keyed, STFT_OPTIONS | {"key_seed"}), length)


def silence(
    S: Any,
    *,
    sweeps: int | None = None,
    iterations: int | None = None,
    length: int | None = None,
    **options: Any,
) -> Any:
    """A complex spectrogram with nearly the magnitudes of `S` whose inverse is silence."""
    check_names(options, STFT_OPTIONS)
    array = _arrays.to_numpy(S, "spectrogram", 2)
    if array.dtype.kind != "c":
        array = reconstruct_phase(array, iterations=0, backend="cpu", **options)
    convention, given = spectrum_in(array, options)
    spectrum = given.copy()
    transform = convention.transform()
    counts = (_arrays.optional(sweeps, "sweeps"), _arrays.optional(iterations, "iterations"))
    sizes = (spectrum.shape[-2], _arrays.length_of(length))

    def work() -> None:
        for index in np.ndindex(spectrum.shape[:-2]):
            library.rephase_silence(transform, spectrum[index].ctypes.data, *sizes, *counts, None)

    interruptibly(work)
    return _arrays.like(S, convention.turn(spectrum))


def transfer(silent: Any, other: Any, lambda_: float, **options: Any) -> Any:
    """The magnitudes of `silence`'s result, with the phase of ``silent + lambda_ * other``."""
    convention, base = spectrum_in(silent, options)
    added = _arrays.packed(companion(other, "other", convention, base.shape), np.complex64)
    out = np.empty(base.shape, np.complex64)
    library.rephase_transfer(
        convention.transform(),
        base.ctypes.data,
        added.ctypes.data,
        base.size // convention.bins,
        lambda_,
        out.ctypes.data,
    )
    return _arrays.like(silent, convention.turn(out))
