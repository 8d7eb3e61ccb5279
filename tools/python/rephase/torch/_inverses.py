"""From magnitudes or mel bands to audio, with torchaudio's arguments."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, wraps
from typing import Any

import numpy as np
import torch
from torch import Tensor

from .. import _arrays
from .._arrays import Array
from .._framing import Framing, cut
from .._native import InputError, library, warn
from .._replacing import griffin_lim, solving, solving_bands
from .._settings import Convention
from .._solver import Solver
from ._batches import check_spectrogram, items_of

_N_ITER, _MOMENTUM = 32, 0.99
_NORMS = {False: None, True: "energy", "window": "energy", "frame_length": "size"}


def _uncompiled(function: Callable[..., Tensor]) -> Callable[..., Tensor]:
    """torch.compile is not to trace it. To say that at once would load the compiler."""

    @wraps(function)
    def call(*arguments: Any) -> Tensor:
        compiler = getattr(torch, "compiler", None)
        if compiler and hasattr(compiler, "is_compiling") and compiler.is_compiling():
            return compiler.disable(function)(*arguments)
        return function(*arguments)

    return call


def _invert(
    values: Tensor,
    invert: Callable[[list[Array], list[int]], list[Array]],
    length_of: Callable[[int], int],
    length: int | None,
    lengths: Any,
) -> Tensor:
    check_spectrogram(values)
    items = items_of(values.shape, lengths)
    total = length_of(values.shape[-1]) if length is None else _arrays.length_of(length)
    kind = values.real.dtype if values.is_complex() else values.dtype
    kind = kind if kind.is_floating_point else torch.float32
    if values.is_meta:
        return torch.empty((*values.shape[:-2], total), dtype=kind, device="meta")
    array = _arrays.to_numpy(values, "spectrogram")
    if lengths is None:
        audio = invert([array], [total])[0]
    else:
        audio = np.zeros((*array.shape[:-2], total), np.float32)
        items = [(index, frames) for index, frames in items if frames]
        parts = [array[index][..., :frames] for index, frames in items]
        sizes = [total if n == array.shape[-1] else min(length_of(n), total) for _, n in items]
        for (index, _), part in zip(items, invert(parts, sizes), strict=True):
            audio[index][..., : part.shape[-1]] = part
    return torch.from_numpy(audio).to(values.device, kind)


def _not_negative(array: Array, power: float) -> Array:
    """Models overshoot. torchaudio takes the size of a magnitude, and makes NaN of a power."""
    if array.dtype.kind == "c" or not array.size or not array.min() < 0:
        return array
    taken = "by their size" if power == 1 else "for 0"
    warn(f"the spectrogram has negative values, which are taken {taken}: is it a log, or in dB?")
    return abs(array) if power == 1 else np.maximum(array, 0)


def _with_threads(options: dict[str, Any]) -> dict[str, Any]:
    """As many as torch has: in a DataLoader's worker that is one."""
    return {"threads": torch.get_num_threads(), **options}


def _check(power: float, momentum: float) -> None:
    if not 0 <= momentum < 1:
        raise InputError(f"`momentum` must be in the range [0, 1), not {momentum!r}")
    if not power > 0:
        raise InputError(f"`power` must be positive, not {power!r}")


def _samples(window: Tensor, spectrogram: Tensor) -> Any:
    return "hann" if spectrogram.is_meta else _arrays.to_numpy(window, "window")


@_uncompiled
def _griffinlim(
    specgram: Tensor,
    window: Tensor | None,
    sizes: tuple[int, int, int],
    power: float,
    method: tuple[int, float, bool],
    length: int | None,
    lengths: Any,
    options: dict[str, Any],
) -> Tensor:
    n_iter, momentum, rand_init = method
    _check(power, momentum)
    chosen: dict[str, Any] = {"scale": "power"} if power == 2 else {"exponent": power}
    if method != (_N_ITER, _MOMENTUM, True) or options.get("method") == "fgl":
        chosen |= griffin_lim(
            n_iter, momentum, int(torch.randint(2**62, ())) if rand_init else None
        )
    solve = solving(_with_threads(chosen | options))
    samples = "hann" if window is None else _samples(window, specgram)
    framing = Framing(*sizes, samples, True, "reflect")

    def invert(arrays: list[Array], wanted: list[int]) -> list[Array]:
        if options.get("scale") is None:
            arrays = [_not_negative(array, power) for array in arrays]
        return framing.invert(solve, arrays, wanted)

    return _invert(specgram, invert, framing.length, length, lengths)


