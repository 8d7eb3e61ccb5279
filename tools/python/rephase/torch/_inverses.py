"""From magnitudes or mel bands to audio, with torchaudio's arguments.

Each entry point builds two functions over NumPy arrays, one that inverts spectrograms and one that
gives the length of their audio, mostly from a `Framing`. `_invert` does the rest for all of them:
tensors, devices, types and padded batches.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, partial, wraps
from typing import Any

import numpy as np
import torch
from torch import Tensor

from .. import _arrays
from .._arrays import Array
from .._framing import Framing, cut
from .._native import Handle, InputError, library, warn
from .._replacing import griffin_lim, solving, solving_bands
from .._settings import Convention
from .._solver import Solver
from ._batches import check_spectrogram, items_of

# torchaudio's defaults for Griffin-Lim.
_N_ITER = 32
_MOMENTUM = 0.99

# The library's `stft_norm` for each value of torchaudio's `normalized`.
_NORMS = {False: None, True: "energy", "window": "energy", "frame_length": "size"}

_CACHED_TRANSFORMS = 4


def _uncompiled(function: Callable[..., Tensor]) -> Callable[..., Tensor]:
    """A decorator that keeps ``torch.compile`` from tracing a function, which it could not follow.

    Decorating with ``torch.compiler.disable`` itself would load the compiler when this module is
    imported. So that is applied only during a compilation.
    """

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Tensor:
        compiler = getattr(torch, "compiler", None)  # older versions of torch have none
        if compiler and hasattr(compiler, "is_compiling") and compiler.is_compiling():
            return compiler.disable(function)(*arguments, **keywords)
        return function(*arguments, **keywords)

    return call


def _invert(
    values: Tensor,
    invert: Callable[[list[Array], list[int]], list[Array]],
    length_of: Callable[[int], int],
    length: int | None,
    lengths: Any,
) -> Tensor:
    """The audio ``(..., samples)`` of the spectrogram `values`, on its device and in its precision.

    ``invert(arrays, samples)`` returns the audio of each NumPy spectrogram, with so many samples.
    ``length_of(frames)`` is the default number of samples. `length` and `lengths` are the caller's:
    the result's samples, and the frames of each item of a padded batch. A shorter item's audio is
    followed by zeros.
    """
    check_spectrogram(values)
    items = items_of(values.shape, lengths)
    total = length_of(values.shape[-1]) if length is None else _arrays.length_of(length)
    dtype = values.real.dtype if values.is_complex() else values.dtype
    if not dtype.is_floating_point:
        dtype = torch.float32
    if values.is_meta:  # such a tensor has a shape and no values
        return torch.empty((*values.shape[:-2], total), dtype=dtype, device="meta")
    array = _arrays.to_numpy(values, "spectrogram")
    if lengths is None:
        audio = invert([array], [total])[0]
    else:
        audio = np.zeros((*array.shape[:-2], total), np.float32)
        items = [(index, frames) for index, frames in items if frames]
        parts = [array[index][..., :frames] for index, frames in items]
        sizes = [
            total if frames == array.shape[-1] else min(length_of(frames), total)
            for _, frames in items
        ]
        for (index, _), part in zip(items, invert(parts, sizes), strict=True):
            audio[index][..., : part.shape[-1]] = part
    return torch.from_numpy(audio).to(values.device, dtype)


def _not_negative(array: Array, power: float) -> Array:
    """`array` without negative values, which the library refuses. It warns if there are any.

    A model's output may dip below zero. For a `power` of 1 torchaudio in effect takes the absolute
    value, and so does this. Where torchaudio's root would give NaN, this takes 0.
    """
    if array.dtype.kind == "c" or not array.size or not array.min() < 0:
        return array
    taken = "by their size" if power == 1 else "for 0"
    warn(f"the spectrogram has negative values, which are taken {taken}: is it a log, or in dB?")
    return abs(array) if power == 1 else np.maximum(array, 0)


def _with_threads(options: dict[str, Any]) -> dict[str, Any]:
    """`options`, by default with as many threads as torch has: one in a DataLoader's worker."""
    return {"threads": torch.get_num_threads(), **options}


def _check_arguments(power: float, momentum: float) -> None:
    if not 0 <= momentum < 1:
        raise InputError(f"`momentum` must be in the range [0, 1), not {momentum!r}")
    if not power > 0:
        raise InputError(f"`power` must be positive, not {power!r}")


def _window_option(window: Tensor | None, spectrogram: Tensor) -> Any:
    """The library's `window`. On the device meta nothing is solved, so any window will do."""
    if window is None or spectrogram.is_meta:
        return "hann"
    return _arrays.to_numpy(window, "window")


