"""A replacement for the ``lws`` package: write ``from rephase.compat import lws`` for its import.

That package is Le Roux's own implementation of his method. The class here keeps its arguments,
windows and padding, and does the work with `Solver`, `Stream`, `stft` and `istft`.
"""

from __future__ import annotations

import math
import sys
from typing import Any

import numpy as np

from . import _arrays
from ._arrays import Array
from ._native import InputError
from ._solver import Solver
from ._streaming import Stream
from ._transform import istft, stft

# The lws package's defaults.
_L = 5
_LOOK_AHEAD = 3
_BATCH_ITERATIONS = 100
_BATCH_THRESHOLD = (100, 0.1, 1)  # alpha, beta and gamma
_ONLINE_THRESHOLD = (1, 0.1, 1)  # the same, for the online and the "no future" stages


def _overlapped(window: Array, hop: int) -> Array:
    """For each sample of a window, the sum of all the copies, `hop` apart, that overlap there."""
    sums = np.pad(window, (0, -len(window) % hop)).reshape(-1, hop).sum(axis=0)
    return np.resize(sums, len(window))


def _default_window(size: int, hop: int, symmetric: bool) -> Array:
    """lws's window: a sine, scaled so that it is its own synthesis window at this hop."""
    offset = 0.5 if symmetric else 0.0
    window = np.sin(np.pi * (np.arange(size) + offset) / size)
    return np.asarray(window / np.sqrt(_overlapped(window**2, hop)))


def _papers_update(
    order: int | None, iterations: int | None, threshold: tuple[float | None, ...]
) -> dict[str, Any]:
    """The solver's options for the paper's own update, with lws's default for each None."""
    return {
        "method": "lws",
        "relaxation": 1,
        "order": _L if order is None else order,
        "iterations": _BATCH_ITERATIONS if iterations is None else iterations,
        "threshold": [
            default if value is None else value
            for value, default in zip(threshold, _BATCH_THRESHOLD, strict=True)
        ],
    }


