"""Replacements for librosa's functions, with the arguments of its versions 0.11 and 1.x."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from . import _arrays
from ._arrays import Array
from ._framing import Framing, Solve, cut, window_option
from ._native import InputError, warn
from ._replacing import griffin_lim, solving, solving_bands
from ._stretching import stretch_interleaved
from ._transform import project

_UNSET: Any = type("Unset", (), {"__repr__": lambda _: "<tuned>"})()


@cache
def _joint(ours: type, theirs: type) -> Any:
    members = {"__module__": __package__, "__reduce__": lambda self: (ours, self.args)}
    return type(ours.__name__, (ours, theirs), members)


@contextmanager
def _librosas_errors() -> Iterator[None]:
    """Where the caller uses librosa, its handlers catch our errors too."""
    try:
        yield
    except (InputError, TypeError) as error:
        librosa = sys.modules.get("librosa")
        kind = "ParameterValueError" if isinstance(error, InputError) else "ParameterTypeError"
        theirs = getattr(librosa, kind, None) or getattr(librosa, "ParameterError", None)
        if theirs is None or isinstance(error, theirs):
            raise
        ours = InputError if isinstance(error, InputError) else TypeError
        raise _joint(ours, theirs)(*error.args).with_traceback(error.__traceback__) from None


def _seed(source: Any, name: str) -> int:
    if isinstance(source, np.random.RandomState):
        return int(source.randint(2**31))
    if source is None or isinstance(source, np.random.Generator):
        return int(np.random.default_rng(source).integers(2**63))
    return _arrays.whole(source, name, 0, 2**64 - 1)


def _seed_of_rng(rng: Any) -> int:
    """A number and a new generator made from it give the same seed, as everywhere in NumPy."""
    if isinstance(rng, np.random.RandomState):
        return _seed(rng, "rng")
    generator = np.random.default_rng(rng)
    number = getattr(getattr(generator.bit_generator, "seed_seq", None), "entropy", rng)
    drawn = _seed(generator, "rng")
    is_number = isinstance(number, (int, np.integer)) and number < 2**64
    return int(number) if is_number and drawn == _seed(np.random.default_rng(number), "") else drawn


def _chosen_seed(rng: Any, random_state: Any) -> int:
    if random_state is _UNSET:
        return _seed_of_rng(rng)
    if rng is not None:
        raise InputError("`rng` and `random_state` both set the seed: give only `rng`")
    if not getattr(sys.modules.get("librosa"), "__version__", "0.").startswith("0."):
        warn("`random_state` has been renamed to 'rng' in librosa 1.0", FutureWarning)
    return _seed(random_state, "random_state")


def _past_stable_momentum(options: dict[str, Any]) -> Solve:
    """The solver refuses a momentum above 1, so its projections are taken one by one."""
    share = options["momentum"] / (1 + options["momentum"])
    iterations = _arrays.whole(options["iterations"], "n_iter")

    def solve(arrays: list[Array], lengths: list[Any], framing: dict[str, Any]) -> list[Array]:
        S = _arrays.magnitudes(arrays[0])
        solving({"method": "gl", "iterations": 0})([S], lengths, framing)  # it checks the values
        angles = np.random.default_rng(options.get("seed")).random(S.shape) * ("seed" in options)
        spectrum, previous = S * np.exp(2j * np.pi * angles), 0
        for _ in range(iterations):
            rebuilt = project(spectrum, length=lengths[0] or 0, **framing)
            spectrum, previous = S * np.exp(1j * np.angle(rebuilt - share * previous)), rebuilt
        return solving({"method": "gl", "iterations": 0, "init": "input"})(
            [spectrum], lengths, framing
        )

    return solve


def _framing(n_fft: int, win_length: int | None, hop_length: int | None, *rest: Any) -> Framing:
    win_length = n_fft if win_length is None else win_length
    return Framing(n_fft, win_length, win_length // 4 if hop_length is None else hop_length, *rest)


def _run(solve: Solve, framing: Framing, array: Array, length: int | None, dtype: Any) -> Array:
    if np.dtype(dtype).kind != "f":
        raise InputError(f"`dtype` must be a real floating type, not {np.dtype(dtype)}")
    samples = framing.length(array.shape[-1]) if length is None else _arrays.length_of(length)
    return framing.invert(solve, [array], [samples])[0].astype(dtype, copy=False)


@_librosas_errors()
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
    """``librosa.griffinlim``.

    Without `n_iter`, `momentum`, `init`, `rng` and `random_state` it runs the default recipe, which
    is better and faster. With any of them it runs fast Griffin-Lim, with librosa's defaults for the
    others. Its random numbers are not librosa's.
    """
    array = _arrays.to_numpy(S, "spectrogram", 2)
    solve = solving({})
    if rng is not None or any(x is not _UNSET for x in (n_iter, momentum, init, random_state)):
        if init not in (_UNSET, "random", None):
            raise InputError(f"`init` must be 'random' or None, not {init!r}")
        momentum = 0.99 if momentum is _UNSET else momentum
        if momentum < 0:
            raise InputError("`momentum` must not be negative")
        seed = _chosen_seed(rng, random_state) if init else None
        options = griffin_lim(32 if n_iter is _UNSET else n_iter, momentum, seed)
        if momentum > 1:
            warn(f"with a `momentum` of {momentum}, above 1, Griffin-Lim may diverge", UserWarning)
        solve = _past_stable_momentum(options) if momentum > 1 else solving(options)
    if dtype is None:
        dtype = np.float64 if array.real.dtype == np.float64 else np.float32
    n_fft = 2 * (array.shape[-2] - 1) if n_fft is None else n_fft
    framing = _framing(n_fft, win_length, hop_length, window, center, pad_mode)
    return _arrays.like(S, _run(solve, framing, array, length, dtype))


def _bank(sr: float, n_fft: int, n_mels: int, **bank: Any) -> dict[str, Any]:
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


@_librosas_errors()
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
    """``librosa.feature.inverse.mel_to_audio``, with the mel constraint inside the iterations.

    With `rng` it starts from a random phase. Without, it starts from a better one, always the same.
    """
    array = _arrays.to_numpy(M, "spectrogram", 2)
    options = _bank(sr, n_fft, array.shape[-2], fmin=fmin, fmax=fmax, htk=htk, norm=norm)
    if rng is not None:
        options |= {"init": "random", "seed": _seed_of_rng(rng), "iterations": 32}
    if n_iter is not _UNSET:
        options["iterations"] = n_iter
    framing = _framing(n_fft, win_length, hop_length, window, center, pad_mode)
    return _arrays.like(M, _run(solving_bands(options, power), framing, array, length, dtype))


def _inverse_dct(count: int, n_mels: int, dct_type: int, norm: str | None) -> Array:
    """(n_mels, count)"""
    if (dct_type, norm) == (2, "ortho"):
        basis = np.cos(np.pi / n_mels * np.outer(np.arange(n_mels) + 0.5, np.arange(count)))
        return (
            basis * np.sqrt(np.where(np.arange(count), 2, 1) / n_mels) * (np.arange(count) < n_mels)
        )
    try:
        from scipy.fft import idct

        return np.asarray(idct(np.eye(count), type=dct_type, n=n_mels, axis=0, norm=norm))
    except (ImportError, ValueError) as error:
        raise InputError(f"`dct_type` {dct_type!r} with `norm` {norm!r}: {error}") from None


@_librosas_errors()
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
    """``librosa.feature.inverse.mfcc_to_audio``. The other keywords are `mel_to_audio`'s."""
    array = _arrays.packed(_arrays.to_numpy(mfcc, "MFCC array", 2), np.float64)
    count = array.shape[-2]
    basis = _inverse_dct(count, _arrays.whole(n_mels, "n_mels", 1, 2**16), dct_type, norm)
    if not lifter >= 0:
        raise InputError(f"`lifter` must not be negative, and is {lifter!r}")
    if lifter:
        weights = 1 + lifter / 2 * np.sin(np.pi * np.arange(1, count + 1) / lifter)
        lost = abs(weights) < np.finfo(np.float32).eps
        if lost.any():
            warn(f"`lifter` {lifter} erased coefficients, which cannot be recovered", UserWarning)
        basis = basis / np.where(lost, np.inf, weights)
    with np.errstate(over="ignore"):
        mel = ref * 10 ** (basis @ array / 10)
    return _arrays.like(mfcc, mel_to_audio(mel, rng=rng, **kwargs))


