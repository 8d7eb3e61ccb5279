"""Wakabayashi and Ono's experiments: Griffin-Lim with zero padding alpha and N / beta hops."""

from __future__ import annotations

import numpy as np
import rephase
from corpus import Array, Corpus, Geometry, convergence_db
from page import Page
from pesq import pesq
from scipy.special import i0e, i1e

ALPHAS = (1, 2, 4)
BETAS = (2, 4, 8)
PUBLISHED = {  # their table I: for each beta, the frame lengths by the alphas
    2: (0.97, 1.02, 1.02, 1.37, 1.47, 1.47, 1.78, 1.82, 1.82, 1.44, 1.48, 1.47),
    4: (2.16, 2.37, 2.32, 2.71, 2.83, 2.83, 3.08, 3.13, 3.13, 3.19, 3.23, 3.22),
    8: (2.14, 2.77, 2.76, 2.46, 2.92, 2.96, 3.01, 3.30, 3.30, 3.33, 3.46, 3.46),
}


def _utterances(corpus: Corpus) -> list[Array]:
    return [clip.at(16000).audio[:65536] for clip in corpus.speech]


def _griffin_lim(g: Geometry, arrays: list[Array], signals: list[Array]) -> list[Array]:
    options = {"method": "gl", "iterations": 1000, "init": "random", "backend": "cpu"}
    return list(rephase.invert(arrays, length=[len(y) for y in signals], **options, **g.options))


def oracle(corpus: Corpus, page: Page) -> None:
    signals = _utterances(corpus)
    rows = []
    for index, length in enumerate((128, 256, 512, 1024)):
        judge = Geometry(length, length // 4)
        row = [str(length)]
        for beta in BETAS:
            ours = []
            for alpha in ALPHAS:
                g = Geometry(alpha * length, length // beta, length)
                outputs = _griffin_lim(g, [abs(g.stft(y)) for y in signals], signals)
                got, wanted = ([abs(judge.stft(y)) for y in ys] for ys in (outputs, signals))
                ours.append(f"{np.mean(list(map(convergence_db, got, wanted))):.1f}")
            theirs = (f"{-10 * value:.1f}" for value in PUBLISHED[beta][3 * index : 3 * index + 3])
            row.append(f"{' / '.join(ours)}<br>({' / '.join(theirs)})")
        rows.append(row)
    page.add("## Zero padding, true magnitudes (Wakabayashi and Ono, table I)")
    page.add(
        """Spectral distance in dB on a 1/4-shift STFT after 1,000 iterations of Griffin-Lim from a
        random phase, for zero padding of 1 / 2 / 4, on 4 s of each speech clip. The paper's values
        are in brackets, times ten: as printed (-0.97 to -3.46) they fit a plain log10, not the
        10 log10 of its formula. The trend is the same: padding helps most with short frames and
        small shifts, and not at the half shift. Our levels are a few dB higher, on other speech."""
    )
    page.table(["frame length", *(f"shift 1/{beta}" for beta in BETAS)], rows)


def _mmse_stsa(noisy: Array, noise_power: float) -> Array:
    """Ephraim and Malah's amplitude estimator, with the decision-directed prior."""
    posterior = np.maximum(abs(noisy).astype("f8") ** 2 / noise_power, 1e-10)
    gains = np.empty_like(posterior)
    past = np.ones(len(noisy))
    for m, snr in enumerate(posterior.T):
        prior = 0.98 * past + 0.02 * np.maximum(snr - 1, 0)
        v = prior / (1 + prior) * snr
        gains[:, m] = np.sqrt(np.pi * v) / (2 * snr) * ((1 + v) * i0e(v / 2) + v * i1e(v / 2))
        past = gains[:, m] ** 2 * snr
    return np.asarray(gains * noisy, np.complex64)


def enhancement(corpus: Corpus, page: Page) -> None:
    signals = _utterances(corpus)
    rng = np.random.default_rng(0)
    noisy = [y + rng.normal(0, y.std(), len(y)) for y in signals]
    rows = []
    for beta in BETAS:
        row = [f"1/{beta}"]
        for alpha in ALPHAS:
            g = Geometry(alpha * 256, 256 // beta, 256)
            powers = [float(y.var() * (g.samples**2).sum()) for y in signals]
            spectra = list(map(_mmse_stsa, map(g.stft, noisy), powers))
            kept = [
                rephase.istft(H, length=len(y), **g.options)
                for H, y in zip(spectra, signals, strict=True)
            ]
            rebuilt = _griffin_lim(g, [abs(H) for H in spectra], signals)
            scores = (
                np.mean([pesq(16000, y, z, "nb") for y, z in zip(signals, outputs, strict=True)])
                for outputs in (rebuilt, kept)
            )
            row.append("{:.2f} ({:.2f})".format(*scores))
        rows.append(row)
    page.add("## Zero padding, estimated magnitudes (Wakabayashi and Ono, figure 7)")
    page.add(
        """PESQ (narrow band) of Griffin-Lim on MMSE-STSA estimates from speech in white noise at
        0 dB, frame length 256, with the true noise power. In brackets: the same magnitudes with the
        noisy phase. The paper finds that padding raises PESQ to the noisy phase's, except at the
        half shift. Ours moves the same way but less, from lower scores, and with few clips
        differences of 0.01 mean little."""
    )
    page.table(["shift", *(f"padding {alpha}" for alpha in ALPHAS)], rows)
