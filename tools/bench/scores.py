"""Seeded scores that can be rendered at any tempo, so that the true result of stretching is known.

Nothing here uses rephase.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.fft
import scipy.signal
from numpy.typing import NDArray

Array = NDArray[Any]
TOP_PARTIAL = 3500  # Hz. Hits are measured well above it.


def magnitudes(audio: Array, size: int) -> Array:
    """(frames, bins), under a Hann window at a quarter's hop."""
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(audio, size // 2), size)[:: size // 4]
    return np.asarray(abs(scipy.fft.rfft(frames * scipy.signal.get_window("hann", size))))


def fitted(audio: Array, length: int) -> Array:
    return np.pad(audio[:length], (0, max(length - len(audio), 0)))


@dataclass(frozen=True)
class Score:
    """A bass line from 41 Hz, chords with close partials, and bursts of noise of about 5 ms.

    Odd seeds have plucked notes and bursts that decay. Even seeds have held notes and even bursts.
    """

    seed: int
    rate: int
    seconds: float = 6

    def _notes(self) -> list[tuple[float, float, float, float, int]]:
        """Each one's start, length, pitch in Hz, amplitude and number of harmonics."""
        rng = np.random.default_rng([self.seed, 0])
        notes: list[tuple[float, float, float, float, int]] = []
        for is_bass, lengths in ((True, (0.35, 0.7)), (False, (0.6, 1.2))):
            start = 0.1
            while start < self.seconds - 0.5:
                length = min(rng.uniform(*lengths), self.seconds - 0.1 - start)
                if is_bass:
                    key = rng.integers(13) if notes else 0
                    notes.append((start, length, 41.2 * 2 ** (key / 12), 0.2, 8))
                else:
                    keys = rng.integers(12) + np.cumsum([0, *rng.integers(2, 5, 3)])
                    notes += [(start, length, 196 * 2 ** (key / 12), 0.06, 5) for key in keys]
                start += length
        return notes

    def hit_times(self) -> Array:
        gaps = np.random.default_rng([self.seed, 1]).uniform(0.25, 0.5, int(4 * self.seconds))
        times = 0.1 + np.cumsum(gaps)
        return times[times < self.seconds - 0.3]

    def render(self, speed: float = 1, take: int = 0) -> Array:
        """Notes keep their pitch and scale their times. Hits keep their shape, and move.

        Each `take` starts the notes at other phases.
        """
        rng, phases = (np.random.default_rng([self.seed, part]) for part in (2, 3 + take))
        audio = np.zeros(round(self.seconds * self.rate / speed))
        for start, length, pitch, amplitude, harmonics in self._notes():
            time = np.arange(round(length * self.rate / speed)) / self.rate
            part = time * speed / length
            envelope = np.minimum(1, np.minimum(part, (1 - part) / 3) * length / 0.01)
            envelope *= amplitude * np.exp(-2 * part * (self.seed % 2))
            note = audio[round(start * self.rate / speed) :][: len(time)]
            for number, phase in enumerate(phases.uniform(0, 2 * np.pi, harmonics), 1):
                if number * pitch < TOP_PARTIAL:
                    note += envelope / number * np.sin(2 * np.pi * number * pitch * time + phase)
        for start in self.hit_times():
            time = np.arange(round((0.02 if self.seed % 2 else 0.005) * self.rate)) / self.rate
            burst = 0.25 * rng.standard_normal(len(time)) * np.exp(-time / 0.003 * (self.seed % 2))
            audio[round(start * self.rate / speed) :][: len(time)] += burst
        return audio.astype(np.float32)

    def tones_db(self, audio: Array, truth: Array) -> float:
        """The spectral convergence to the true answer, under a window of 186 ms."""
        size = 4 * scipy.fft.next_fast_len(round(0.186 * self.rate / 4))
        got, wanted = magnitudes(fitted(audio, len(truth)), size), magnitudes(truth, size)
        return float(20 * np.log10(np.linalg.norm(got - wanted) / np.linalg.norm(wanted)))

    def hit_ms(self, audio: Array, speed: float) -> float:
        """The median time from 5% to 95% of a hit's energy above the tones, within 60 ms of it."""
        high = scipy.signal.butter(8, 1.3 * TOP_PARTIAL, "high", fs=self.rate, output="sos")
        energy = scipy.signal.sosfiltfilt(high, audio) ** 2
        spans = []
        for time in self.hit_times() / speed:
            total = energy[
                round((time - 0.06) * self.rate) : round((time + 0.06) * self.rate)
            ].cumsum()
            spans.append(np.ptp(np.searchsorted(total, np.array([0.05, 0.95]) * total[-1])))
        return float(1e3 * np.median(spans) / self.rate)
