"""Replacements for librosa's inverses, with the arguments of its versions 0.11 and 1.x.

Each translates its arguments into a `Framing` (_framing.py) and a way to solve (_replacing.py), and
returns librosa's shape, type and level. _librosa_effects.py has the replacements for its effects.
"""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from . import _arrays
from ._arrays import Array
from ._framing import Framing, Solve
from ._librosa_errors import librosas_errors
from ._native import InputError, warn
from ._replacing import griffin_lim, solving, solving_bands
from ._transform import project

# librosa's defaults for Griffin-Lim.
_N_ITER = 32
_MOMENTUM = 0.99

_MAX_MFCC_BANDS = 2**16


class _Unset:
    """The default of an argument for which it matters whether the caller gave it at all."""

    def __repr__(self) -> str:
        return "<tuned>"


_UNSET: Any = _Unset()


def _seed(source: Any, name: str) -> int:
    """A seed for the library: the number `source` itself, or one drawn from it.

    `source` is an integer, one of NumPy's generators, which advances, or None for a fresh seed.
    `name` is the argument's, for messages.
    """
    if isinstance(source, np.random.RandomState):
        return int(source.randint(2**31))
    if source is None or isinstance(source, np.random.Generator):
        return int(np.random.default_rng(source).integers(2**63))
    return _arrays.whole(source, name, 0, _arrays.UINT64_MAX)


def _seed_of_rng(rng: Any) -> int:
    """A seed for the library from an `rng` argument: anything that ``default_rng`` takes.

    Three calls should give the same audio: ``random_state=5``, ``rng=5`` and
    ``rng=default_rng(5)``. So a generator that was made from a number and is still unused gives
    that number. Any other gives its next draw. A caller's generator advances either way.
    """
    if isinstance(rng, np.random.RandomState):
        return _seed(rng, "rng")
    generator = np.random.default_rng(rng)
    seed_sequence = getattr(generator.bit_generator, "seed_seq", None)  # older NumPy has none
    made_from = getattr(seed_sequence, "entropy", rng)
    drawn = _seed(generator, "rng")
    if isinstance(made_from, (int, np.integer)) and made_from <= _arrays.UINT64_MAX:
        first_draw = _seed(np.random.default_rng(made_from), "rng")
        if drawn == first_draw:
            return int(made_from)
    return drawn


def _chosen_seed(rng: Any, random_state: Any) -> int:
    """The seed from librosa 1's `rng`, or from `random_state`, its name in older versions."""
    if random_state is _UNSET:
        return _seed_of_rng(rng)
    if rng is not None:
        raise InputError("`rng` and `random_state` both set the seed: give only `rng`")
    version = getattr(sys.modules.get("librosa"), "__version__", None)
    if version is not None and not version.startswith("0."):
        warn("`random_state` has been renamed to 'rng' in librosa 1.0", FutureWarning)
    return _seed(random_state, "random_state")


def _solving_with_high_momentum(n_iter: int, momentum: float, seed: int | None) -> Solve:
    """Fast Griffin-Lim for a momentum above 1, which librosa allows and the solver refuses.

    This is librosa's update, written over the library's `project`. The solver only checks the
    magnitudes and synthesises the result. The function that is returned takes one array.
    """
    previous_weight = momentum / (1 + momentum)
    iterations = _arrays.whole(n_iter, "n_iter")
    check = solving({"method": "gl", "iterations": 0})
    synthesize = solving({"method": "gl", "iterations": 0, "init": "input"})

    def solve(arrays: list[Array], lengths: list[Any], framing: dict[str, Any]) -> list[Array]:
        S = _arrays.magnitudes(arrays[0])
        check([S], lengths, framing)
        turns = np.zeros(S.shape) if seed is None else np.random.default_rng(seed).random(S.shape)
        spectrum = S * np.exp(2j * np.pi * turns)
        # A length of 0 is raised to the least that has these frames, which is the solver's default.
        length = lengths[0] or 0
        previous = 0
        for _ in range(iterations):
            rebuilt = project(spectrum, length=length, **framing)
            spectrum = S * np.exp(1j * np.angle(rebuilt - previous_weight * previous))
            previous = rebuilt
        return synthesize([spectrum], lengths, framing)

    return solve