@_uncompiled
def _griffinlim(
    specgram: Tensor,
    *,
    window: Tensor | None,
    n_fft: int,
    win_length: int,
    hop: int,
    power: float,
    n_iter: int,
    momentum: float,
    rand_init: bool,
    length: int | None,
    lengths: Any,
    options: dict[str, Any],
) -> Tensor:
    """`griffinlim` with its sizes filled in."""
    _check_arguments(power, momentum)
    implied: dict[str, Any] = {"scale": "power"} if power == 2 else {"exponent": power}
    has_defaults = n_iter == _N_ITER and momentum == _MOMENTUM and rand_init
    if not has_defaults or options.get("method") == "fgl":
        seed = int(torch.randint(2**62, ())) if rand_init else None
        implied |= griffin_lim(n_iter, momentum, seed)
    solve = solving(_with_threads(implied | options))
    samples = _window_option(window, specgram)
    framing = Framing(n_fft, win_length, hop, samples, center=True, pad_mode="reflect")

    def invert(arrays: list[Array], wanted: list[int]) -> list[Array]:
        if options.get("scale") is None:  # with a `scale` they may be logs, and rightly negative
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
    """Turns a spectrogram into audio, in place of ``torchaudio.functional.griffinlim``.

    With `n_iter`, `momentum` and `rand_init` at their defaults it runs the default recipe, which is
    better and faster. Otherwise, or with ``method="fgl"``, it runs fast Griffin-Lim, and a
    `quality` has no effect. Frames are centred, with reflect padding, as torchaudio's are.

    Parameters
    ----------
    specgram : Tensor, shape (..., bins, frames)
        Magnitudes to the `power`. Negative values bring a RuntimeWarning.
    window : Tensor, shape (win_length,), optional
        By default Hann's.
    n_fft : int, optional
        By default ``2 * (bins - 1)``.
    hop_length : int, optional
        By default half the window. Windows that leave gaps bring a RuntimeWarning.
    win_length : int, optional
        By default the length of `window`, or else `n_fft`.
    power : float
        1 for magnitudes, 2 for powers, or any other positive exponent.
    n_iter : int
        Iterations of Griffin-Lim.
    momentum : float
        Griffin-Lim's, at least 0 and below 1.
    length : int, optional
        The samples to return. By default, as many as torchaudio returns.
    rand_init : bool
        Whether Griffin-Lim starts from a random phase, seeded from torch's generator, or from zero.
    lengths : Tensor or array_like of int, optional
        The frames of each item of a padded batch, in the shape of the first few leading axes.
        The padding is not read, and an item's audio is followed by zeros.
    **options
        The options of `rephase.invert`. They override what the other arguments imply. `threads` is
        torch's number by default.

    Returns
    -------
    Tensor, shape (..., samples)
        On the input's device and in its precision, but computed in float32. It has no gradient.

    Raises
    ------
    TypeError
        If the input is not a tensor.
    InputError
        If it holds NaN or Inf, or its shape does not fit the arguments.
    """
    check_spectrogram(specgram)
    n_fft = 2 * (specgram.shape[-2] - 1) if n_fft is None else n_fft
    if win_length is None:
        win_length = n_fft if window is None else len(window)
    return _griffinlim(
        specgram,
        window=window,
        n_fft=n_fft,
        win_length=win_length,
        hop=win_length // 2 if hop_length is None else hop_length,
        power=power,
        n_iter=n_iter,
        momentum=momentum,
        rand_init=bool(rand_init),
        length=length,
        lengths=lengths,
        options=options,
    )


class GriffinLim(torch.nn.Module):
    """`griffinlim` as a module, in place of ``torchaudio.transforms.GriffinLim``.

    Parameters
    ----------
    n_fft, n_iter, win_length, hop_length, power, momentum, length, rand_init
        As for `griffinlim`. Each is kept as an attribute.
    window_fn : callable
        Called as ``window_fn(win_length, **wkwargs)`` to make the buffer `window`.
    wkwargs : dict, optional
        The keywords for `window_fn`.
    **options
        The options of `rephase.invert`.

    Raises
    ------
    InputError
        If `power`, `momentum` or an option is out of range.
    TypeError
        If an option is unknown.

    Notes
    -----
    The module holds no solver: each thread that calls it uses one of its own. So threads may share
    it, it can be pickled and copied, and it works in a DataLoader's workers.
    """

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
        _check_arguments(power, momentum)
        Solver(**options)  # raises for a wrong option here, and not at the first call
        self.n_fft, self.n_iter, self.power, self.momentum = n_fft, n_iter, power, momentum
        self.win_length = n_fft if win_length is None else win_length
        self.hop_length = self.win_length // 2 if hop_length is None else hop_length
        self.length, self.rand_init, self.options = length, rand_init, options
        self.register_buffer("window", window_fn(self.win_length, **(wkwargs or {})))

    def forward(self, specgram: Tensor, lengths: Any = None) -> Tensor:
        """Turns a spectrogram into audio.

        Parameters
        ----------
        specgram : Tensor, shape (..., n_fft // 2 + 1, frames)
            Magnitudes to the `power`. Negative values bring a RuntimeWarning.
        lengths : Tensor or array_like of int, optional
            The frames of each item of a padded batch, in the shape of the first few leading axes.
            The padding is not read, and an item's audio is followed by zeros.

        Returns
        -------
        Tensor, shape (..., samples)
            On the input's device and in its precision, but computed in float32. It has no gradient.

        Raises
        ------
        TypeError
            If the input is not a tensor.
        InputError
            If it holds NaN or Inf, or its shape does not fit the arguments.
        """
        return griffinlim(
            specgram,
            window=self.window,
            n_fft=self.n_fft,
            hop_length=self.hop_length,
            win_length=self.win_length,
            power=self.power,
            n_iter=self.n_iter,
            momentum=self.momentum,
            length=self.length,
            rand_init=self.rand_init,
            lengths=lengths,
            **self.options,
        )


