"""Inverts files or arrays on a Dask cluster. It needs ``pip install rephase[dask]``."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

try:
    import dask
    import dask.array
    import distributed
    from dask.system import CPU_COUNT
except ImportError as error:
    raise ImportError(f"{error}: install rephase[dask]") from error

from . import _files
from ._arrays import Array
from ._native import InputError, devices, library
from ._settings import Convention
from ._solver import Solver, solver_for

__all__ = ["Result", "invert_array", "invert_files"]

_gpus: dict[str, int | None] = {}  # by the worker's address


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


def _worker() -> Any:
    try:
        return distributed.get_worker()
    except ValueError:  # a local scheduler
        return None


def _own_gpu(worker: Any) -> int | None:
    """The one that falls to this worker, or None if there is nothing to share out."""
    host = distributed.comm.get_address_host
    peers = {*distributed.get_client().nthreads(), worker.address}
    nearby = sorted(peer for peer in peers if host(peer) == host(worker.address))
    gpus = [one["index"] for one in devices() if one["is_gpu"]] if len(nearby) > 1 else []
    return gpus[nearby.index(worker.address) % len(gpus)] if gpus else None


def _placed(options: dict[str, Any], tasks: int) -> dict[str, Any]:
    """The options with this task's share of its worker's cores, and with the worker's GPU."""
    worker = _worker()
    cores = worker.state.nthreads if worker else dask.config.get("num_workers", None) or CPU_COUNT
    placed = {"threads": max(cores // tasks, 1)}
    placed |= {name: value for name, value in options.items() if value is not None}
    backend = str(placed.get("backend", "auto")).lower()
    if worker and backend != "cpu" and "device" not in placed:
        if worker.address not in _gpus:
            _gpus[worker.address] = _own_gpu(worker)
        if _gpus[worker.address] is not None:  # alone, a device would imply OpenCL
            return {**placed, "device": _gpus[worker.address], "backend": backend}
    return placed


def _invert(
    S: Array, length: int | None, options: dict[str, Any], tasks: int, init: Array | None = None
) -> tuple[Array, str]:
    """The audio, and the backend that made it, from this thread's solver for the options."""
    solver = solver_for(_placed(options, tasks))
    return solver.invert(S, length=length, init=init), solver.settings.get("backend", "cpu")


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
        audio, backend = _invert(file.values, length, options, job["tasks"], file.phase)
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
    shared = dask.delayed({**job, "tasks": -(-len(pairs) // size)}, traverse=False)
    tasks = [
        dask.delayed(_invert_group)(dask.delayed(pairs[at : at + size], traverse=False), shared)
        for at in range(0, len(pairs), size)
    ]
    return [result for group in dask.compute(*tasks, scheduler=client) for result in group]


def _invert_block(block: Array, length: int, options: dict[str, Any], tasks: int) -> Array:
    return _invert(block, length, options, tasks)[0]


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
        tasks=S.npartitions,
        drop_axis=S.ndim - 2,
        chunks=(*S.chunks[:-2], (length,)),
        meta=np.empty((0,) * (S.ndim - 1), np.float32),
    )
