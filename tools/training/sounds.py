"""Seeded synthetic speech, singing and music: all that the network is trained on.

None of it is meant to pass for a recording. It only has to show the network how harmonics, glides,
onsets, noise and rooms look in a spectrogram. Each number is a range to draw from, chosen to cover
what is usual in voices and instruments; none is fitted.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.fft
import scipy.signal
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

Array = NDArray[Any]

RATE = 16000
SAMPLES = 3 * RATE
SECONDS = np.arange(SAMPLES) / RATE

# Pitch, levels and formants are "tracks", with one value for every TRACK_HOP samples.
TRACK_HOP = 128
TRACK_SECONDS = np.arange(SAMPLES // TRACK_HOP + 1) * TRACK_HOP / RATE
FILTER_FFT = 4 * TRACK_HOP
FILTER_HZ = scipy.fft.rfftfreq(FILTER_FFT, 1 / RATE).astype(np.float32)
ONE_SAMPLE_DELAY = np.exp(-2j * np.pi * FILTER_HZ / RATE).astype(np.complex64)

VOWEL, NASAL, VOICED_FRICATIVE, FRICATIVE, STOP, PAUSE = range(6)
# For each of those kinds of phone: how often it occurs, and the dB of its voice and of its hiss.
PHONES = np.array(
    [
        (0.5, 0, -70),
        (0.16, -7, -70),
        (0.05, -12, -20),
        (0.11, -60, -14),
        (0.12, -30, -60),
        (0.06, -80, -80),
    ]
)
# Each formant's lowest and highest frequency, and its usual bandwidth, in Hz.
FORMANTS = (
    (260, 800, 80),
    (850, 2300, 100),
    (2200, 3000, 150),
    (3200, 3900, 220),
    (4200, 4900, 300),
    (5200, 5900, 400),
    (6100, 6500, 600),
)


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _gain(db: Any) -> Any:
    return 10 ** (db / 20)


def _normalized(values: Array) -> Array:
    """With an RMS of 1 along the last axis."""
    return np.asarray(values / np.sqrt((abs(values) ** 2).mean(axis=-1, keepdims=True) + 1e-20))


def _smoothed(track: Array, seconds: float) -> Array:
    return np.asarray(gaussian_filter1d(track.astype(float), seconds * RATE / TRACK_HOP))


def _wander(rng: Generator, seconds: float) -> Array:
    """A random track with an RMS of 1, which changes over about that many seconds."""
    return _normalized(_smoothed(rng.standard_normal(len(TRACK_SECONDS)), seconds))


def _at_samples(track: Array) -> Array:
    return np.asarray(np.interp(SECONDS, TRACK_SECONDS, track))


def _filtered(audio: Array, responses: Array) -> Array:
    """Through a filter that changes with time: `responses` is (track, FILTER_HZ)."""
    window = scipy.signal.get_window("hann", 2 * TRACK_HOP).astype(np.float32)
    padded = np.pad(audio.astype(np.float32), TRACK_HOP)
    pieces = np.lib.stride_tricks.sliding_window_view(padded, len(window))[::TRACK_HOP] * window
    pieces = scipy.fft.irfft(scipy.fft.rfft(pieces, FILTER_FFT) * responses)
    hops = pieces.reshape(len(pieces), -1, TRACK_HOP)
    total = np.zeros((len(pieces) + hops.shape[1], TRACK_HOP))
    for index in range(hops.shape[1]):
        total[index : index + len(pieces)] += hops[:, index]
    return total.ravel()[TRACK_HOP:][:SAMPLES]


def _resonance(hz: Any, bandwidth: Any) -> Array:
    """The response of two poles, (track, FILTER_HZ), for tracks of their frequency and width."""
    radius = np.exp(-np.pi * np.atleast_1d(bandwidth) / RATE).astype(np.float32)[:, None]
    cosine = np.cos(2 * np.pi * np.atleast_1d(hz) / RATE).astype(np.float32)[:, None]
    delayed = radius * ONE_SAMPLE_DELAY
    return np.asarray(1 / (1 + delayed * (delayed - 2 * cosine)))


def _glottal_pulses(rng: Generator, pitch: Array) -> tuple[Array, Array]:
    """Pulses with a power of 1 at a track of `pitch` in Hz, and each sample's phase in turns."""
    turns = np.cumsum(_at_samples(pitch)) / RATE
    times = np.interp(np.arange(1, int(turns[-1])), turns, np.arange(SAMPLES))
    periods = np.gradient(times)
    # Jitter and shimmer, with rough stretches as in a creaky voice.
    roughness = np.interp(times / RATE, TRACK_SECONDS, np.exp(0.8 * _wander(rng, 0.06)))
    times += periods * roughness * log_uniform(rng, 0.001, 0.008) * rng.standard_normal(len(times))
    shimmer = np.minimum(roughness * log_uniform(rng, 0.01, 0.06), 0.5)
    heights = np.sqrt(periods) * np.exp(shimmer * rng.standard_normal(len(times)))
    # A pulse between two samples is a windowed sinc.
    half_width = 8
    places = np.round(times).astype(int)[:, None] + np.arange(1 - half_width, half_width)
    offsets = places - times[:, None]
    shapes = heights[:, None] * np.sinc(offsets) * np.cos(np.pi / 2 * offsets / half_width) ** 2
    return np.bincount(places.clip(0, SAMPLES - 1).ravel(), shapes.ravel(), SAMPLES), turns


