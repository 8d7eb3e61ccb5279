"""Turns magnitude and mel spectrograms back into sound.

The package is a thin layer over the C library, which it loads through ctypes. Start with `invert`.
`rephase.torch` and `rephase.dask` need those packages, and are imported only on request.

Arrays
------
Spectrograms are ``(..., bins, frames)`` and audio is ``(..., samples)``, as in librosa. With
``layout="frames-bins"`` a spectrogram's last two axes are the other way round. Each index into the
leading axes is an item, which is handled on its own. The library computes in float32. Where the
first argument is a torch tensor, a resulting signal or spectrogram is a tensor on the same device.

Options
-------
Options have the command's names with ``_`` for ``-``, and librosa's ``hop_length`` and ``sr``. One
that is None counts as not given. The docstrings refer to them in groups:

STFT options
    `n_fft`, `win_length`, `hop`, `zero_pad`, `overlap`, `round_fft`, `window`, `synthesis_window`,
    `window_align`, `pad` and `layout`. By default the window is Hann's and as long as the FFT, the
    hop is a quarter of it, and frames are centred. `n_fft` follows from a spectrogram's bins, and
    is 1024 where there are none.
Value options
    What the numbers in a spectrogram mean: `preset`, `scale`, `n_mels`, `sample_rate` and so on.
Solver options
    How the phase is found, and where: `quality`, `method`, `iterations`, `backend`, `threads`,
    `progress` and so on.

Errors
------
A wrong value or shape raises `InputError`, which is a ValueError. An unknown option, or a fraction
where a whole number is needed, raises TypeError. Any call may raise MemoryError.

Threads
-------
Functions may be called from several threads at once, and release the GIL while the library works.
Each class says how its instances may be shared.
"""

from . import compat
from ._effects import conceal, key_window, optimize_window, restore, reveal, silence, transfer
from ._identify import Candidate, identify
from ._librosa import griffinlim, mel_to_audio, mfcc_to_audio
from ._librosa_effects import pitch_shift, time_stretch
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
