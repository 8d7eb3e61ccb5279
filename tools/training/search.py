"""Tries out the numbers of the mel recipes on recorded speech.

A small change of any number turns the phases, and so moves each score by about as much as a real
gain would. Comparing two runs therefore says little. Instead, all the numbers vary at random from
run to run, and a least-squares fit shows what each one is worth.
"""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import io
import multiprocessing
from pathlib import Path
from typing import Any

import distillmos
import numpy as np
import recipe
import scipy.signal
import soundfile
import torch
from analysis import Analysis, blurred
from network import WEIGHTS, Network
from pesq import pesq
from sounds import RATE, Array

ANALYSIS = Analysis(RATE, n_fft=1024, hop=256, win_length=1024)
OPINION_SAMPLES = 122880  # the length that Distill-MOS takes in one piece

# How far each number varies, to either side of its present value.
SPREADS = {
    "projections": 3,
    "momentum": 0.08,
    "overshoot": 0.12,
    "pull": 0.2,
    "nudge": 0.08,
    "updates": 1,
    "noise_gap_hz": 800,
    "noise_pull_share": 0.3,
    "fade_hz": 800,
    "network_hz": 500,
}
SCORES = ("MOS", "PESQ", "SC", "blurred MOS", "blurred PESQ", "blurred SC")


@functools.cache
def _models() -> tuple[Network, Any]:
    torch.set_num_threads(1)
    with contextlib.redirect_stdout(io.StringIO()):
        return Network.load(WEIGHTS), distillmos.ConvTransformerSQAModel().eval()


def _read(path: Path) -> Array:
    audio, rate = soundfile.read(path, always_2d=True)
    audio = scipy.signal.resample_poly(audio.mean(axis=1), RATE, rate)
    return np.asarray(audio[: len(audio) // ANALYSIS.hop * ANALYSIS.hop], np.float32)


def _judge(clip: Array, bands: Array, numbers: recipe.Recipe, seed: int) -> list[float]:
    """Distill-MOS of the result's start and end, its PESQ, and the SC of its bands in dB."""
    network, opinion = _models()
    detail = recipe.predict_detail(network, ANALYSIS, bands, numbers)
    start = recipe.start(ANALYSIS, detail, numbers, seed)
    audio = ANALYSIS.istft(recipe.project(ANALYSIS, bands, detail, numbers, start))
    pieces = np.array([audio[:OPINION_SAMPLES], audio[-OPINION_SAMPLES:]])
    with torch.no_grad():
        mean_opinion = opinion(torch.tensor(pieces)).mean().item()
    error = np.linalg.norm(ANALYSIS.reduce(abs(ANALYSIS.stft(audio))) - bands)
    return [
        mean_opinion,
        pesq(RATE, clip, audio, "wb"),
        20 * np.log10(error / np.linalg.norm(bands)),
    ]


def _run(clips: list[Array], seed: int) -> tuple[list[float], Array]:
    """Each number's offset, as a part of its spread, and the mean SCORES."""
    rng = np.random.default_rng(seed)
    present = dataclasses.asdict(recipe.Recipe())
    tried = dict(present)
    for name, spread in SPREADS.items():
        offset = rng.uniform(-spread, spread)
        tried[name] += round(offset) if name in ("projections", "updates") else offset
    numbers = recipe.Recipe(**tried)
    scores = []
    for clip in clips:
        bands = ANALYSIS.reduce(abs(ANALYSIS.stft(clip)))
        smooth = blurred(bands, in_time=0.25, in_bands=0.15)
        scores.append(_judge(clip, bands, numbers, seed) + _judge(clip, smooth, numbers, seed))
    offsets = [(tried[name] - present[name]) / spread for name, spread in SPREADS.items()]
    return offsets, np.mean(scores, axis=0)


def tune(paths: list[Path], runs: int) -> None:
    """Prints the scores at the present numbers, and what raising each by its spread would add."""
    with multiprocessing.Pool() as pool:
        results = pool.map(functools.partial(_run, [_read(path) for path in paths]), range(runs))
    offsets = np.array([[1, *offsets] for offsets, _ in results])
    scores = np.array([scores for _, scores in results])
    effects = np.linalg.lstsq(offsets, scores, rcond=None)[0]
    scatter = (scores - offsets @ effects).std(axis=0)
    names = ["at present", *(f"{name} +{spread}" for name, spread in SPREADS.items()), "scatter"]
    print(" " * 24 + "".join(f"{name:>14}" for name in SCORES))
    for name, row in zip(names, [*effects, scatter], strict=True):
        print(f"{name:24}" + "".join(f"{value:14.3f}" for value in row))
