"""An STFT with a mel bank, in NumPy: what the library does before and around the network."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.fft
import scipy.ndimage
import scipy.signal
from sounds import Array

EXPANSION_UPDATES = 4  # RP_MEL_UPDATES in host/features/mel.h
TINY = 1e-20


def _evenly_in_mels(low: float, high: float, count: int, htk: bool) -> Array:
    """Frequencies in Hz. Slaney's scale is linear, 15 mels, up to 1 kHz; then 27 span 6.4 times."""
    if htk:
        return np.asarray(np.geomspace(700 + low, 700 + high, count) - 700)
    ends = [
        hz * 0.015 if hz < 1000 else 15 + 27 * np.log(hz / 1000) / np.log(6.4) for hz in (low, high)
    ]
    mels = np.linspace(ends[0], ends[1], count)
    return np.where(mels < 15, mels / 0.015, 1000 * 6.4 ** ((mels - 15) / 27))


@dataclass(frozen=True)
class Analysis:
    """Arrays are (frames, bins) or (frames, bands), and bands are as host/features/mel.h says."""

    rate: float
    n_fft: int
    hop: int
    win_length: int
    window_name: str = "hann"
    n_mels: int = 80
    fmin: float = 0
    fmax: float = 8000  # past half the rate, the bands up there are left out
    htk: bool = False
    power: int = 1

    @cached_property
    def window(self) -> Array:
        """In the middle of n_fft samples."""
        window = scipy.signal.get_window(self.window_name, self.win_length)
        before = (self.n_fft - self.win_length) // 2
        return np.pad(window, (before, self.n_fft - self.win_length - before)).astype(np.float32)

    @cached_property
    def hann_length(self) -> float:
        """The length of the Hann window that has the same noise bandwidth as this one."""
        return float(1.5 * self.window.sum() ** 2 / (self.window**2).sum())

    @cached_property
    def hz(self) -> Array:
        return np.asarray(scipy.fft.rfftfreq(self.n_fft, 1 / self.rate))

    @cached_property
    def average(self) -> Array:
        """(bands, bins): the filters that cover any bin, each scaled to sum to 1."""
        corners = _evenly_in_mels(self.fmin, self.fmax, self.n_mels + 2, self.htk)
        bank = np.array(
            [np.interp(self.hz, corners[band : band + 3], [0, 1, 0]) for band in range(self.n_mels)]
        )
        bank = bank[bank.any(axis=1)]
        return np.asarray(bank / bank.sum(axis=1, keepdims=True), np.float32)

    @cached_property
    def share(self) -> Array:
        """(bands, bins): each band's share of each bin."""
        return np.asarray(self.average / (self.average.sum(axis=0) + TINY))

    @cached_property
    def band_widths(self) -> Array:
        """(bands,), in bins. That of a rectangular filter is its length."""
        return np.asarray(1 / (self.average**2).sum(axis=1))

    def stft(self, audio: Array) -> Array:
        padded = np.pad(audio, self.n_fft // 2)
        frames = np.lib.stride_tricks.sliding_window_view(padded, self.n_fft)[:: self.hop]
        return np.asarray(scipy.fft.rfft(frames * self.window))

    def _overlap_add(self, frames: Array) -> Array:
        hops = math.ceil(self.n_fft / self.hop)
        pieces = np.pad(frames, ((0, 0), (0, hops * self.hop - self.n_fft)))
        total = np.zeros((len(frames) + hops, self.hop), np.float32)
        for index, piece in enumerate(np.split(pieces, hops, axis=1)):
            total[index : index + len(frames)] += piece
        return total.ravel()[self.n_fft // 2 :][: (len(frames) - 1) * self.hop]

    def istft(self, bins: Array) -> Array:
        frames = scipy.fft.irfft(bins, self.n_fft) * self.window
        weights = self._overlap_add(np.broadcast_to(self.window**2, frames.shape))
        return np.asarray(self._overlap_add(frames) / weights)

    def reduce(self, magnitudes: Array) -> Array:
        return np.asarray((magnitudes**self.power @ self.average.T) ** (1 / self.power))

    def fit(self, magnitudes: Array, bands: Array) -> Array:
        """One update of the magnitudes towards the bands."""
        return np.asarray(magnitudes * (bands / (self.reduce(magnitudes) + TINY) @ self.share))

    def expand(self, bands: Array) -> Array:
        """The smooth guess of rp_mel_expand."""
        magnitudes = bands @ self.share
        for _ in range(EXPANSION_UPDATES):
            magnitudes = self.fit(magnitudes, bands)
        return np.asarray(magnitudes)


def blurred(bands: Array, in_time: float, in_bands: float) -> Array:
    """Smoother, as a model's predictions are: each log takes that much from each neighbour."""
    logs = np.log(bands + TINY)
    for axis, weight in enumerate((in_time, in_bands)):
        logs = scipy.ndimage.convolve1d(
            logs, [weight, 1 - 2 * weight, weight], axis, mode="nearest"
        )
    return np.asarray(np.exp(logs))