class _Utterance:
    """A random sequence of phones, with the tracks that follow from it."""

    COUNT = 150  # more than fit in a clip

    def __init__(self, rng: Generator, is_sung: bool) -> None:
        self.rng = rng
        self.is_sung = is_sung
        self.kinds = rng.choice(len(PHONES), self.COUNT, p=PHONES[:, 0])
        lengths = 0.02 + rng.gamma(3, rng.uniform(0.015, 0.035), self.COUNT)
        lengths[self.kinds == VOWEL] *= 4 if is_sung else 1.3
        self.ends = np.cumsum(lengths)

    def track(self, values: Array, seconds: float) -> Array:
        """From one value for each phone, with transitions of about that many seconds."""
        return _smoothed(values[np.searchsorted(self.ends, TRACK_SECONDS)], seconds)

    def drawn(self, low: float, high: float, seconds: float) -> Array:
        return self.track(self.rng.uniform(low, high, self.COUNT), seconds)

    def pitch(self) -> Array:
        rng = self.rng
        if self.is_sung:
            octaves = self.track(rng.integers(-5, 7, self.COUNT) / 12, 0.025)
            octaves += rng.uniform(0, 0.05) * np.sin(2 * np.pi * rng.uniform(4, 7) * TRACK_SECONDS)
        else:  # phrases, accents, and the small steps at consonants
            octaves = rng.uniform(0.08, 0.35) * _wander(rng, 0.18)
            octaves += rng.uniform(0.02, 0.14) * _wander(rng, 0.055)
            octaves += self.track(rng.normal(0, 0.04, self.COUNT), 0.012)
        octaves += log_uniform(rng, 0.004, 0.025) * _wander(rng, 0.012)
        base = log_uniform(rng, 110, 480) if self.is_sung else log_uniform(rng, 80, 290)
        return np.asarray(np.clip(base * 2**octaves, 50, 900))

    def vocal_tract(self, pitch: Array) -> Array:
        """The response to a glottal pulse, (track, FILTER_HZ), with an RMS of 1."""
        rng = self.rng
        # The glottis opens before it closes, so its resonance runs backwards in time.
        glottal_hz = pitch * rng.uniform(0.7, 1.6)
        response = _resonance(glottal_hz, glottal_hz * rng.uniform(1, 2.5)).conj()
        response *= (1 - ONE_SAMPLE_DELAY) * ONE_SAMPLE_DELAY ** (TRACK_HOP // 2)
        softness = log_uniform(rng, 700, 6000) * 2 ** self.drawn(-1, 1, 0.015)
        softness *= self.track(np.where(self.kinds == VOWEL, 1, 0.25), 0.01)
        response /= 1 + 1j * FILTER_HZ / softness[:, None].astype(np.float32)
        tract_size = rng.uniform(0.85, 1.2)
        for index, (low, high, bandwidth) in enumerate(FORMANTS):
            targets = rng.uniform(low, high, self.COUNT)
            if index == 0:
                targets[self.kinds != VOWEL] = low
            hz = tract_size * self.track(targets, rng.uniform(0.01, 0.025))
            response *= _resonance(hz, bandwidth * self.drawn(0.6, 2, 0.015))
        return _normalized(response)

    def voice(self) -> Array:
        rng = self.rng
        db = PHONES[self.kinds, 1] + rng.normal(0, 4, self.COUNT)
        level = self.track(_gain(db), rng.uniform(0.004, 0.014)) * _gain(1.5 * _wander(rng, 0.02))
        level = _at_samples(level)
        pitch = self.pitch()
        pulses, turns = _glottal_pulses(rng, pitch)
        breath = rng.standard_normal(SAMPLES) * (1 + 0.5 * np.cos(2 * np.pi * turns))
        # Breath takes over from the pulses towards high frequencies.
        breath_hz = log_uniform(rng, 3000, 9000) * np.exp(0.3 * _wander(rng, 0.03))
        breath_share = _gain(rng.uniform(-36, -16)) + (FILTER_HZ / breath_hz[:, None]) ** 2
        breath_share = np.minimum(breath_share, 1).astype(np.float32)
        tract = self.vocal_tract(pitch)
        voiced = _filtered(pulses * level, tract * np.sqrt(1 - breath_share**2))
        return np.asarray(voiced + _filtered(breath * level, tract * breath_share))

    def hiss(self) -> Array:
        """Fricatives, and the burst that ends each stop."""
        rng = self.rng
        db = PHONES[self.kinds, 2] + rng.normal(0, 6, self.COUNT)
        level = _at_samples(self.track(_gain(db), 0.008))
        for end in self.ends[(self.kinds == STOP) & (self.ends < SECONDS[-1])]:
            burst = level[round((end - 0.015) * RATE) :]
            decay = np.exp(-SECONDS[: len(burst)] / rng.uniform(0.003, 0.03))
            burst += _gain(rng.uniform(-24, -4)) * decay
        shape = _resonance(self.drawn(1200, 7000, 0.01), self.drawn(500, 3000, 0.01))
        shape *= 1 - 0.9 * ONE_SAMPLE_DELAY
        return _filtered(rng.standard_normal(SAMPLES) * level, _normalized(shape))


def speech(rng: Generator, is_sung: bool = False) -> Array:
    utterance = _Utterance(rng, is_sung)
    return _normalized(utterance.voice() + utterance.hiss())


def _add_instrument(rng: Generator, audio: Array) -> None:
    """Adds one instrument's notes, which share a register, a timbre and an envelope."""
    register = log_uniform(rng, 50, 1000)
    numbers = np.arange(1, rng.integers(3, 20))
    timbre = numbers ** -rng.uniform(0.5, 2.2) * _gain(rng.normal(0, 5, len(numbers)))
    ratios = numbers * np.sqrt(1 + log_uniform(rng, 1e-6, 1e-3) * numbers**2)  # a stiff string
    attack = log_uniform(rng, 0.002, 0.1)
    decay = log_uniform(rng, 0.1, 4)
    vibrato = rng.uniform(0, 0.012) if rng.random() < 0.35 else 0
    for _ in range(rng.integers(3, 14)):
        note = audio[round(max(rng.uniform(-0.1, 0.95), 0) * SAMPLES) :]
        note = note[: round(log_uniform(rng, 0.1, 1.8) * RATE)]
        time = SECONDS[: len(note)].astype(np.float32)
        hz = register * 2 ** (rng.integers(-7, 12) / 12)
        speed = 2 * np.pi * rng.uniform(4.5, 6.5)
        phase = 2 * np.pi * hz * (time + vibrato / speed * np.sin(speed * time))
        audible = ratios * hz < 0.45 * RATE
        starts = rng.uniform(0, 2 * np.pi, (audible.sum(), 1)).astype(np.float32)
        partials = np.sin(ratios[audible, None].astype(np.float32) * phase.astype("f4") + starts)
        release = np.minimum((time[-1] - time) / 0.03, 1)
        envelope = (1 - np.exp(-time / attack)) * np.exp(-time / decay) * release
        note += _gain(rng.uniform(-12, 0)) * envelope * (timbre[audible].astype("f4") @ partials)


def _add_drums(rng: Generator, audio: Array) -> None:
    for _ in range(rng.integers(2, 14)):
        hit = audio[rng.integers(SAMPLES - 1) :][: RATE // 4]
        time = SECONDS[: len(hit)]
        dullness = rng.uniform(0, 0.98)
        noise = scipy.signal.lfilter([1], [1, -dullness], rng.standard_normal(len(hit)))
        body = rng.uniform(0, 2) * np.sin(2 * np.pi * log_uniform(rng, 50, 250) * time)
        envelope = _gain(rng.uniform(-20, 0)) * np.exp(-time / log_uniform(rng, 0.004, 0.06))
        hit += envelope * (_normalized(noise) + body)


def music(rng: Generator) -> Array:
    audio = np.zeros(SAMPLES)
    for _ in range(rng.integers(1, 4)):
        _add_instrument(rng, audio)
    if rng.random() < 0.5:
        _add_drums(rng, audio)
    return _normalized(audio)


def _in_room(rng: Generator, audio: Array, decay: float, db: float) -> Array:
    """Adds reverberation of that level, whose amplitude falls by 1/e in `decay` seconds."""
    time = SECONDS[: round(5 * decay * RATE)]
    tail = rng.standard_normal(len(time)) * np.exp(-time / decay) * (time > 0.003)
    tail *= _gain(db) / np.linalg.norm(tail)
    return np.asarray(audio + scipy.signal.fftconvolve(audio, tail)[:SAMPLES])


def _recorded(rng: Generator, audio: Array) -> Array:
    """With a microphone's uneven response, and background noise."""
    hz = scipy.fft.rfftfreq(SAMPLES, 1 / RATE)
    corners = np.geomspace(60, RATE / 2, 10)
    response = _gain(np.interp(hz, corners, rng.normal(0, 4, len(corners))))
    color = _normalized((hz + 80) ** -rng.uniform(0, 1.2))
    noise = rng.standard_normal(2 * len(hz)).view(complex) * np.sqrt(SAMPLES / 2)
    noise *= color * _gain(rng.uniform(-65, -25))
    spectrum = scipy.fft.rfft(audio.astype(np.float32)) * response + noise
    return np.asarray(scipy.fft.irfft(spectrum.astype(np.complex64)))


def takes(rng: Generator, count: int) -> list[Array]:
    """One sound of SAMPLES at RATE, recorded in `count` ways.

    It is mostly speech, and otherwise singing, music, or a voice with music.
    """
    kind = rng.choice(["speech", "singing", "music", "both"], p=[0.8, 0.04, 0.12, 0.04])
    audio = music(rng) if kind == "music" else speech(rng, is_sung=kind != "speech")
    if kind == "both":
        audio += _gain(rng.uniform(-15, 0)) * music(rng)
    recordings = []
    for _ in range(count):
        if rng.random() < 0.5:
            heard = audio
        elif kind == "speech":
            heard = _in_room(rng, audio, rng.uniform(0.01, 0.06), rng.uniform(-26, -8))
        else:
            heard = _in_room(rng, audio, rng.uniform(0.05, 0.25), rng.uniform(-14, 3))
        recordings.append(_recorded(rng, heard))
    return recordings