def _stretched(
    y: Any, speed: float, pitch: float, keywords: dict[str, Any], gain: float = 1
) -> Any:
    audio = _arrays.to_numpy(y, "audio", 1)
    if audio.dtype.kind != "f":
        raise InputError(f"the audio must be floating-point, not {audio.dtype}")
    # The signal is silent beyond its ends, and the result is aligned, whatever these two say.
    options = {
        k: v for k, v in keywords.items() if k not in ("center", "pad_mode") and v is not None
    }
    if options.keys() & {"n_fft", "hop_length", "win_length", "window"}:
        options.setdefault("n_fft", 2048)
        size = options.get("win_length") or options["n_fft"]
        options["window"] = window_option(options.get("window", "hann"), size)
    formants = options.pop("formants", "shift")
    channels = 2 if audio.shape[-2:-1] == (2,) else 1  # other axes may well be a batch
    sounds = audio.reshape(math.prod(audio.shape[:-1]) // channels, channels, audio.shape[-1])
    length = round(audio.shape[-1] / speed) if speed >= 0.01 else 0
    out = np.empty((*sounds.shape[:-1], length), audio.dtype)
    for sound, result in zip(sounds, out, strict=True):
        stretched = stretch_interleaved(
            _arrays.packed(sound.T, "f4"), speed, pitch, formants, options
        )
        result[:] = gain * cut(stretched.T, 0, length)
    return _arrays.like(y, out.reshape(*audio.shape[:-1], length))


@_librosas_errors()
def time_stretch(y: Any, *, rate: float, **kwargs: Any) -> Any:
    """``librosa.effects.time_stretch``. It takes `stretch`'s keywords too: give it `sr`."""
    if not rate > 0:
        raise InputError(f"`rate` must be positive, not {rate!r}")
    return _stretched(y, rate, 0, kwargs)


@_librosas_errors()
def pitch_shift(
    y: Any,
    *,
    sr: float,
    n_steps: float,
    bins_per_octave: int = 12,
    res_type: str = "soxr_hq",
    scale: bool = False,
    **kwargs: Any,
) -> Any:
    """``librosa.effects.pitch_shift``. It takes `stretch`'s keywords too, and has one resampler."""
    if not isinstance(bins_per_octave, (int, np.integer)) or bins_per_octave < 1:
        raise InputError(f"`bins_per_octave` must be a positive integer, not {bins_per_octave!r}")
    octaves = float(n_steps) / bins_per_octave
    gain = 2 ** (min(octaves, 64) / 2) if scale else 1
    return _stretched(y, 1, 12 * octaves, {"sr": round(sr), **kwargs}, gain)