def griffinlim(
    specgram: Tensor,
    window: Tensor | None = None,
    n_fft: int | None = None,
    hop_length: int | None = None,
    win_length: int | None = None,
    power: float = 2.0,
    n_iter: int = _N_ITER,
    momentum: float = _MOMENTUM,
    length: int | None = None,
    rand_init: bool = True,
    *,
    lengths: Any = None,
    **options: Any,
) -> Tensor:
    """``torchaudio.functional.griffinlim``. The other keywords are `rephase.invert`'s.

    With `n_iter`, `momentum` and `rand_init` at their defaults it runs the default recipe, which is
    better and faster. Otherwise it runs fast Griffin-Lim, seeded from torch's generator.
    """
    check_spectrogram(specgram)
    n_fft = 2 * (specgram.shape[-2] - 1) if n_fft is None else n_fft
    if win_length is None:
        win_length = n_fft if window is None else len(window)
    sizes = (n_fft, win_length, win_length // 2 if hop_length is None else hop_length)
    method = (n_iter, momentum, bool(rand_init))
    return _griffinlim(specgram, window, sizes, power, method, length, lengths, options)


class GriffinLim(torch.nn.Module):
    """``torchaudio.transforms.GriffinLim``, which runs `griffinlim`."""

    window: Tensor

    def __init__(
        self,
        n_fft: int = 400,
        n_iter: int = _N_ITER,
        win_length: int | None = None,
        hop_length: int | None = None,
        window_fn: Callable[..., Tensor] = torch.hann_window,
        power: float = 2.0,
        wkwargs: dict[str, Any] | None = None,
        momentum: float = _MOMENTUM,
        length: int | None = None,
        rand_init: bool = True,
        **options: Any,
    ) -> None:
        super().__init__()
        _check(power, momentum)
        Solver(**options)
        self.n_fft, self.n_iter, self.power, self.momentum = n_fft, n_iter, power, momentum
        self.win_length = n_fft if win_length is None else win_length
        self.hop_length = self.win_length // 2 if hop_length is None else hop_length
        self.length, self.rand_init, self.options = length, rand_init, options
        self.register_buffer("window", window_fn(self.win_length, **(wkwargs or {})))

    def forward(self, specgram: Tensor, lengths: Any = None) -> Tensor:
        sizes: Any = (self.n_fft, self.hop_length, self.win_length)
        rest: Any = (self.power, self.n_iter, self.momentum, self.length, self.rand_init)
        return griffinlim(specgram, self.window, *sizes, *rest, lengths=lengths, **self.options)


class MelToAudio(torch.nn.Module):
    """In place of ``InverseMelScale`` and ``GriffinLim``, with the bands inside the iterations.

    `source` is the ``torchaudio.transforms.MelSpectrogram`` that made the values, or the name of a
    preset. The other keywords are `rephase.invert`'s: ``scale="ln"`` takes the values' log.
    """

    def __init__(self, source: Any = None, *, length: int | None = None, **options: Any) -> None:
        super().__init__()
        self.length, self.options = length, options
        self._framing: Framing | None = None
        if source is None or isinstance(source, str):
            self.options = {"preset": source, "layout": "bins-frames", **options}
            if Convention(self.options).get("n_mels") is None:
                raise InputError("MelToAudio needs a MelSpectrogram, a mel preset, or `n_mels`")
        elif hasattr(source, "spectrogram") and hasattr(source, "mel_scale"):
            stft = source.spectrogram
            window = _arrays.to_numpy(stft.window.detach(), "window").copy()
            sizes = (stft.n_fft, stft.win_length, stft.hop_length)
            self._framing = Framing(*sizes, window, stft.center, stft.pad_mode)
            self._pad, self._power = stft.pad, stft.power
            self.options = {
                "filterbank": _arrays.to_numpy(source.mel_scale.fb.detach(), "bank").T.copy(),
                "sample_rate": source.sample_rate,
                "stft_norm": _NORMS[stft.normalized],
                **options,
            }
        else:
            raise TypeError(f"a MelSpectrogram or a preset is needed, not {type(source).__name__}")
        Solver(**self.options)

    def _invert_framed(self, framing: Framing, arrays: list[Array], wanted: list[int]) -> Any:
        if all(self.options.get(name) is None for name in ("scale", "stats", "affine")):
            arrays = [_not_negative(array, 2) for array in arrays]
        solve = solving_bands(_with_threads(self.options), self._power)
        audio = framing.invert(solve, arrays, [length + 2 * self._pad for length in wanted])
        return [cut(y, self._pad, length) for y, length in zip(audio, wanted, strict=True)]

    def _invert_preset(self, arrays: list[Array], wanted: list[int]) -> Any:
        return solving(_with_threads(self.options))(arrays, wanted, {})

    @_uncompiled
    def _run(self, melspec: Tensor, length: int | None, lengths: Any) -> Tensor:
        if framing := self._framing:
            invert: Any = partial(self._invert_framed, framing)

            def length_of(frames: int) -> int:
                return max(framing.length(frames) - 2 * self._pad, 0)
        else:
            invert = self._invert_preset
            transform = Convention(self.options).transform()

            def length_of(frames: int) -> int:
                return int(library.rephase_transform_length(transform, frames))

        return _invert(melspec, invert, length_of, length, lengths)

    def forward(self, melspec: Tensor, lengths: Any = None, length: int | None = None) -> Tensor:
        return self._run(melspec, self.length if length is None else length, lengths)