def _solving_by_griffin_lim(
    n_iter: int, momentum: float, init: str | None, random_state: Any, rng: Any
) -> Solve:
    """Fast Griffin-Lim as `griffinlim` was asked for it, with librosa's defaults for the rest."""
    if init not in (_UNSET, "random", None):
        raise InputError(f"`init` must be 'random' or None, not {init!r}")
    n_iter = _N_ITER if n_iter is _UNSET else n_iter
    momentum = _MOMENTUM if momentum is _UNSET else momentum
    if momentum < 0:
        raise InputError("`momentum` must not be negative")
    seed = None if init is None else _chosen_seed(rng, random_state)
    if momentum > 1:
        warn(f"with a `momentum` of {momentum}, above 1, Griffin-Lim may diverge", UserWarning)
        return _solving_with_high_momentum(n_iter, momentum, seed)
    return solving(griffin_lim(n_iter, momentum, seed))


def _framing(
    n_fft: int,
    win_length: int | None,
    hop_length: int | None,
    window: Any,
    center: bool,
    pad_mode: Any,
) -> Framing:
    """librosa's STFT arguments, with its defaults for the sizes."""
    win_length = n_fft if win_length is None else win_length
    hop = win_length // 4 if hop_length is None else hop_length
    return Framing(n_fft, win_length, hop, window, center, pad_mode)


def _run(solve: Solve, framing: Framing, array: Array, length: int | None, dtype: Any) -> Array:
    """The audio of one array, in `dtype`, and by default with librosa's length."""
    if np.dtype(dtype).kind != "f":
        raise InputError(f"`dtype` must be a real floating type, not {np.dtype(dtype)}")
    samples = framing.length(array.shape[-1]) if length is None else _arrays.length_of(length)
    return framing.invert(solve, [array], [samples])[0].astype(dtype, copy=False)


@librosas_errors()
def griffinlim(
    S: Any,
    *,
    n_iter: int = _UNSET,
    hop_length: int | None = None,
    win_length: int | None = None,
    n_fft: int | None = None,
    window: Any = "hann",
    center: bool = True,
    dtype: Any = None,
    length: int | None = None,
    pad_mode: Any = "constant",
    momentum: float = _UNSET,
    init: str | None = _UNSET,
    random_state: Any = _UNSET,
    rng: Any = None,
) -> Any:
    """Turns magnitudes into audio, in place of ``librosa.griffinlim``.

    Without `n_iter`, `momentum`, `init`, `rng` and `random_state` it runs the default recipe, which
    is better and faster. With any of them it runs fast Griffin-Lim, with librosa's defaults for the
    others.

    Parameters
    ----------
    S : array_like, shape (..., bins, frames)
        Linear magnitudes.
    n_iter : int, optional
        Iterations of Griffin-Lim; librosa's default is 32.
    hop_length, win_length, window, center, pad_mode : optional
        The STFT's, as in librosa. Windows that leave gaps bring a RuntimeWarning.
    n_fft : int, optional
        By default ``2 * (bins - 1)``.
    dtype : dtype, optional
        The result's real floating type. By default float64 if `S` has that precision, else float32.
        The precision of the work is float32's.
    length : int, optional
        The samples to return. By default, as many as librosa returns.
    momentum : float, optional
        0 gives plain Griffin-Lim; librosa's default is 0.99. Above 1 it warns, and is much slower.
    init : {"random", None}, optional
        Whether to start from a random phase, as librosa does by default, or from zero phase.
    random_state, rng : int, Generator or RandomState, optional
        Either one seeds the random phase. The numbers are not librosa's.

    Returns
    -------
    ndarray, shape (..., samples)

    Raises
    ------
    InputError
        If `S` has negative values, NaN or Inf, or an argument is wrong.
        If librosa has been imported, the error is its ``ParameterError`` too.
    """
    array = _arrays.to_numpy(S, "spectrogram", 2)
    if rng is None and all(value is _UNSET for value in (n_iter, momentum, init, random_state)):
        solve = solving({})
    else:
        solve = _solving_by_griffin_lim(n_iter, momentum, init, random_state, rng)
    if dtype is None:
        dtype = np.float64 if array.real.dtype == np.float64 else np.float32
    n_fft = 2 * (array.shape[-2] - 1) if n_fft is None else n_fft
    framing = _framing(n_fft, win_length, hop_length, window, center, pad_mode)
    return _arrays.like(S, _run(solve, framing, array, length, dtype))


