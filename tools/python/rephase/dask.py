"""Inverts files or arrays on a Dask cluster. It needs ``pip install rephase[dask]``.

Each of a worker's threads keeps a solver of its own between tasks. The workers of one machine share
out its GPUs. Warnings are issued in the process that runs the task.
"""

from __future__ import annotations

import math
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

from . import _axes, _doubts, _files
from ._arrays import Array
from ._native import InputError, devices, library
from ._settings import Convention, Settings
from ._solver import Solver, UsualFormSolver, solver_for

__all__ = ["Result", "invert_array", "invert_files"]

# Files are put into tasks that are long enough to repay their scheduling, and yet many.
_WANTED_TASKS = 64
_MOST_FILES_IN_TASK = 256

_gpus: dict[str, int | None] = {}  # what `_own_gpu` found, by the worker's address


@dataclass(frozen=True)
class Result:
    """What became of one file.

    Attributes
    ----------
    input, output : str
        Absolute paths.
    status : str
        "ok", "skipped" or "error", as in ``rephase invert --json``.
    frames, clipped : int
        For "ok": the frames of one channel, and the samples that clipped in all of them.
    backend : str
        For "ok": "cpu" or "opencl".
    error : str
        For "error": the cause.
    """

    input: str
    output: str
    status: str
    frames: int = 0
    clipped: int = 0
    backend: str = ""
    error: str = ""


def _worker() -> Any:
    """The worker that runs this task, or None."""
    try:
        return distributed.get_worker()
    except ValueError:  # a local scheduler
        return None


def _own_gpu(worker: Any) -> int | None:
    """The index of the GPU that falls to this worker, as its machine's workers take them in turn.

    None if there is no GPU, or no other worker to share them with.
    """
    host = distributed.comm.get_address_host
    peers = {*distributed.get_client().nthreads(), worker.address}
    nearby = sorted(peer for peer in peers if host(peer) == host(worker.address))
    if len(nearby) == 1:  # this spares loading the drivers
        return None
    gpus = [one["index"] for one in devices() if one["is_gpu"]]
    return gpus[nearby.index(worker.address) % len(gpus)] if gpus else None


