"""The library's network and mel recipe, beside the training code's (tools/training).

test_wheel.py runs this file with the system's Python, which has PyTorch, as it does with_torch.py.
"""

import dataclasses
import sys
import wave
from pathlib import Path

import numpy as np
import pytest
import rephase
import torch

sys.path.insert(0, str(Path(__file__).parents[2] / "tools/training"))

import examples
import learning
import recipe
from analysis import Analysis
from network import WEIGHTS, Network

ANALYSES = [
    Analysis(16000, 1024, 256, 1024),
    Analysis(24000, 2048, 300, 1200, fmin=80, fmax=7600),
    Analysis(22050, 2048, 512, 2048, n_mels=128, fmax=11025, power=2),
    Analysis(16000, 800, 200, 800, window_name="hamming", n_mels=64, htk=True),
]


@pytest.fixture(scope="module")
def speech():
    path = min(Path("/usr/share/pocketsphinx/test/data/librivox").glob("*.wav"))
    with wave.open(str(path)) as file:
        return np.frombuffer(file.readframes(40000), "<i2")[8000:] / np.float32(32768)


def db(got, wanted):
    return 20 * np.log10(np.linalg.norm(got - wanted) / np.linalg.norm(wanted))


def from_library(analysis, bands, iterations):
    """Complex (frames, bins)."""
    return rephase.reconstruct_phase(
        bands.T**analysis.power,
        sample_rate=analysis.rate,
        n_fft=analysis.n_fft,
        hop=analysis.hop,
        win_length=analysis.win_length,
        window=analysis.window_name,
        filterbank=analysis.average,
        mel_power=analysis.power,
        fill="none",
        iterations=iterations,
    ).T


@pytest.mark.parametrize("analysis", ANALYSES, ids=str)
def test_the_library_computes_what_was_trained_and_tuned(speech, analysis):
    bands = analysis.reduce(abs(analysis.stft(speech)))
    numbers = dataclasses.replace(recipe.Recipe(), projections=3)
    detail = recipe.predict_detail(Network.load(WEIGHTS), analysis, bands, numbers)
    start = from_library(analysis, bands, iterations=0)
    # The logs are rounded to 1/64 of an octave, and that falls the other way now and then.
    assert db(abs(start), detail.magnitudes) < -45
    assert db(analysis.expand(bands), detail.magnitudes) > -25

    wanted = recipe.project(analysis, bands, detail, numbers, start)
    unnudged = recipe.project(analysis, bands, detail, dataclasses.replace(numbers, nudge=0), start)
    assert db(from_library(analysis, bands, iterations=3), wanted) < -40
    assert db(unnudged, wanted) > -34  # so the bound above would see a missing nudge


def test_training_learns_and_its_weights_survive_the_file(tmp_path):
    frames = examples.joined([take for seed in range(2) for take in examples.of_sound((9, seed))])
    torch.manual_seed(0)
    network = Network()
    before = learning.losses(network, frames).detach()
    list(learning.train(network, frames, steps=40))
    network.save(tmp_path / "weights.inc", "a test")
    after = learning.losses(Network.load(tmp_path / "weights.inc"), frames).detach()
    assert torch.all(after < 0.9 * before)
    assert torch.allclose(after, learning.losses(network, frames).detach(), rtol=0.02)
    assert WEIGHTS.stat().st_size < 300_000
