"""The training set: frames of synthetic sound, each take under an analysis of its own.

All sound is at 16 kHz. The network sees only its low bins, so a higher rate looks the same to it as
a shorter FFT, with a bank that goes on past 8 kHz. For example, 1024/256 at 22.05 kHz is 743/186.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import sounds
import torch
from analysis import TINY, Analysis, blurred
from network import BINS, CONTEXT, MOST_GAIN, inputs_of, logs_of, settings_of
from numpy.random import Generator
from sounds import RATE, Array, log_uniform
from torch import Tensor

# The usual analyses, each as how often it is drawn, rate, n_fft, hop and window length.
USUAL = np.array(
    [
        (0.30, 16000, 1024, 256, 1024),
        (0.22, 22050, 1024, 256, 1024),  # which is also 2048/512 at 44.1 kHz
        (0.07, 24000, 1024, 256, 1024),
        (0.08, 24000, 2048, 300, 1200),
        (0.05, 16000, 1024, 200, 800),
        (0.08, 22050, 2048, 512, 2048),
        (0.04, 16000, 1024, 160, 1024),
        (0.06, 16000, 400, 160, 400),
        (0.03, 16000, 400, 200, 400),
        (0.04, 16000, 512, 160, 400),
        (0.03, 16000, 512, 128, 512),
    ]
)
UNUSUAL_SHARE = 0.12  # of the takes, which get random sizes instead
BLUR_SHARES = (0.55, 0.33, 0.12)  # of the takes whose bands are blurred never, once and twice
TAKES = 3  # of each sound, which is slower to make than to analyse
FRAMES_PER_TAKE = 90  # a random choice of its frames, since neighbours teach much the same
# A stream with a short look-ahead lacks some later frames, and repeats its newest instead.
CUT_SHORT_SHARE = 0.06


def _random_sizes(rng: Generator) -> tuple[float, float, float, float]:
    """The rate, n_fft, hop and window length."""
    if rng.random() >= UNUSUAL_SHARE:
        _, rate, n_fft, hop, win_length = rng.choice(USUAL, p=USUAL[:, 0])
        return rate, n_fft, hop, win_length
    win_length = log_uniform(rng, 0.016, 0.13) * RATE
    padding = rng.uniform(1, 2) if rng.random() < 0.4 else 1
    return RATE, win_length * padding, win_length / log_uniform(rng, 2, 8), win_length


def random_analysis(rng: Generator) -> Analysis:
    rate, *sizes = _random_sizes(rng)
    n_fft, hop, win_length = (2 * round(size * RATE / rate / 2) for size in sizes)
    is_long = win_length > 0.08 * RATE
    return Analysis(
        RATE,
        n_fft,
        hop,
        win_length,
        window_name=rng.choice(["hann", "hamming", "blackman", "cosine"], p=[0.91] + 3 * [0.03]),
        n_mels=rng.choice([40, 64, 80, 100, 128], p=[0.03, 0.08, 0.65, 0.09, 0.15]),
        fmin=rng.choice([0, rng.uniform(20, 125)], p=[0.7, 0.3]),
        fmax=rng.choice([8000, 7600, rate / 2, 22050], p=[0.5, 0.15, 0.3, 0.05]),
        htk=rng.random() < 0.2,
        power=2 if rng.random() < (0.6 if is_long or win_length < 500 else 0.15) else 1,
    )


@dataclass
class Examples:
    """The first axis of each tensor is the example, which is one frame."""

    logs: Tensor  # (2 CONTEXT + 1, BINS): of the expanded magnitudes around the frame
    settings: Tensor  # from settings_of
    gains: Tensor  # (BINS,): the true magnitudes over the expanded ones, in octaves
    slopes: Tensor  # (BINS,): the true phase of the next bin less this bin's, in radians
    levels: Tensor  # (BINS,): the expanded magnitudes over the clip's RMS; 0 outside the bands

    def __len__(self) -> int:
        return len(self.logs)

    def __getitem__(self, chosen: Tensor) -> Examples:
        return Examples(*(tensor[chosen] for tensor in vars(self).values()))

    def inputs(self) -> Tensor:
        return inputs_of(self.logs, self.settings)


def arrays_of(audio: Array, analysis: Analysis, bands: Array, around: Array) -> list[Array]:
    """The fields of Examples. `around` is (examples, 2 CONTEXT + 1): the numbers of the frames."""
    frames = around[:, CONTEXT]
    expanded = analysis.expand(bands)
    true = np.pad(analysis.stft(audio)[frames], ((0, 0), (0, BINS)))[:, : BINS + 1]
    guess = np.pad(expanded[frames], ((0, 0), (0, BINS)))[:, :BINS]
    gains = np.log2((abs(true[:, :-1]) + TINY) / (guess + TINY)).clip(-3 * MOST_GAIN, MOST_GAIN)
    # The minus sign refers the phases to the window's centre, half an FFT from the frame's start.
    slopes = np.angle(-true[:, 1:] * true[:, :-1].conj())
    levels = guess / np.sqrt((guess**2).mean())
    settings = np.repeat(settings_of(analysis)[None], len(frames), axis=0)
    return [logs_of(expanded)[around], settings, *(x.astype("f2") for x in (gains, slopes, levels))]


def _of_take(rng: Generator, audio: Array) -> list[Array]:
    analysis = random_analysis(rng)
    bands = analysis.reduce(abs(analysis.stft(audio)))
    for _ in range(rng.choice(len(BLUR_SHARES), p=BLUR_SHARES)):
        bands = blurred(bands, rng.uniform(0.03, 0.3), rng.uniform(0.02, 0.22))
    frames = rng.permutation(len(bands))[:FRAMES_PER_TAKE, None]
    is_cut_short = rng.random(frames.shape) < CUT_SHORT_SHARE
    newest = frames + np.where(is_cut_short, rng.integers(CONTEXT, size=frames.shape), CONTEXT)
    around = np.minimum(frames + np.arange(-CONTEXT, CONTEXT + 1), newest)
    return arrays_of(audio, analysis, bands, around.clip(0, len(bands) - 1))


def of_sound(seed: tuple[int, int]) -> list[list[Array]]:
    """The fields of Examples, for each take of a new sound."""
    rng = np.random.default_rng(seed)
    return [_of_take(rng, audio) for audio in sounds.takes(rng, TAKES)]


def joined(takes: list[list[Array]]) -> Examples:
    return Examples(
        *(torch.from_numpy(np.concatenate(field)) for field in zip(*takes, strict=True))
    )
