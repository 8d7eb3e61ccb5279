"""Inverts files or arrays on a Dask cluster. It needs ``pip install rephase[dask]``."""

from __future__ import annotations

import os
import threading
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

try:
    import dask
    import dask.array
    import distributed
    from dask.base import tokenize
except ImportError as error:
    raise ImportError(f"{error}: install rephase[dask]") from error

from . import _files
from ._arrays import Array
from ._native import DeviceError, InputError, devices, library
from ._settings import Convention
from ._solver import Solver

__all__ = ["Result", "invert_array", "invert_files"]

_CACHED_SOLVERS = 4
_lock = threading.Lock()
_solvers: dict[str, Solver] = {}


@dataclass(frozen=True)
class Result:
    """What became of one file. `status` is "ok", "skipped" or "error", as in ``invert --json``."""

    input: str
    output: str
    status: str
    frames: int = 0
    clipped: int = 0
    backend: str = ""
    error: str = ""


def _placement() -> dict[str, Any]:
    """This worker's cores, and which of its machine's GPUs falls to it."""
    gpus = [device["index"] for device in devices() if device["is_gpu"]]
    try:
        worker = distributed.get_worker()
    except ValueError:  # a local scheduler
        return {"device": gpus[0]} if gpus else {}
    placement = {"threads": worker.state.nthreads}
    if gpus:
        host = distributed.comm.get_address_host
        peers = {*distributed.get_client().nthreads(), worker.address}
        nearby = sorted(peer for peer in peers if host(peer) == host(worker.address))
        placement["device"] = gpus[nearby.index(worker.address) % len(gpus)]
    return placement


def _invert(
    S: Array, length: int | None, options: dict[str, Any], init: Array | None = None
) -> tuple[Array, str]:
    """The audio, and the backend that made it, from this worker's solver for the options."""
    key = tokenize(options)
    with _lock:
        if key not in _solvers:
            placement = _placement()
            if options.get("backend") == "cpu":
                placement.pop("device", None)
            elif "device" not in options:  # the solver measures its GPU, once it has run for long
                placement["backend"] = "auto"
            given = {k: v for k, v in options.items() if (k, str(v)) != ("backend", "auto")}
            _solvers[key] = Solver(**{**placement, **given})
            if len(_solvers) > _CACHED_SOLVERS:
                del _solvers[next(iter(_solvers))]
        solver = _solvers[key]
    try:
        audio = solver.invert(S, length=length, init=init)
    except DeviceError as error:
        if options.get("backend") == "opencl" or "device" in options:
            raise
        warnings.warn(f"running on the CPU: {error}", RuntimeWarning, stacklevel=1)
        solver = _solvers[key] = Solver(**{**options, "backend": "cpu"})
        audio = solver.invert(S, length=length, init=init)
    return audio, solver.settings.get("backend", "cpu")


def _invert_file(source: Path, target: Path, job: dict[str, Any]) -> Result:
    names = (str(source), str(target))
    try:
        if job["resume"] and target.is_file():
            return Result(*names, "skipped")
        file = _files.read(source, job["options"], job["key"])
        options = {**file.options, "progress": job["options"].get("progress")}
        length = options.pop("length", None)
        link = job["options"].get("link")
        options["link"] = "auto" if link is None else link  # as for the command's channels
        audio, backend = _invert(file.values, length, options, file.phase)
        clipped = _files.write(target, audio, options["sample_rate"], job["format"])
        return Result(*names, "ok", file.values.shape[1], clipped, backend)
    except Exception as error:  # one bad file must not stop the rest
        return Result(*names, "error", error=str(error) or type(error).__name__)


def _invert_group(pairs: list[tuple[Path, Path]], job: dict[str, Any]) -> list[Result]:
    return [_invert_file(source, target, job) for source, target in pairs]


def invert_files(
    inputs: Iterable[str | os.PathLike[str]] | str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    client: Any = None,
    format: str = "pcm16",
    key: str | None = None,
    resume: bool = False,
    length: int | None = None,
    **options: Any,
) -> list[Result]:
    """Inverts the files that ``rephase invert`` reads, or folders of them, into WAV files.

    It runs on `client`, or on Dask's current scheduler, and gives a `Result` for each file. All
    workers must see the same paths. `output` is a folder; the options are `rephase.invert`'s.
    """
    Solver(**options)
    if str(format).lower() not in _files.FORMATS:
        raise InputError(f"`format` must be one of {', '.join(_files.FORMATS)}, not {format!r}")
    options["length"] = length
    job = {"options": options, "format": format.lower(), "key": key, "resume": resume}
    sources = [inputs] if isinstance(inputs, (str, os.PathLike)) else inputs
    pairs = _files.pair([Path(source).absolute() for source in sources], Path(output).absolute())
    size = min(max(len(pairs) // 64, 1), 256)  # tasks long enough to repay their scheduling
    shared = dask.delayed(job, traverse=False)
    tasks = [
        dask.delayed(_invert_group)(dask.delayed(pairs[at : at + size], traverse=False), shared)
        for at in range(0, len(pairs), size)
    ]
    return [result for group in dask.compute(*tasks, scheduler=client) for result in group]


def _invert_block(block: Array, length: int, options: dict[str, Any]) -> Array:
    return _invert(block, length, options)[0]


def invert_array(S: Any, *, length: int | None = None, **options: Any) -> Any:
    """A lazy Dask array of audio ``(..., samples)`` from one of spectrograms.

    Each item is solved whole, so only the leading axes stay chunked.
    """
    Solver(**options)
    S = dask.array.asarray(S)
    if S.ndim < 2:
        raise InputError(f"the shape is {S.shape}, not (..., bins, frames)")
    convention = Convention(options, S.shape[-2:])
    if length is None:
        frames = S.shape[-2 if convention.frames_first else -1]
        length = int(library.rephase_transform_length(convention.transform(), frames))
    whole = 3 if options.get("link") else 2
    S = S.rechunk(dict.fromkeys(range(S.ndim)[-whole:], -1))
    return S.map_blocks(
        _invert_block,
        length=length,
        options=options,
        drop_axis=S.ndim - 2,
        chunks=(*S.chunks[:-2], (length,)),
        meta=np.empty((0,) * (S.ndim - 1), np.float32),
    )