class lws:
    """In place of ``lws.lws``. Audio is mono, and spectrograms are ``(frames, bins)``.

    Without `L` and the ``batch_`` arguments, `run_lws` runs a tuned recipe. With any of them it
    runs the paper's update, with lws's defaults for the others. Results are float64 or complex128,
    as lws's are, but are computed in float32.

    Parameters
    ----------
    awin_or_fsize : int or array_like
        The analysis window, or the length of a sine window.
    fshift : int
        The hop in samples.
    L : int, optional
        The stencil's bins on each side; lws's default is 5.
    swin : array_like, optional
        A synthesis window, which is scaled to invert. By default it is the least-squares one.
    look_ahead : int
        The online stage's frames of delay.
    nofuture_iterations, nofuture_alpha, nofuture_beta, nofuture_gamma
        Only their defaults are supported.
    online_iterations : int
        If not 0, an online stage, which is a `Stream` with so many sweeps for each frame, finds the
        phase to start from.
    online_alpha, online_beta, online_gamma
        Only their defaults are supported.
    batch_iterations : int, optional
        Sweeps over the whole spectrogram; lws's default is 100.
    batch_alpha, batch_beta, batch_gamma : float, optional
        Sweep k updates the bins above ``alpha * exp(-beta * k**gamma)`` times the mean magnitude.
        lws's defaults are 100, 0.1 and 1.
    symmetric_win : bool
        Whether the sine window is symmetric, or starts at zero.
    mode : {None, "speech", "music"}
        "music" selects the recipe `best`, and the others `default`. "music" also adds the online
        stage if the paper's update runs, or if `look_ahead` is not 3.
    fftsize : int, optional
        The FFT's size. By default it is the window's length, which it may exceed by an even number.
    perfectrec : bool
        Whether `stft` pads the signal so that every sample lies under a full overlap of windows.
    use_simplifications : bool
        It must be true.

    Attributes
    ----------
    fsize, fshift : int
        The FFT's size and the hop.
    awin, swin : ndarray, shape (fsize,)
        The analysis and synthesis windows, padded with zeros.
    perfectrec : bool
        As given.

    Raises
    ------
    InputError
        If an argument is wrong or not supported.

    Notes
    -----
    Threads may share an instance. Their calls to `run_lws` take turns at its one solver.
    """

    lws: type[lws]  # the class itself; see the end of this file

    def __init__(
        self,
        awin_or_fsize: Any,
        fshift: int,
        L: int | None = None,
        swin: Any = None,
        look_ahead: int = 3,
        nofuture_iterations: int = 0,
        nofuture_alpha: float = 1,
        nofuture_beta: float = 0.1,
        nofuture_gamma: float = 1,
        online_iterations: int = 0,
        online_alpha: float = 1,
        online_beta: float = 0.1,
        online_gamma: float = 1,
        batch_iterations: int | None = None,
        batch_alpha: float | None = None,
        batch_beta: float | None = None,
        batch_gamma: float | None = None,
        symmetric_win: bool = True,
        mode: str | None = None,
        fftsize: int | None = None,
        perfectrec: bool = True,
        use_simplifications: bool = True,
    ) -> None:
        if mode not in (None, "speech", "music"):
            raise InputError(f"`mode` must be None, 'speech' or 'music', not {mode!r}")
        nofuture_threshold = (nofuture_alpha, nofuture_beta, nofuture_gamma)
        if nofuture_iterations != 0 or nofuture_threshold != _ONLINE_THRESHOLD:
            raise InputError("the nofuture_ arguments are not supported: use `online_iterations`")
        if (online_alpha, online_beta, online_gamma) != _ONLINE_THRESHOLD:
            raise InputError("`online_alpha`, `online_beta` and `online_gamma` are not supported")
        if not use_simplifications:
            raise InputError("`use_simplifications` cannot be off: they hold for any window here")
        self.fshift = _arrays.whole(fshift, "fshift", 1)
        self.perfectrec = perfectrec
        if np.ndim(awin_or_fsize) == 0:
            size = _arrays.whole(awin_or_fsize, "awin_or_fsize", 2)
            window = _default_window(size, fshift, symmetric_win)
        else:
            window = np.ravel(awin_or_fsize).astype(np.float64)
        self.fsize = len(window) if fftsize is None else _arrays.whole(fftsize, "fftsize", 2)
        zero_padding = self.fsize - len(window)
        if zero_padding < 0 or zero_padding % 2:
            raise InputError("`fftsize` must exceed the window's length by an even number")
        # This class pads the signal itself, so the library is to add nothing.
        self._geometry: dict[str, Any] = {
            "n_fft": self.fsize,
            "hop_length": fshift,
            "window": window,
            "synthesis_window": None if swin is None else np.ravel(swin),
            "pad": "none",
            "layout": "frames-bins",
        }
        synthesis = window if swin is None else np.ravel(swin)
        self.awin = np.pad(window, zero_padding // 2)
        self.swin = np.pad(synthesis / _overlapped(window * synthesis, fshift), zero_padding // 2)
        self._margin = (self.fsize - 1) // fshift  # frames that overlap one on each side

        # Either a method or a recipe is asked for, never both.
        threshold = (batch_alpha, batch_beta, batch_gamma)
        is_recipe = all(value is None for value in (L, batch_iterations, *threshold))
        options: dict[str, Any]
        if is_recipe:
            options = {"quality": "best" if mode == "music" else "default"}
        else:
            options = _papers_update(L, batch_iterations, threshold)

        # lws's music mode starts with an online stage. A recipe has a better start of its own, so
        # it gets that stage only if the caller has set one of the stage's arguments.
        keeps_own_start = is_recipe and look_ahead == _LOOK_AHEAD
        self._online = None  # the options of the online stage's `Stream`, if there is one
        if online_iterations or (mode == "music" and not keeps_own_start):
            self._online = {"lookahead": look_ahead, "iterations": online_iterations or None}

        # In this case lws's padding is the library's "full", so the solver can know of its zeros.
        is_full = perfectrec and zero_padding == 0 and self.fsize % fshift == 0
        self._solver = Solver(**{**self._geometry, "pad": "full" if is_full else "none"}, **options)

    def stft(self, S: Any) -> Array:
        """The STFT, with lws's padding.

        Parameters
        ----------
        S : array_like, shape (samples,)
            Mono audio. The name is lws's.

        Returns
        -------
        ndarray of complex128, shape (frames, fsize // 2 + 1)

        Raises
        ------
        InputError
            If the audio does not have exactly one axis.
        """
        audio = np.asarray(S)
        if audio.ndim != 1:
            raise InputError("only mono audio, with one axis, is supported")
        # The last frame starts at the first multiple of the hop at or after `last_start`.
        if self.perfectrec:  # every frame that covers a sample is there
            before = self._margin * self.fshift
            last_start = before + len(audio) - self.fshift
        else:  # the frames just reach the end
            before = 0
            last_start = len(audio) - self.fsize
        hops = max(math.ceil(last_start / self.fshift), 0)
        total = hops * self.fshift + self.fsize
        padded = np.pad(audio, (before, total - before - len(audio)))
        return np.ascontiguousarray(stft(padded, **self._geometry), np.complex128)

    def istft(self, S: Any) -> Array:
        """The inverse of `stft`.

        Parameters
        ----------
        S : array_like, shape (frames, fsize // 2 + 1)
            A complex spectrogram.

        Returns
        -------
        ndarray of float64, shape (samples,)
            It includes the zeros that `stft` added to fill the last hop.

        Raises
        ------
        InputError
            If `S` has another shape.
        """
        spectrum = self._checked(S)
        # The library raises the samples at the ends, which fewer windows cover, and lws does not.
        # Silent frames on both sides move those ends out of the way.
        padded = np.pad(spectrum, ((self._margin, self._margin), (0, 0)))
        audio = istft(padded, **self._geometry)
        audio = audio[self._margin * self.fshift :].astype(np.float64)
        if self.perfectrec:  # drop the padding of `stft` too
            return np.asarray(audio[self._margin * self.fshift : len(spectrum) * self.fshift])
        return np.asarray(audio[: (len(spectrum) - 1) * self.fshift + self.fsize])

    def get_consistency(self, S: Any) -> float:
        """How near a spectrogram is to being the STFT of a signal. Higher is better.

        Parameters
        ----------
        S : array_like, shape (frames, fsize // 2 + 1)
            A complex spectrogram.

        Returns
        -------
        float
            ``20 log10(|S| / |stft(istft(S)) - S|)`` in dB.

        Raises
        ------
        InputError
            If `S` has another shape.
        """
        error = np.linalg.norm(self.stft(self.istft(S)) - S)
        return float(20 * np.log10(np.linalg.norm(S) / error))

    def run_lws(self, S: Any) -> Array:
        """Finds a consistent phase for a spectrogram's magnitudes.

        Parameters
        ----------
        S : array_like, shape (frames, fsize // 2 + 1)
            Magnitudes, or a complex spectrogram. If any value has an imaginary part, the search
            starts from the phase of `S`.

        Returns
        -------
        ndarray of complex128
            The magnitudes of `S` with the new phase.

        Raises
        ------
        InputError
            If `S` has another shape, or holds NaN or Inf.
        """
        spectrum = self._checked(S)
        start = spectrum if np.iscomplexobj(spectrum) and spectrum.imag.any() else None
        if self._online:
            stream = Stream(**self._geometry, **self._online)
            audio = np.append(stream.push(spectrum, start), stream.flush())
            start = stft(audio, **self._geometry)
        magnitudes = np.abs(spectrum)
        # A recipe stays near a given phase. A mask that keeps no bin makes it a mere start.
        known = None if start is None else np.zeros(start.shape, bool)
        solved = self._solver.reconstruct_phase(magnitudes, init=start, mask=known)
        # Only the solver's angles are used, so that the magnitudes keep their full precision.
        return np.asarray(magnitudes * np.exp(1j * np.angle(solved).astype(np.float64)))

    def _checked(self, S: Any) -> Array:
        spectrum = np.asarray(S)
        if spectrum.ndim != 2 or spectrum.shape[1] != self.fsize // 2 + 1:
            raise InputError(f"the shape is {spectrum.shape}, not (frames, {self.fsize // 2 + 1})")
        return spectrum


# The class stands in for the package too, so that `lws.lws(...)` and `import rephase.compat.lws`
# both work.
lws.lws = lws
sys.modules[f"{__name__}.lws"] = lws  # type: ignore[assignment]
