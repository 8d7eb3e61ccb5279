"""The projections of the mel recipes in NumPy, with their numbers as arguments.

search.py tries out those numbers here, since the library has them compiled in. The tests hold the
two to each other. host/features/detail.h explains the method.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import rephase
from analysis import TINY, Analysis
from network import BINS, MOST_GAIN, Network
from sounds import Array

VECTOR = 16  # the library uses the network's outputs for a multiple of this many bins


@dataclass(frozen=True)
class Recipe:
    """The defaults are `default`'s, from host/solver/tuning.c and host/features/detail.[ch]."""

    projections: int = 16
    momentum: float = 0.9
    overshoot: float = 0.26
    pull: float = 0.36
    nudge: float = 0.255
    updates: int = 1
    noise_gap_hz: float = 1000
    noise_pull_share: float = 0.5
    fade_hz: float = 2000
    network_hz: float = 3500


@dataclass(frozen=True)
class Detail:
    magnitudes: Array  # (frames, bins): what the recipe starts from, and pulls towards
    slopes: Array  # (frames, the network's bins - 1): bin n * slope n has bin n + 1's phase


def _unit(bins: Array) -> Array:
    return np.asarray(bins / (abs(bins) + TINY))


def _is_noise(analysis: Analysis, detail: Detail, recipe: Recipe) -> Array:
    """(bins,): which of them start from a random phase."""
    network_top_hz = (detail.slopes.shape[1] + 1) * analysis.hz[1]
    return np.asarray(analysis.hz >= network_top_hz + recipe.noise_gap_hz)


def predict_detail(network: Network, analysis: Analysis, bands: Array, recipe: Recipe) -> Detail:
    magnitudes = analysis.expand(bands)
    wanted = min(int(recipe.network_hz / analysis.hz[1]), BINS)
    count = VECTOR * min(math.ceil(wanted / VECTOR), (len(analysis.hz) - 1) // VECTOR)
    gains, real, imaginary = network.predict(analysis, magnitudes)[:, :, :count]
    magnitudes[:, :count] *= 2 ** gains.clip(-MOST_GAIN, MOST_GAIN)
    for _ in range(recipe.updates):
        magnitudes = analysis.fit(magnitudes, bands)
    # The window's centre is half an FFT from the frame's start, which negates each slope.
    return Detail(magnitudes, -(real + 1j * imaginary)[:, :-1])


def start(analysis: Analysis, detail: Detail, recipe: Recipe, seed: int) -> Array:
    """The complex bins to start from. The library runs PGHI; the noise is not the library's own."""
    sizes = {"n_fft": analysis.n_fft, "hop": analysis.hop, "win_length": analysis.win_length}
    bins = rephase.reconstruct_phase(
        detail.magnitudes.T, method="gl", init="pghi", iterations=0, threads=1, **sizes
    ).T
    turns = np.random.default_rng(seed).random(bins.shape) * _is_noise(analysis, detail, recipe)
    return np.asarray(bins * np.exp(2j * np.pi * turns), np.complex64)


def project(analysis: Analysis, bands: Array, detail: Detail, recipe: Recipe, bins: Array) -> Array:
    """The complex bins after all the projections."""
    count = detail.slopes.shape[1] + 1
    shares = (recipe.network_hz - analysis.hz) / (recipe.network_hz - recipe.fade_hz)
    is_noise = _is_noise(analysis, detail, recipe)
    shares = np.where(
        np.arange(len(shares)) < count, shares.clip(0, 1), recipe.noise_pull_share * is_noise
    )
    guess = detail.magnitudes
    before = None
    for iteration in range(recipe.projections):
        consistent = analysis.stft(analysis.istft(bins))
        found = consistent + recipe.momentum * (0 if before is None else consistent - before)
        before = consistent

        pull = (shares * (recipe.pull if iteration else 0)).astype(np.float32)
        magnitudes = abs(found) + pull * (guess - abs(found))
        ratios = bands / (analysis.reduce(magnitudes) + TINY)
        ratios *= 1 + 2 * recipe.overshoot * (ratios - 1) / (ratios + 1)
        magnitudes *= ratios @ analysis.share
        if iteration == 0:
            guess = np.where(is_noise, magnitudes, guess)

        nudged = found.copy()
        nudged[:, 1:count] += recipe.nudge * detail.slopes * found[:, : count - 1]
        nudged[:, : count - 1] += recipe.nudge * detail.slopes.conj() * found[:, 1:count]
        bins = _unit(nudged) * magnitudes
    return bins
