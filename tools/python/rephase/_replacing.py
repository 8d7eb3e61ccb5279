"""How the replacements for librosa and torchaudio run the solver.

`solving` and `solving_bands` bind the options for the values and the method. The `Solve` function
that they return gets the STFT's options later, from `Framing.invert`.
"""

from __future__ import annotations

from typing import Any

from ._arrays import Array
from ._framing import Solve
from ._native import InputError
from ._solver import UsualFormSolver, solver_for

# The options that describe a mel bank.
_BANK_OPTIONS = ("mel", "filterbank", "sample_rate", "fmin", "fmax", "mel_scale", "mel_norm")


class _AnyLevel(UsualFormSolver):
    """A solver that does not warn of very quiet or very loud audio.

    The functions that are replaced give no such warning, and their callers' values have any level.
    """

    _checks_level = False


def solving(options: dict[str, Any]) -> Solve:
    """A `Solve` that runs this thread's cached solver. `options` override the framing's."""

    def solve(arrays: list[Array], lengths: list[Any], framing: dict[str, Any]) -> Any:
        return solver_for({**framing, **options}, _AnyLevel).invert(arrays, length=lengths)

    return solve


def solving_bands(options: dict[str, Any], power: float) -> Solve:
    """A `Solve` for mel bands that are sums of magnitudes to the `power`.

    For a power of 1 or 2 the solver fits the bands inside its iterations. It knows no other, so
    then there are two passes: the bands are expanded to bins once, and the roots of those are
    inverted as plain magnitudes. Raises InputError unless `power` is positive.
    """
    if not power > 0:
        raise InputError(f"`power` must be positive, not {power!r}")
    if power in (1, 2):
        return solving({"mel_power": int(power), **options})
    bank = {name: options[name] for name in (*_BANK_OPTIONS, "scale") if name in options}
    solve_bins = solving({name: options[name] for name in options.keys() - bank.keys()})

    def solve(arrays: list[Array], lengths: list[Any], framing: dict[str, Any]) -> Any:
        # Without iterations the solver only expands the bands, here to magnitudes ** power. Naming
        # a start leaves out the network, which would take those for magnitudes.
        only_expands = {"mel_power": 1, "iterations": 0, "init": "zero", "fill": "none"}
        expanding = {**framing, **bank, **only_expands}
        powers = solver_for(expanding, _AnyLevel).reconstruct_phase(arrays)
        return solve_bins([abs(bins) ** (1 / power) for bins in powers], lengths, framing)

    return solve


def griffin_lim(n_iter: int, momentum: float, seed: int | None) -> dict[str, Any]:
    """The options for fast Griffin-Lim, the algorithm of librosa and torchaudio.

    It starts from a random phase, or from zero phase if `seed` is None. These options name a
    method, which displaces any recipe: do not add a `quality` to them.
    """
    start = {"init": "zero"} if seed is None else {"init": "random", "seed": seed}
    return {"method": "fgl", "iterations": n_iter, "momentum": momentum, **start}
