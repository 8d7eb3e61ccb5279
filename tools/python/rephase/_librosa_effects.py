"""Replacements for librosa's ``time_stretch`` and ``pitch_shift``, over _stretching.py."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from . import _arrays
from ._framing import cut, window_option
from ._librosa_errors import librosas_errors
from ._native import InputError
from ._stretching import LEAST_ALLOCATED_SPEED, stretch_interleaved

_N_FFT = 2048  # librosa's default
_SEMITONES_PER_OCTAVE = 12
# Keeps the gain from overflowing, so that an absurd shift gets the library's message instead.
_MAX_GAIN_OCTAVES = 64


def _stretch_options(keywords: dict[str, Any]) -> dict[str, Any]:
    """The options of `stretch` for the keywords that librosa would pass on to its STFT."""
    # The signal is silent beyond its ends, and the result is aligned, whatever these two say.
    ignored = ("center", "pad_mode")
    options = {
        name: value for name, value in keywords.items() if name not in ignored and value is not None
    }
    if options.keys() & {"n_fft", "hop_length", "win_length", "window"}:
        options.setdefault("n_fft", _N_FFT)
        win_length = options.get("win_length") or options["n_fft"]
        options["window"] = window_option(options.get("window", "hann"), win_length)
    return options


def _stretched(
    y: Any, speed: float, pitch: float, keywords: dict[str, Any], gain: float = 1
) -> Any:
    """Audio ``(..., samples)`` at that speed and `pitch` semitones higher, times `gain`.

    The result has the type of `y`, and librosa's length.
    """
    audio = _arrays.to_numpy(y, "audio", 1)
    if audio.dtype.kind != "f":
        raise InputError(f"the audio must be floating-point, not {audio.dtype}")
    options = _stretch_options(keywords)
    formants = options.pop("formants", "shift")
    # An axis of two before the samples is taken for stereo. Any other may well be a batch.
    channels = 2 if audio.ndim > 1 and audio.shape[-2] == 2 else 1
    sounds = audio.reshape(math.prod(audio.shape[:-1]) // channels, channels, audio.shape[-1])
    # Python rounds a half to even and the library rounds it up, hence the `cut` below.
    length = round(audio.shape[-1] / speed) if speed >= LEAST_ALLOCATED_SPEED else 0
    out = np.empty((*sounds.shape[:-1], length), audio.dtype)
    for sound, result in zip(sounds, out, strict=True):
        interleaved = _arrays.packed(sound.T, np.float32)
        stretched = stretch_interleaved(interleaved, speed, pitch, formants, options)
        result[:] = gain * cut(stretched.T, 0, length)
    return _arrays.like(y, out.reshape(*audio.shape[:-1], length))


@librosas_errors()
def time_stretch(y: Any, *, rate: float, **kwargs: Any) -> Any:
    """Changes the speed of audio and keeps its pitch, in place of ``librosa.effects.time_stretch``.

    Parameters
    ----------
    y : array_like of float, shape (..., samples)
        An axis of two before the samples is stereo, whose channels are stretched together. All
        other leading axes hold independent sounds.
    rate : float
        The speed, from 0.05 to 20; 0.7 slows down.
    **kwargs
        The options of `stretch`: give `sr`, from which the windows are sized. With `n_fft`,
        `hop_length`, `win_length` or `window`, that one STFT is used, with librosa's defaults.
        `center` and `pad_mode` are accepted, and have no effect.

    Returns
    -------
    ndarray, shape (..., round(samples / rate))
        In the type of `y`.

    Raises
    ------
    InputError
        If the audio is not floating-point or has NaN or Inf, or an argument is wrong.
        If librosa has been imported, the error is its ``ParameterError`` too.
    """
    if not rate > 0:
        raise InputError(f"`rate` must be positive, not {rate!r}")
    return _stretched(y, speed=rate, pitch=0, keywords=kwargs)


@librosas_errors()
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
    """Changes the pitch of audio and keeps its length, in place of ``librosa.effects.pitch_shift``.

    Parameters
    ----------
    y : array_like of float, shape (..., samples)
        An axis of two before the samples is stereo, whose channels are stretched together. All
        other leading axes hold independent sounds.
    sr : float
        The sample rate in Hz.
    n_steps : float
        Steps up, or down if negative, to at most four octaves.
    bins_per_octave : int
        The steps in an octave.
    res_type : str
        It has no effect: there is one resampler.
    scale : bool
        Whether to multiply by the root of the ratio of the pitches, as librosa's resampler does.
    **kwargs
        As for `time_stretch`. ``formants="keep"`` leaves the spectral envelope in place.

    Returns
    -------
    ndarray
        In the shape and type of `y`.

    Raises
    ------
    InputError
        If the audio is not floating-point or has NaN or Inf, or an argument is wrong.
        If librosa has been imported, the error is its ``ParameterError`` too.
    """
    if not isinstance(bins_per_octave, (int, np.integer)) or bins_per_octave < 1:
        raise InputError(f"`bins_per_octave` must be a positive integer, not {bins_per_octave!r}")
    octaves = float(n_steps) / bins_per_octave
    gain = 2 ** (min(octaves, _MAX_GAIN_OCTAVES) / 2) if scale else 1
    pitch = _SEMITONES_PER_OCTAVE * octaves
    return _stretched(y, speed=1, pitch=pitch, keywords={"sr": round(sr), **kwargs}, gain=gain)