def _placed(options: dict[str, Any], tasks: int) -> dict[str, Any]:
    """The options with `threads` and `device` filled in, where the user left them open.

    With fewer `tasks` in the whole job than the worker has cores, each gets several threads.
    """
    worker = _worker()
    local_cores = dask.config.get("num_workers", None) or CPU_COUNT
    cores = worker.state.nthreads if worker else local_cores
    placed = {"threads": max(cores // tasks, 1)}
    placed |= {name: value for name, value in options.items() if value is not None}
    backend = str(placed.get("backend", "auto")).lower()
    if worker and backend != "cpu" and "device" not in placed:
        if worker.address not in _gpus:
            _gpus[worker.address] = _own_gpu(worker)
        if _gpus[worker.address] is not None:  # without `backend`, a device would imply OpenCL
            return {**placed, "device": _gpus[worker.address], "backend": backend}
    return placed


def _invert(
    S: Array, length: int | None, options: dict[str, Any], tasks: int, init: Array | None = None
) -> tuple[Array, str]:
    """The audio, and the backend that made it, from this thread's solver for the options."""
    solver = solver_for(_placed(options, tasks), UsualFormSolver)
    return solver.invert(S, length=length, init=init), solver.settings.get("backend", "cpu")


def _invert_file(source: Path, target: Path, job: dict[str, Any]) -> Result:
    """`job` holds what all the files share: the arguments of `invert_files`, and `tasks`."""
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


def _invert_batch(pairs: list[tuple[Path, Path]], job: dict[str, Any]) -> list[Result]:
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

    All workers must see the same paths. A bad file does not stop the rest, and an output appears
    only when it is whole.

    Parameters
    ----------
    inputs : path, or several
        Files, and folders to search for them.
    output : path
        The folder for the WAV files.
    client : optional
        A ``distributed.Client`` or another scheduler. By default Dask's current one.
    format : str
        The samples' format, as for the command's ``--format``.
    key : str, optional
        The member to take from an archive.
    resume : bool
        Skip each file whose output exists.
    length : int, optional
        The samples of each output.
    **options
        Those of `rephase.Solver`. They override what a file stores.

    Returns
    -------
    list of Result
        One for each file.

    Raises
    ------
    InputError
        Before any work, if an option is wrong or two inputs would share an output.

    Notes
    -----
    Any threads may call it at once, with different outputs.
    """
    Solver(**options)  # refuses wrong options here, and not once for each file
    if str(format).lower() not in _files.FORMATS:
        raise InputError(f"`format` must be one of {', '.join(_files.FORMATS)}, not {format!r}")
    options["length"] = length
    job = {"options": options, "format": format.lower(), "key": key, "resume": resume}
    sources = [inputs] if isinstance(inputs, (str, os.PathLike)) else inputs
    pairs = _files.pair([Path(source).absolute() for source in sources], Path(output).absolute())
    size = min(max(len(pairs) // _WANTED_TASKS, 1), _MOST_FILES_IN_TASK)
    shared = dask.delayed({**job, "tasks": math.ceil(len(pairs) / size)}, traverse=False)
    tasks = [
        dask.delayed(_invert_batch)(dask.delayed(pairs[at : at + size], traverse=False), shared)
        for at in range(0, len(pairs), size)
    ]
    return [result for batch in dask.compute(*tasks, scheduler=client) for result in batch]


def _invert_block(block: Array, length: int, options: dict[str, Any], tasks: int) -> Array:
    return _invert(block, length, options, tasks)[0]


def _in_usual_form(
    S: Any, length: int | None, options: dict[str, Any]
) -> tuple[Any, dict[str, Any]]:
    """A Dask array as ``(..., matrix)``, and the options that describe it in that form."""
    form = _axes.find_form(
        S,
        Settings.of(options),
        may_be_batch=not options.get("link"),
        length=length,
        may_read=S.shape[-1] == 2,
    )
    S = form.arrange(S)
    options = {**options, **dict(form.implied), "join": None}
    if form.last_channels == 1:  # no axis is left that could hold channels
        options["link"] = None
    elif form.last_channels and options.get("link") is None:
        options["link"] = "auto"
    if form.patch_axis is None:
        return S, options
    frames_first = Convention(options, S.shape[-2:]).frames_first
    options["layout"] = "frames-bins" if frames_first else "bins-frames"
    return form.join(S, frames_first, S.ndim), options


def invert_array(S: Any, *, length: int | None = None, **options: Any) -> Any:
    """Turns a Dask array of spectrograms into a lazy one of audio.

    Parameters
    ----------
    S : Dask array or array, (..., rows, frames)
        Each item is solved whole, so only the leading axes stay chunked. With `link`, the axis
        before the rows is channels, and is not chunked either. Channels may also come last, and
        `join` works, as for `rephase.invert`. Real and imaginary parts are looked for only if the
        last axis has two entries, for which a few frames are computed at once.
    length : int, optional
        The samples of each item. By default, as many as the frames stand for.
    **options
        Those of `rephase.Solver`.

    Returns
    -------
    Dask array, float32 (..., samples)

    Notes
    -----
    Any threads may call it at once.
    """
    Solver(**options)  # refuses wrong options here, and not when the array is computed
    S = dask.array.asarray(S)
    if S.ndim < 2:
        raise InputError(f"the shape is {S.shape}, not (..., bins, frames)")
    S, options = _in_usual_form(S, length, options)
    convention = Convention(options, S.shape[-2:])
    frames = S.shape[-2 if convention.frames_first else -1]
    channels = S.shape[-3] if options.get("link") and S.ndim > 2 else 1
    _doubts.warn_of_shape(convention, channels, frames)
    if length is None:
        length = int(library.rephase_transform_length(convention.transform(), frames))
    whole_axes = range(S.ndim)[-3:] if options.get("link") else range(S.ndim)[-2:]
    S = S.rechunk(dict.fromkeys(whole_axes, -1))  # -1: one chunk
    return S.map_blocks(
        _invert_block,
        length=length,
        options=options,
        tasks=S.npartitions,
        drop_axis=S.ndim - 2,
        chunks=(*S.chunks[:-2], (length,)),
        meta=np.empty((0,) * (S.ndim - 1), np.float32),
    )
