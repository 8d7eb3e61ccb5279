"""The recordings, and the one scorer for every solver. Nothing here uses rephase."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.fft
import scipy.signal
import soundfile
from numpy.typing import NDArray
from pesq import pesq
from pystoi import stoi

Array = NDArray[Any]
USUAL = "/usr/share/pocketsphinx/test/data/librivox"

# Public recordings keep their credit, by the start of the SHA-256 of their file.
CREDITS: dict[str, str] = {
    "4446527f": "LibriSpeech 198-209-0000, read by Heather Barnett (CC BY 4.0)",
    "bb6f82bb": "LibriSpeech 3436-172162-0000, read by Anders Lankford (CC BY 4.0)",
    "5e22460c": "LibriSpeech 5703-47212-0000, read by Garth Comira (CC BY 4.0)",
    "8cffc75e": "Brahms, Hungarian Dance no. 5, US Army Strings, from Musopen (public domain)",
    "2d1f15ac": "Kevin MacLeod, Vibe Ace (CC BY 3.0)",
    "058f4922": "Tchaikovsky, Dance of the Sugar Plum Fairy, by Kevin MacLeod (CC BY 3.0)",
}


@dataclass(frozen=True)
class Clip:
    name: str
    audio: Array
    rate: int

    def at(self, rate: int) -> Clip:
        audio = scipy.signal.resample_poly(self.audio, rate, self.rate)
        return Clip(self.name, audio.astype("f4"), rate)


@dataclass(frozen=True)
class Geometry:
    """A centred STFT."""

    n_fft: int = 1024
    hop: int = 256
    win_length: int = 0
    window: str = "hann"

    def __str__(self) -> str:
        return f"{self.window} {self.n_fft}/{self.hop}" + f"/{self.win_length}" * bool(
            self.win_length
        )

    @property
    def options(self) -> dict[str, Any]:
        return {**vars(self), "win_length": self.win_length or self.n_fft}

    @property
    def samples(self) -> Array:
        """The window, padded to the FFT's size."""
        length = self.win_length or self.n_fft
        turns = np.pi * (np.arange(length) + 0.5 * (self.window == "sine")) / length
        window = np.sin(turns) ** (2 if self.window == "hann" else 1)
        before = (self.n_fft - length) // 2
        return np.pad(window, (before, self.n_fft - length - before))

    def stft(self, audio: Array, speed: float = 1) -> Array:
        """(bins, frames), read at an average shift of `speed` hops."""
        padded = np.pad(audio, self.n_fft // 2)
        frames = np.lib.stride_tricks.sliding_window_view(padded, self.n_fft)
        starts = np.round(np.arange(0, len(frames) - 0.5, self.hop * speed)).astype(int)
        return np.asarray(scipy.fft.rfft(frames[starts] * self.samples).T, np.complex64)

    def trimmed(self, clips: list[Clip]) -> list[Clip]:
        """To whole hops, which is the length that every solver gives by default."""
        return [Clip(c.name, c.audio[: len(c.audio) // self.hop * self.hop], c.rate) for c in clips]


def convergence_db(got: Array, wanted: Array) -> float:
    error = np.linalg.norm(got.astype("f8") - wanted)
    return float(20 * np.log10(error / np.linalg.norm(wanted.astype("f8"))))


def log_spectral_distance(got: Array, wanted: Array) -> float:
    """The frames' mean RMS difference in dB, with a floor 100 dB under the peak."""
    floor = 1e-5 * wanted.max()
    db = 20 * np.log10((got + floor) / (wanted + floor))
    return float(np.sqrt((db**2).mean(axis=0)).mean())


@dataclass(frozen=True)
class Score:
    """Means over the clips; PESQ (wide band) and STOI over those that are speech."""

    sc: float
    lsd: float
    pesq: float
    stoi: float

    def cells(self) -> list[str]:
        return [f"{self.sc:.2f}", f"{self.lsd:.2f}", f"{self.pesq:.2f}", f"{self.stoi:.4f}"]


class Corpus:
    def __init__(self, paths: list[str], rate: int | None, speech: str) -> None:
        self.clips: list[Clip] = []
        self._credits = []
        for given in map(Path, paths or [USUAL]):
            for path in sorted(given.rglob("*")) if given.is_dir() else [given]:
                if path.suffix[1:].upper() not in soundfile.available_formats():
                    continue
                audio, own_rate = soundfile.read(path, dtype="float32", always_2d=True)
                if rate in (None, own_rate):
                    self.clips.append(Clip(path.name, audio.mean(axis=1), own_rate))
                    self._credits.append(
                        CREDITS.get(hashlib.sha256(path.read_bytes()).hexdigest()[:8])
                    )
        if not self.clips:
            raise SystemExit("no audio was found")
        # If the pattern matches no name, all are taken for speech.
        self.speech = [clip for clip in self.clips if Path(clip.name).match(speech)] or self.clips
        self.music = [c for c in self.clips if not any(c is s for s in self.speech)] or self.clips

    def describe(self) -> str:
        seconds = sum(len(clip.audio) / clip.rate for clip in self.clips)
        rates = "/".join(sorted({f"{clip.rate / 1000:g}" for clip in self.clips}))
        credits = "".join(f"\n  - {credit}" for credit in self._credits if credit)
        return (
            f"{len(self.clips)} mono clips, {seconds:.0f} s at {rates} kHz, "
            f"{len(self.speech)} of them speech.{credits}"
        )

    def magnitudes(self) -> list[Array]:
        """At the usual geometry."""
        return [abs(Geometry().stft(clip.audio)) for clip in self.clips]

    def score(self, geometry: Geometry, clips: list[Clip], outputs: list[Array]) -> Score:
        spectral, heard = [], []
        for clip, output in zip(clips, outputs, strict=True):
            got, wanted = abs(geometry.stft(output)), abs(geometry.stft(clip.audio))
            spectral.append((convergence_db(got, wanted), log_spectral_distance(got, wanted)))
            if any(clip.name == speech.name for speech in self.speech):
                pair = [Clip("", y, clip.rate).at(16000).audio for y in (clip.audio, output)]
                heard.append((pesq(16000, *pair, "wb"), stoi(*pair, 16000)))
        return Score(*np.mean(spectral, axis=0), *np.mean(heard, axis=0))
