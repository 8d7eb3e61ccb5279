"""The search behind host/solver/tuning.c, and a check that no recipe diverges."""

from __future__ import annotations

import random
from functools import partial
from typing import Any

import librosa
import numpy as np
import rephase
from corpus import Array, Corpus, Geometry, convergence_db, log_spectral_distance
from page import Page, Section, verdict
from timing import fastest

INTRODUCTION = """
    Each clip gives its first 5 s, at 8, 16 or 48 kHz in turn. Beside their true magnitudes the
    recipes meet three kinds that no signal has: stretched by 0.7, noisy, and made from mel bands.
"""
GEOMETRIES = [
    Geometry(400, 200),
    Geometry(1024, 512, window="sine"),
    Geometry(1024, 340),
    Geometry(512, 128),
    Geometry(1024, 256),
    Geometry(2048, 256),
    Geometry(1024, 64),
    Geometry(2048, 300, 1200),
    Geometry(1024, 64, 256),
]
QUALITIES = ("fast", "default", "best")
TRIALS = {"fast": 40, "default": 40, "best": 8}


def _inputs(corpus: Corpus, g: Geometry) -> dict[str, list[Array]]:
    rates = (8000, 16000, 48000)
    clips = [c.at(rates[i % 3]) for i, c in enumerate(corpus.clips)]
    excerpts = [clip.audio[: 5 * clip.rate] for clip in clips]
    true = [abs(g.stft(audio)) for audio in excerpts]
    bank = librosa.filters.mel(sr=16000, n_fft=g.n_fft, n_mels=min(80, g.n_fft // 8))
    rng = np.random.default_rng(0)
    return {
        "true": true,
        "stretched": [abs(g.stft(audio, 0.7)) for audio in excerpts],
        "noisy": [S * rng.lognormal(0, 0.3, S.shape).astype("f4") for S in true],
        "mel": [(np.linalg.pinv(bank) @ (bank @ S)).clip(0) for S in true],
    }


def _try(g: Geometry, arrays: list[Array], **options: Any) -> tuple[float, float, float, Any]:
    """Microseconds for each frame, SC, LSD, and the settings in force."""
    solver = rephase.Solver(**g.options, threads=1, **options)
    rebuilt = [abs(g.stft(audio)) for audio in solver.invert(arrays)]
    seconds = fastest(partial(solver.invert, arrays), runs=1)[0]
    return (
        1e6 * seconds / sum(S.shape[1] for S in arrays),
        float(np.mean(list(map(convergence_db, rebuilt, arrays)))),
        float(np.mean(list(map(log_spectral_distance, rebuilt, arrays)))),
        solver.settings,
    )


def _neighbour(g: Geometry, settings: dict[str, Any], rng: random.Random) -> dict[str, Any]:
    iterations = max(round(settings["iterations"] * 2 ** rng.uniform(-1, 0.6)), 2)
    if rng.random() < 0.15:
        return {"method": "fgl", "iterations": iterations, "momentum": rng.choice([0.9, 0.99])}
    stretch, overlap = g.n_fft // g.options["win_length"], g.options["win_length"] // g.hop
    order, reach = (settings[name] for name in ("order", "reach"))
    first, last = 2 ** rng.uniform(-1.5, 2.5), 2 ** rng.uniform(-5.5, -2)
    power = rng.choice([0.7, 1, 1, 2])
    return {
        "method": "lws",
        "iterations": iterations,
        "finish": rng.choice([0, 0, 1, iterations // 4]),
        "order": max((order if order >= 0 else 2 * stretch) + rng.randint(-1, 1), 1),
        "reach": max((reach if reach >= 0 else overlap * 2 // 3) + rng.randint(-1, 1), 1),
        "relaxation": rng.choice([1.5, 1.7, 1.8, 1.9, 1.98]),
        "threshold": (
            round(first, 2),
            float(f"{np.log(first / last) / (iterations - 1) ** power:.2g}"),
            power,
        ),
    }


def search(corpus: Corpus, page: Page) -> None:
    rows = []
    for g in GEOMETRIES:
        arrays = _inputs(corpus, g)["true"]
        for quality in QUALITIES:
            rng = random.Random(0)
            time, sc, lsd, settings = _try(g, arrays, quality=quality)
            best = (sc, "")
            for _ in range(TRIALS[quality]):
                options = _neighbour(g, settings, rng)
                trial = _try(g, arrays, init="pghi", reference="local", **options)
                if trial[0] <= time and trial[2] <= lsd + 0.05:
                    best = min(best, (trial[1], " ".join(f"{k}={v}" for k, v in options.items())))
            figures = (f"{value:.2f}" for value in (time, sc, lsd, best[0] - sc))
            rows.append([g, quality, settings["method"], *figures, best[1]])
    page.add("## Settings near each recipe that take no longer and keep its LSD")
    page.table(["size", "recipe", "method", "µs", "SC", "LSD", "best gain, dB", "with"], rows)


def stability(corpus: Corpus, page: Page) -> None:
    rows = []
    steady = True
    for g in GEOMETRIES:
        for kind, arrays in _inputs(corpus, g).items():
            start = _try(g, arrays, iterations=0)[1]
            plain = _try(g, arrays, method="fgl", init="random")[1]
            ends = [_try(g, arrays, quality=quality)[1] for quality in QUALITIES]
            steady &= max(ends) < start and ends[2] <= min(ends[:2]) + 0.1
            rows.append([g, kind, *(f"{db:.2f}" for db in (plain, start, *ends))])
    page.add("## SC on every kind of magnitudes")
    page.table(["size", "magnitudes", "fast Griffin-Lim", "the start", *QUALITIES], rows)
    page.add(verdict(steady, "Every recipe ends below its start, and `best` lowest"))


SECTIONS: list[Section] = [stability, search]
