"""The consistency operator G = STFT(iSTFT(.)) and its adjoint, in torch's own operations.

This repeats the library's rephase_project, which works in float32 on arrays in main memory.
Training needs the tensor's own device, and ``gradcheck`` needs float64. _consistency.py turns the
caller's arguments into an `Operator`, and tests/package/with_torch.py holds it to the library's.
"""

from __future__ import annotations

from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import pad

# No sample is divided by less than this share of the largest sum of squared windows. It is the
# library's RP_FLOOR_EXACT.
_FLOOR = 1e-10


class Operator:
    """G for complex spectra ``(..., frames, bins)`` of one size. It never changes once it is made.

    It works on the padded signal, which starts where the first frame does. G is four linear steps:

    1. synthesise: inverse FFT, window and overlap-add;
    2. divide each sample by the sum of the squared windows over it, and zero the padding;
    3. fill the padding with the samples that it mirrors, if it is a reflection;
    4. analyse: cut into frames, window and FFT.

    Parameters
    ----------
    window : Tensor, shape (n_fft,)
        Padded to the FFT's size, on the spectra's device and in their real type.
    hop, frames : int
        The samples between frames, and the number of frames.
    front_pad : int
        The samples of padding before the signal.
    length : int
        The signal's samples, without padding.
    reflect : bool
        Whether the padding mirrors the signal. Otherwise it is zero.
    """

    def __init__(
        self, window: Tensor, hop: int, frames: int, front_pad: int, length: int, reflect: bool
    ) -> None:
        self._window, self._hop, self._frames = window, hop, frames
        n_fft = len(window)
        weight = self._overlap_add(window.square().expand(frames, n_fft))
        padded_length = len(weight)
        end = min(front_pad + length, padded_length)
        self._gain = 1 / weight.clamp(min=_FLOOR * weight.max())
        self._gain[:front_pad] = 0
        self._gain[end:] = 0

        # Sample _mirrors[i], in the padding, is a copy of sample _sources[i], in the signal. Both
        # are empty if nothing is mirrored. A short signal is reflected back and forth.
        times = torch.arange(padded_length if reflect and length else 0, device=window.device)
        self._mirrors = torch.cat([times[:front_pad], times[end:]])
        period = max(2 * (length - 1), 1)
        folded = (self._mirrors - front_pad).abs() % period
        self._sources = torch.minimum(folded, period - folded) + front_pad

        # How often each stored bin occurs in the two-sided spectrum: twice, but for DC and Nyquist.
        self._counts = window.new_full((n_fft // 2 + 1,), 2)
        self._counts[0] = 1
        if n_fft % 2 == 0:
            self._counts[-1] = 1

    def _overlap_add(self, frames: Tensor) -> Tensor:
        """Sums ``(..., frames, n_fft)`` into the padded signal ``(..., samples)``.

        The signal is held as rows of one hop. Part k of frame t belongs in row t + k, so one
        addition places part k of all the frames.
        """
        parts = frames.split(self._hop, -1)
        rows = frames.new_zeros((*frames.shape[:-2], self._frames + len(parts) - 1, self._hop))
        for index, part in enumerate(parts):
            rows[..., index : index + self._frames, : part.shape[-1]] += part
        signal = rows.reshape(*frames.shape[:-2], -1)  # batched gradients cannot take `flatten`
        return signal.narrow(-1, 0, (self._frames - 1) * self._hop + len(self._window))

    def _synthesize(self, spectra: Tensor) -> Tensor:
        # A real frame has no imaginary part at DC or Nyquist. The CPU's irfft ignores those, but
        # CUDA's may not.
        n_fft = len(self._window)
        spectra = spectra.clone(memory_format=torch.contiguous_format)
        spectra.imag[..., 0] = 0
        if n_fft % 2 == 0:
            spectra.imag[..., -1] = 0
        return self._overlap_add(torch.fft.irfft(spectra, n_fft).mul_(self._window))

    def _analyze(self, signal: Tensor) -> Tensor:
        frames = signal.unfold(-1, len(self._window), self._hop)
        spectra: Tensor = torch.fft.rfft(frames * self._window)
        return spectra

    def apply(self, spectra: Tensor) -> Tensor:
        """G(spectra), as a new tensor."""
        signal = self._synthesize(spectra) * self._gain
        return self._analyze(signal.index_add_(-1, self._mirrors, signal[..., self._sources]))

    def apply_adjoint(self, spectra: Tensor) -> Tensor:
        """The adjoint of G, as a new tensor: the adjoints of its four steps, in reverse order.

        Synthesis and analysis are each other's adjoints but for `_counts`, since the inverse real
        FFT counts most bins twice and the forward one stores them once. Their factors of `n_fft`
        cancel. The adjoint of copying samples into the padding is adding them back.
        """
        signal = self._synthesize(spectra * (1 / self._counts))
        signal.index_add_(-1, self._sources, signal[..., self._mirrors])
        return self._analyze(signal.mul_(self._gain)).mul_(self._counts)


def _applied(spectra: Tensor, operator: Operator, adjoint: bool) -> Tensor:
    if not spectra.numel():
        return spectra.clone()
    return operator.apply_adjoint(spectra) if adjoint else operator.apply(spectra)


class _Projection(torch.autograd.Function):
    """G or its adjoint, as one step of autograd.

    G is linear, so each of the two is its own forward derivative, and the other's backward pass.
    Derivatives of any order exist, and none of the intermediate signals has to be kept.
    """

    @staticmethod
    def forward(context: Any, spectra: Tensor, operator: Operator, adjoint: bool) -> Tensor:
        context.operator, context.adjoint = operator, adjoint
        return _applied(spectra, operator, adjoint)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> Any:
        return projected(gradient, context.operator, not context.adjoint), None, None

    @staticmethod
    def jvp(context: Any, *tangents: Tensor) -> Tensor:
        return projected(tangents[0], context.operator, context.adjoint)


def _may_be_in_a_transform() -> bool:
    """Whether a transform of torch.func, such as grad or vmap, may be running.

    torch has no public way to ask. If it drops the private one, the answer is always yes.
    """
    are_active = getattr(torch._C, "_are_functorch_transforms_active", None)
    return are_active is None or bool(are_active())


def projected(spectra: Tensor, operator: Operator, adjoint: bool = False) -> Tensor:
    """G or its adjoint, differentiable by autograd and by torch.func.

    The transforms of torch.func cannot enter `_Projection`, so they get the operator's own steps.
    Those give the same derivatives, for more time and memory.
    """
    if _may_be_in_a_transform():
        return _applied(spectra, operator, adjoint)
    result: Tensor = _Projection.apply(spectra, operator, adjoint)
    return result


def in_frame(window: Tensor, n_fft: int) -> Tensor:
    """The window in the middle of `n_fft` samples, where ``torch.stft`` puts it."""
    before = (n_fft - len(window)) // 2
    return pad(window, (before, n_fft - len(window) - before))