@lru_cache(_CACHED_TRANSFORMS)
def _transform_for_lengths(n_fft: int, win_length: int, hop: int, pad: str) -> Handle:
    """A transform that serves only to ask the library for lengths, which no window changes.

    Threads may share it, since rephase_transform_length only reads it.
    """
    sizes = {"n_fft": n_fft, "win_length": win_length, "hop": hop, "pad": pad}
    return Convention({**sizes, "window": "rect"}).transform()


def _default_lengths(options: dict[str, Any]) -> Callable[[int], int]:
    """The function from a number of frames to the samples that the library gives for them."""
    convention = Convention(options)
    sizes = [convention.get(name) for name in ("n_fft", "win_length", "hop", "pad")]
    return partial(library.rephase_transform_length, _transform_for_lengths(*sizes))


class MelToAudio(torch.nn.Module):
    """Turns mel bands into audio, in place of torchaudio's ``InverseMelScale`` and ``GriffinLim``.

    Those two estimate the magnitudes once and then seek their phase. For a power of 1 or 2, this
    fits the bands inside the iterations.

    Parameters
    ----------
    source : torchaudio.transforms.MelSpectrogram or str, optional
        The transform that made the values, whose settings are copied, or the name of a mel preset.
        Without it, `options` must describe the bands.
    length : int, optional
        The samples to return. By default they follow from the frames.
    **options
        The options of `rephase.invert`, which override those of `source`. If the values are logs,
        give ``scale="ln"`` or ``scale="db"``.

    Raises
    ------
    InputError
        If the settings have no mel bands, or an option is out of range.
    TypeError
        If `source` is of another type, or an option is unknown.

    Notes
    -----
    The module holds no solver: each thread that calls it uses one of its own. So threads may share
    it, it can be pickled and copied, and it works in a DataLoader's workers.
    """

    def __init__(self, source: Any = None, *, length: int | None = None, **options: Any) -> None:
        super().__init__()
        self.length, self.options = length, options
        # A MelSpectrogram's STFT. It is None for a preset, where `options` say everything.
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
            self._pad = stft.pad  # zeros that it added at each end, before the STFT's own padding
            self._power = stft.power
            self.options = {
                "filterbank": _arrays.to_numpy(source.mel_scale.fb.detach(), "bank").T.copy(),
                "sample_rate": source.sample_rate,
                "stft_norm": _NORMS[stft.normalized],
                **options,
            }
        else:
            raise TypeError(f"a MelSpectrogram or a preset is needed, not {type(source).__name__}")
        Solver(**self.options)  # raises for a wrong option here, and not at the first call

    def _invert_framed(self, framing: Framing, arrays: list[Array], wanted: list[int]) -> Any:
        """Inverts a MelSpectrogram's values, and cuts off the zeros that it added."""
        if all(self.options.get(name) is None for name in ("scale", "stats", "affine")):
            # Without those options no value should be negative. Any that is counts as 0.
            arrays = [_not_negative(array, power=2) for array in arrays]
        solve = solving_bands(_with_threads(self.options), self._power)
        audio = framing.invert(solve, arrays, [length + 2 * self._pad for length in wanted])
        return [cut(y, self._pad, length) for y, length in zip(audio, wanted, strict=True)]

    def _framed_length(self, framing: Framing, frames: int) -> int:
        return max(framing.length(frames) - 2 * self._pad, 0)

    def _invert_preset(self, arrays: list[Array], wanted: list[int]) -> Any:
        return solving(_with_threads(self.options))(arrays, wanted, {})

    @_uncompiled
    def _run(self, melspec: Tensor, length: int | None, lengths: Any) -> Tensor:
        if self._framing is None:
            length_of = _default_lengths(self.options)
            return _invert(melspec, self._invert_preset, length_of, length, lengths)
        invert = partial(self._invert_framed, self._framing)
        length_of = partial(self._framed_length, self._framing)
        return _invert(melspec, invert, length_of, length, lengths)

    def forward(self, melspec: Tensor, lengths: Any = None, length: int | None = None) -> Tensor:
        """Turns mel bands into audio.

        Parameters
        ----------
        melspec : Tensor, shape (..., n_mels, frames)
            The bands come first, whatever the layout of a preset's own files.
        lengths : Tensor or array_like of int, optional
            The frames of each item of a padded batch, in the shape of the first few leading axes.
            The padding is not read, and an item's audio is followed by zeros.
        length : int, optional
            The samples to return, in place of the module's `length`.

        Returns
        -------
        Tensor, shape (..., samples)
            On the input's device and in its precision, but computed in float32. It has no gradient.

        Raises
        ------
        TypeError
            If the input is not a tensor.
        InputError
            If it holds NaN or Inf, or its shape does not fit the arguments.
        """
        return self._run(melspec, self.length if length is None else length, lengths)