def _bank(sr: float, n_fft: int, n_mels: int, **bank: Any) -> dict[str, Any]:
    """The library's options for librosa's mel bank. `bank` holds `fmin`, `fmax`, `htk` and `norm`.

    The library builds the usual banks itself. For a fractional rate, a numeric norm or a limit
    given as a note, such as "C2", librosa has to build it.
    """
    has_notes = isinstance(bank["fmin"], str) or isinstance(bank["fmax"], str)
    if sr == int(sr) and bank["norm"] in ("slaney", None) and not has_notes:
        return {
            "mel": True,
            "sample_rate": int(sr),
            "fmin": bank["fmin"],
            "fmax": bank["fmax"],
            "mel_scale": "htk" if bank["htk"] else "slaney",
            "mel_norm": bank["norm"] or "none",
        }
    try:
        from librosa.filters import mel
    except ImportError:
        raise InputError(
            "without librosa, `norm` must be 'slaney' or None, `sr` whole, and `fmin` and `fmax` Hz"
        ) from None
    return {"filterbank": mel(sr=sr, n_fft=n_fft, n_mels=n_mels, **bank), "sample_rate": round(sr)}


@librosas_errors()
def mel_to_audio(
    M: Any,
    *,
    sr: float = 22050,
    n_fft: int = 2048,
    hop_length: int | None = None,
    win_length: int | None = None,
    window: Any = "hann",
    center: bool = True,
    pad_mode: Any = "constant",
    power: float = 2.0,
    n_iter: int = _UNSET,
    length: int | None = None,
    dtype: Any = np.float32,
    fmin: float | str = 0.0,
    fmax: float | str | None = None,
    htk: bool = False,
    norm: str | float | None = "slaney",
    rng: Any = None,
) -> Any:
    """Turns mel bands into audio, in place of ``librosa.feature.inverse.mel_to_audio``.

    librosa estimates the magnitudes once and then seeks their phase. For a `power` of 1 or 2, this
    fits the bands inside the iterations.

    Parameters
    ----------
    M : array_like, shape (..., n_mels, frames)
        Mel bands, not their logs.
    sr : float
        The sample rate in Hz.
    n_fft : int
        The FFT's size.
    hop_length, win_length, window, center, pad_mode : optional
        The STFT's, as in librosa. Windows that leave gaps bring a RuntimeWarning.
    power : float
        The bands are sums of the magnitudes to this power.
    n_iter : int, optional
        Iterations of the mel recipe. By default a tuned number, or 32 with `rng`.
    length : int, optional
        The samples to return. By default, as many as librosa returns.
    dtype : dtype
        The result's real floating type. The precision of the work is float32's.
    fmin, fmax, htk, norm : optional
        The mel bank's, as in ``librosa.filters.mel``. A note name, a numeric `norm` and a
        fractional `sr` need librosa installed.
    rng : int, Generator or RandomState, optional
        Seeds a random phase to start from. Without it the start is a better one, always the same.

    Returns
    -------
    ndarray, shape (..., samples)

    Raises
    ------
    InputError
        If `M` has negative values, NaN or Inf, or an argument is wrong.
        If librosa has been imported, the error is its ``ParameterError`` too.
    """
    array = _arrays.to_numpy(M, "spectrogram", 2)
    options = _bank(sr, n_fft, array.shape[-2], fmin=fmin, fmax=fmax, htk=htk, norm=norm)
    if rng is not None:
        options |= {"init": "random", "seed": _seed_of_rng(rng), "iterations": _N_ITER}
    if n_iter is not _UNSET:
        options["iterations"] = n_iter
    framing = _framing(n_fft, win_length, hop_length, window, center, pad_mode)
    return _arrays.like(M, _run(solving_bands(options, power), framing, array, length, dtype))


