"""Turns magnitude and mel spectrograms back into sound.

Spectrograms are ``(..., bins, frames)`` and audio is ``(..., samples)``, as in librosa. Options
have the command's names with ``_`` for ``-``, and librosa's ``hop_length``.
"""

from . import compat
from ._effects import conceal, key_window, optimize_window, restore, reveal, silence, transfer
from ._identify import Candidate, identify
from ._librosa import griffinlim, mel_to_audio, mfcc_to_audio, pitch_shift, time_stretch
from ._native import Cancelled, DeviceError, Error, InputError, devices, library
from ._settings import cpu_isa
from ._solver import Progress, Solver, invert, reconstruct_phase
from ._streaming import Stream
from ._stretching import Stretcher, stretch
from ._transform import (
    analyze,
    coefficient,
    inconsistency,
    istft,
    project,
    residual,
    spectral_convergence,
    stft,
)

__version__: str = library.rephase_version().decode()
del library

__all__ = [
    "Cancelled",
    "Candidate",
    "DeviceError",
    "Error",
    "InputError",
    "Progress",
    "Solver",
    "Stream",
    "Stretcher",
    "analyze",
    "coefficient",
    "compat",
    "conceal",
    "cpu_isa",
    "devices",
    "griffinlim",
    "identify",
    "inconsistency",
    "invert",
    "istft",
    "key_window",
    "mel_to_audio",
    "mfcc_to_audio",
    "optimize_window",
    "pitch_shift",
    "project",
    "reconstruct_phase",
    "residual",
    "restore",
    "reveal",
    "silence",
    "spectral_convergence",
    "stft",
    "stretch",
    "time_stretch",
    "transfer",
]
