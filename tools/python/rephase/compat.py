"""A replacement for the ``lws.lws`` class: ``from rephase.compat import lws``."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from . import _arrays
from ._arrays import Array
from ._native import InputError
from ._solver import Solver
from ._streaming import Stream
from ._transform import istft, stft


def _overlapped(window: Array, hop: int) -> Array:
    """Each sample's sum over all the windows that cover it."""
    sums = np.pad(window, (0, -len(window) % hop)).reshape(-1, hop).sum(axis=0)
    return np.resize(sums, len(window))


def _default_window(size: int, hop: int, symmetric: bool) -> Array:
    window = np.sin(np.pi * (np.arange(size) + 0.5 * symmetric) / size)
    return np.asarray(window / np.sqrt(_overlapped(window**2, hop)))


class lws:
    """``lws.lws``: spectrograms are ``(frames, bins)`` and complex128.

    Without `L` and the ``batch_`` arguments, `run_lws` runs a tuned recipe: `best` for
    ``mode="music"``, else `default`. With any of them it runs the paper's update, with lws's
    defaults for the others.
    """

    lws: type[lws]  # so that ``lws.lws(...)`` reads as it did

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
        if (nofuture_iterations, nofuture_alpha, nofuture_beta, nofuture_gamma) != (0, 1, 0.1, 1):
            raise InputError("the nofuture_ arguments are not supported: use `online_iterations`")
        if (online_alpha, online_beta, online_gamma) != (1, 0.1, 1):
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
        spare = self.fsize - len(window)
        if spare < 0 or spare % 2:
            raise InputError("`fftsize` must exceed the window's length by an even number")
        self._geometry: dict[str, Any] = {
            "n_fft": self.fsize,
            "hop_length": fshift,
            "window": window,
            "synthesis_window": None if swin is None else np.ravel(swin),
            "pad": "none",
            "layout": "frames-bins",
        }
        synthesis = window if swin is None else np.ravel(swin)
        self.awin = np.pad(window, spare // 2)
        self.swin = np.pad(synthesis / _overlapped(window * synthesis, fshift), spare // 2)
        self._margin = (self.fsize - 1) // fshift  # frames that overlap one on each side
        self._online = None
        if online_iterations or mode == "music":
            self._online = {"lookahead": look_ahead, "iterations": online_iterations or None}
        by_hand = (L, batch_iterations, batch_alpha, batch_beta, batch_gamma)
        options: dict[str, Any] = {"quality": "best" if mode == "music" else "default"}
        if any(value is not None for value in by_hand):
            order, iterations, *threshold = (
                usual if value is None else value
                for value, usual in zip(by_hand, (5, 100, 100, 0.1, 1), strict=True)
            )
            options = {"order": order, "iterations": iterations, "threshold": threshold}
            options |= {"method": "lws", "relaxation": 1}
        elif not online_iterations and look_ahead == 3:
            self._online = None  # a recipe has a better start of its own
        full = perfectrec and not spare and self.fsize % fshift == 0
        self._solver = Solver(**{**self._geometry, "pad": "full" if full else "none"}, **options)

    def stft(self, S: Any) -> Array:
        """The spectrogram of mono audio `S`."""
        audio = np.asarray(S)
        if audio.ndim != 1:
            raise InputError("only mono audio, with one axis, is supported")
        before = self._margin * self.fshift if self.perfectrec else 0
        covered = len(audio) + before - (self.fshift if self.perfectrec else self.fsize)
        total = max(-(-covered // self.fshift), 0) * self.fshift + self.fsize
        padded = np.pad(audio, (before, total - before - len(audio)))
        return np.ascontiguousarray(stft(padded, **self._geometry), np.complex128)

    def istft(self, S: Any) -> Array:
        """The audio of a complex spectrogram."""
        spectrum = self._checked(S)
        # lws does not make up for the frames that are missing at the ends.
        audio = istft(np.pad(spectrum, ((self._margin,), (0,))), **self._geometry)
        audio = audio[self._margin * self.fshift :].astype(np.float64)
        if self.perfectrec:
            return np.asarray(audio[self._margin * self.fshift : len(spectrum) * self.fshift])
        return np.asarray(audio[: (len(spectrum) - 1) * self.fshift + self.fsize])

    def get_consistency(self, S: Any) -> float:
        """20 log10(|S| / |STFT(iSTFT(S)) - S|): higher is better."""
        error = np.linalg.norm(self.stft(self.istft(S)) - S)
        return float(20 * np.log10(np.linalg.norm(S) / error))

    def run_lws(self, S: Any) -> Array:
        """The spectrogram with a consistent phase, starting from that of `S` if it is complex."""
        spectrum = self._checked(S)
        start = spectrum if np.iscomplexobj(spectrum) and spectrum.imag.any() else None
        if self._online:
            stream = Stream(**self._geometry, **self._online)
            start = stft(np.append(stream.push(spectrum, start), stream.flush()), **self._geometry)
        magnitudes = np.abs(spectrum)
        known = None if start is None else np.zeros(start.shape, bool)  # so it is only a start
        solved = self._solver.reconstruct_phase(magnitudes, init=start, mask=known)
        return np.asarray(magnitudes * np.exp(1j * np.angle(solved).astype(np.float64)))

    def _checked(self, S: Any) -> Array:
        spectrum = np.asarray(S)
        if spectrum.ndim != 2 or spectrum.shape[1] != self.fsize // 2 + 1:
            raise InputError(f"the shape is {spectrum.shape}, not (frames, {self.fsize // 2 + 1})")
        return spectrum


lws.lws = lws
sys.modules[f"{__name__}.lws"] = lws  # type: ignore[assignment]  # for `import rephase.compat.lws`
