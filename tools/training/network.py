"""The network in PyTorch. host/features/network.h describes it, and has the same constants."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
import torch
from analysis import TINY, Analysis
from sounds import Array
from torch import Tensor
from torch.nn import functional

WEIGHTS = Path(__file__).parents[2] / "host/features/network_weights.inc"

CONTEXT = 2  # frames on each side
PATCHES, PATCH_BINS = 32, 8
BINS = PATCHES * PATCH_BINS
CHANNELS = 48
OUTPUTS = 3  # for each bin: its gain in octaves, and the real and imaginary part of its slope
DILATIONS = (1, 1, 2, 4, 1, 2, 3, 1, 1)  # of each layer, in patches
TAPS = 3

# Activations and weights are whole multiples of 1 / these, so that every sum is exact in a float.
ACTIVATION_UNIT, WEIGHT_UNIT = 64, 256
MOST_ACTIVATION = 16
MOST_DIFFERENCE = 5  # of two logs among the inputs, in octaves
MOST_GAIN = 4  # in octaves, either way


def logs_of(magnitudes: Array) -> Array:
    """(frames, BINS): log2 of the low bins, in whole activation units."""
    low = np.pad(magnitudes, ((0, 0), (0, BINS)))[:, :BINS]
    return np.asarray(ACTIVATION_UNIT * np.log2(low + TINY), np.int16)


def settings_of(analysis: Analysis) -> Array:
    """(PATCHES, 6): the inputs that describe the analysis, and so are the same in every frame."""
    padding = analysis.n_fft / analysis.hann_length
    middles = np.arange(PATCHES) * PATCH_BINS + PATCH_BINS // 2
    widths = np.pad(analysis.band_widths @ analysis.share, (0, BINS))[middles]
    settings = np.broadcast_arrays(
        np.log2(middles * analysis.rate / analysis.n_fft / 1000),
        np.log2(np.maximum(widths, 1) / 4),
        2 * np.log2(analysis.hann_length / analysis.hop / 4),
        2 * np.log2(padding),
        2 * np.log2(analysis.hann_length / analysis.rate / 0.05),
        analysis.power - 1,
    )
    return np.asarray(np.round(ACTIVATION_UNIT * np.transpose(settings)), np.int16)


def inputs_of(logs: Tensor, settings: Tensor) -> Tensor:
    """(batch, PATCHES, CHANNELS), from logs (batch, 2 CONTEXT + 1, BINS) and each one's settings.

    All are differences of logs, so the input's level does not matter.
    """
    patches = logs.float().unflatten(2, (PATCHES, PATCH_BINS))
    own = patches[:, CONTEXT]
    peaks = own.amax(dim=2, keepdim=True)
    below = torch.cat([peaks[:, :1], peaks[:, :-1]], dim=1)
    depth = torch.trunc((peaks - peaks.amax(dim=1, keepdim=True)) / 4)
    frames = [
        own - peaks if frame == CONTEXT else patches[:, frame] - own
        for frame in range(2 * CONTEXT + 1)
    ]
    limit = MOST_DIFFERENCE * ACTIVATION_UNIT
    differences = torch.cat([*frames, peaks - below, depth], dim=2).clamp(-limit, limit)
    return torch.cat([differences, settings.float()], dim=2) / ACTIVATION_UNIT


class Network(torch.nn.Module):
    """Convolutions along the patches. All but the first and the last are residual."""

    def __init__(self) -> None:
        super().__init__()
        widths = [CHANNELS] * (len(DILATIONS) - 1) + [OUTPUTS * PATCH_BINS]
        spread = 0.5 / (TAPS * CHANNELS) ** 0.5
        # Each is (outputs, TAPS * CHANNELS).
        self.weights = torch.nn.ParameterList(
            [torch.nn.Parameter(spread * torch.randn(n, TAPS * CHANNELS)) for n in widths]
        )
        self.biases = torch.nn.ParameterList([torch.nn.Parameter(torch.zeros(n)) for n in widths])

    def _convolve(self, layer: int, activations: Tensor) -> Tensor:
        """The activations and the result are (batch, channels, 1, PATCHES), channels last."""
        dilation = DILATIONS[layer]
        weights = self.weights[layer].unflatten(1, (1, TAPS, CHANNELS)).permute(0, 3, 1, 2)
        return functional.conv2d(
            activations, weights, self.biases[layer], padding=(0, dilation), dilation=(1, dilation)
        )

    def forward(self, inputs: Tensor, rounds: bool = False) -> Tensor:
        """(OUTPUTS, batch, BINS). With `rounds`, it rounds the activations as the library does."""

        def activate(sums: Tensor) -> Tensor:
            limited = functional.hardtanh(sums, 0, MOST_ACTIVATION)
            if not rounds:
                return limited
            return torch.floor(limited * ACTIVATION_UNIT + 0.5) / ACTIVATION_UNIT

        last = len(DILATIONS) - 1
        sums = self._convolve(0, inputs[:, None].permute(0, 3, 1, 2))
        for layer in range(1, last):
            sums = sums + self._convolve(layer, activate(sums))
        outputs = self._convolve(last, activate(sums))[:, :, 0]
        return outputs.unflatten(1, (OUTPUTS, PATCH_BINS)).permute(1, 0, 3, 2).flatten(2)

    def predict(self, analysis: Analysis, magnitudes: Array) -> Array:
        """(OUTPUTS, frames, BINS) for a clip's expanded magnitudes, as the library gives it."""
        logs = np.pad(logs_of(magnitudes), ((CONTEXT, CONTEXT), (0, 0)), mode="edge")
        around = torch.tensor(logs).unfold(0, 2 * CONTEXT + 1, 1).transpose(1, 2)
        settings = torch.tensor(settings_of(analysis)).expand(len(around), -1, -1)
        with torch.no_grad():
            return np.asarray(self(inputs_of(around, settings), rounds=True).numpy())

    def save(self, path: Path, origin: str) -> None:
        """Writes a C initializer: for each layer and each output, its bias and then its weights."""
        lines = [f"/* Made by {origin}. network.h has the layout. */"]
        for weights, biases in zip(self.weights, self.biases, strict=True):
            rows = torch.round(torch.cat([biases[:, None], weights], dim=1) * WEIGHT_UNIT).int()
            largest_sum = int(rows.abs().sum(dim=1).max()) * MOST_ACTIVATION * ACTIVATION_UNIT
            if largest_sum >= 2**24:
                raise ValueError("the weights are too large for their sums to be exact in floats")
            lines += [",".join(map(str, row)) + "," for row in rows.tolist()]
        path.write_text("\n".join(lines) + "\n")

    @classmethod
    def load(cls, path: Path) -> Network:
        text = path.read_text().partition("*/")[2]
        numbers = torch.tensor([int(number) for number in re.findall(r"-?\d+", text)])
        rows = numbers.reshape(-1, 1 + TAPS * CHANNELS) / WEIGHT_UNIT
        network = cls()
        for layer, own in enumerate(rows.split(CHANNELS)):
            network.biases[layer].data = own[:, 0].clone()
            network.weights[layer].data = own[:, 1:].clone()
        return network
