"""The consistency operator G = STFT(iSTFT(.)) and its adjoint, in torch's own operations.

The library works in float32 on arrays in memory. Training needs the tensor's own device, and
``gradcheck`` needs float64.
"""

from __future__ import annotations

from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import pad

_FLOOR = 1e-10  # of the summed window weight, as in the library's exact inverse


class Operator:
    """G for spectra (..., frames, bins).

    `window` is as long as the FFT. The signal has `length` samples and starts `lead` samples into
    the first frame.
    """

    def __init__(
        self, window: Tensor, hop: int, frames: int, lead: int, length: int, reflect: bool
    ) -> None:
        self._window, self._hop, self._frames = window, hop, frames
        n_fft = len(window)
        weight = self._overlap_add(window.square().expand(frames, n_fft))
        total, end = len(weight), min(lead + length, len(weight))
        self._gain = 1 / weight.clamp(min=_FLOOR * weight.max())
        self._gain[:lead] = self._gain[end:] = 0
        # Each of the padding's samples, and the one that it mirrors.
        times = torch.arange(total if reflect and length else 0, device=window.device)
        self._mirrors = torch.cat([times[:lead], times[end:]])
        period = max(2 * (length - 1), 1)
        folded = (self._mirrors - lead).abs() % period
        self._sources = torch.minimum(folded, period - folded) + lead
        # How often a stored bin stands in the whole spectrum.
        self._counts = window.new_full((n_fft // 2 + 1,), 2)
        self._counts[0] = self._counts[0 if n_fft % 2 else -1] = 1

    def _overlap_add(self, frames: Tensor) -> Tensor:
        parts = frames.split(self._hop, -1)
        rows = frames.new_zeros((*frames.shape[:-2], self._frames + len(parts) - 1, self._hop))
        for index, part in enumerate(parts):
            rows[..., index : index + self._frames, : part.shape[-1]] += part
        return rows.flatten(-2)[..., : (self._frames - 1) * self._hop + len(self._window)]

    def _synthesize(self, spectra: Tensor) -> Tensor:
        return self._overlap_add(torch.fft.irfft(spectra, len(self._window)).mul_(self._window))

    def _analyze(self, signal: Tensor) -> Tensor:
        frames = signal.unfold(-1, len(self._window), self._hop)
        spectra: Tensor = torch.fft.rfft(frames * self._window)
        return spectra

    def apply(self, spectra: Tensor) -> Tensor:
        signal = self._synthesize(spectra) * self._gain
        return self._analyze(signal.index_add_(-1, self._mirrors, signal[..., self._sources]))

    def apply_adjoint(self, spectra: Tensor) -> Tensor:
        signal = self._synthesize(spectra * (1 / self._counts))
        signal.index_add_(-1, self._sources, signal[..., self._mirrors])
        return self._analyze(signal.mul_(self._gain)).mul_(self._counts)


class Projection(torch.autograd.Function):
    """G or its adjoint. Each is the other's backward pass, so every derivative exists."""

    @staticmethod
    def forward(context: Any, spectra: Tensor, operator: Operator, adjoint: bool) -> Tensor:
        context.operator, context.adjoint = operator, adjoint
        if not spectra.numel():
            return spectra.clone()
        return operator.apply_adjoint(spectra) if adjoint else operator.apply(spectra)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> Any:
        return Projection.apply(gradient, context.operator, not context.adjoint), None, None


def in_frame(window: Tensor, n_fft: int) -> Tensor:
    before = (n_fft - len(window)) // 2
    return pad(window, (before, n_fft - len(window) - before))
