"""The solver as the replacements for librosa and torchaudio run it."""

from __future__ import annotations

from typing import Any

from ._arrays import Array
from ._framing import Solve
from ._native import InputError
from ._solver import Solver, solver_for

_BANK_OPTIONS = ("mel", "filterbank", "sample_rate", "fmin", "fmax", "mel_scale", "mel_norm")


class _AnyLevel(Solver):
    """Their callers expect the level of their own values."""

    _checks_level = False


def solving(options: dict[str, Any]) -> Solve:
    def solve(arrays: list[Array], lengths: list[Any], framing: dict[str, Any]) -> Any:
        return solver_for({**framing, **options}, _AnyLevel).invert(arrays, length=lengths)

    return solve


def solving_bands(options: dict[str, Any], power: float) -> Solve:
    """For bands that sum magnitudes to any power. The solver itself knows 1 and 2."""
    if not power > 0:
        raise InputError(f"`power` must be positive, not {power!r}")
    if power in (1, 2):
        return solving({"mel_power": int(power), **options})
    bank = {name: options[name] for name in (*_BANK_OPTIONS, "scale") if name in options}
    solve_bins = solving({name: options[name] for name in options.keys() - bank.keys()})

    def solve(arrays: list[Array], lengths: list[Any], framing: dict[str, Any]) -> Any:
        expanding = {**framing, **bank, "mel_power": 1, "iterations": 0, "fill": "none"}
        powers = solver_for(expanding, _AnyLevel).reconstruct_phase(arrays)
        return solve_bins([abs(bins) ** (1 / power) for bins in powers], lengths, framing)

    return solve


def griffin_lim(n_iter: int, momentum: float, seed: int | None) -> dict[str, Any]:
    """The options for the peers' own algorithm. Without a seed it starts from zero phase."""
    start = {"init": "zero"} if seed is None else {"init": "random", "seed": seed}
    return {"method": "fgl", "iterations": n_iter, "momentum": momentum, **start}