def _inverse_dct(count: int, n_mels: int, dct_type: int, norm: str | None) -> Array:
    """The float64 matrix ``(n_mels, count)`` that takes `count` MFCCs to the bands' levels in dB.

    The library's own `mfcc` option cannot serve here: it has only the orthonormal DCT-II, no lifter
    and no more coefficients than bands. That usual DCT is written out, so that it needs no SciPy.
    """
    if (dct_type, norm) == (2, "ortho"):
        basis = np.cos(np.pi / n_mels * np.outer(np.arange(n_mels) + 0.5, np.arange(count)))
        basis *= np.sqrt(np.where(np.arange(count) == 0, 1, 2) / n_mels)
        basis[:, n_mels:] = 0  # as in SciPy, coefficients past the number of bands are dropped
        return basis
    try:
        from scipy.fft import idct

        return np.asarray(idct(np.eye(count), type=dct_type, n=n_mels, axis=0, norm=norm))
    except (ImportError, ValueError) as error:
        raise InputError(f"`dct_type` {dct_type!r} with `norm` {norm!r}: {error}") from None


@librosas_errors()
def mfcc_to_audio(
    mfcc: Any,
    *,
    n_mels: int = 128,
    dct_type: int = 2,
    norm: str | None = "ortho",
    ref: float = 1.0,
    lifter: float = 0,
    rng: Any = None,
    **kwargs: Any,
) -> Any:
    """Turns MFCCs into audio, in place of ``librosa.feature.inverse.mfcc_to_audio``.

    Parameters
    ----------
    mfcc : array_like, shape (..., n_mfcc, frames)
        The DCT of mel powers in dB.
    n_mels : int
        The number of bands that they were made from.
    dct_type : int
        The DCT's type, as in SciPy.
    norm : {"ortho", None}
        The DCT's normalisation. Any DCT but the default needs SciPy installed.
    ref : float
        The power that 0 dB stands for.
    lifter : float
        The liftering to undo, or 0 for none. It warns of coefficients that the lifter erased.
    rng : int, Generator or RandomState, optional
        As for `mel_to_audio`.
    **kwargs
        The other arguments of `mel_to_audio`.

    Returns
    -------
    ndarray, shape (..., samples)
        float32, unless `dtype` is given.

    Raises
    ------
    InputError
        If the bands come out as NaN or Inf, or an argument is wrong.
        If librosa has been imported, the error is its ``ParameterError`` too.
    """
    array = _arrays.packed(_arrays.to_numpy(mfcc, "MFCC array", 2), np.float64)
    count = array.shape[-2]
    basis = _inverse_dct(count, _arrays.whole(n_mels, "n_mels", 1, _MAX_MFCC_BANDS), dct_type, norm)
    if not lifter >= 0:
        raise InputError(f"`lifter` must not be negative, and is {lifter!r}")
    if lifter:
        weights = 1 + lifter / 2 * np.sin(np.pi * np.arange(1, count + 1) / lifter)
        lost = abs(weights) < np.finfo(np.float32).eps
        if lost.any():
            warn(f"`lifter` {lifter} erased coefficients, which cannot be recovered", UserWarning)
        basis = basis / np.where(lost, np.inf, weights)  # an erased coefficient counts as 0
    with np.errstate(over="ignore"):  # the library reports the Inf
        mel = ref * 10 ** (basis @ array / 10)
    return _arrays.like(mfcc, mel_to_audio(mel, rng=rng, **kwargs))
