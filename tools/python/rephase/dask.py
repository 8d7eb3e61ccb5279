"""Inverts files or arrays on a Dask cluster. It needs ``pip install rephase[dask]``."""

from __future__ import annotations

import os
import threading
import uuid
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
    import soundfile
    from dask.base import tokenize
except ImportError as error:
    raise ImportError(f"{error}: install rephase[dask]") from error

from ._arrays import Array
from ._convention import VALUE_OPTIONS, Convention, choice
from ._native import DeviceError, InputError, devices, library
from ._solver import Solver

__all__ = ["Result", "invert_array", "invert_files"]

_FORMATS = ("pcm16", "pcm24", "float")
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
    """This worker's cores, and its turn among the GPUs of its machine."""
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


def _invert(S: Array, length: int | None, options: dict[str, Any]) -> tuple[Array, str]:
    """The audio, and the backend that made it, from this worker's solver for the options."""
    key = tokenize(options)
    with _lock:
        if key not in _solvers:
            placement = _placement()
            if options.get("backend") == "cpu":
                placement.pop("device", None)
            elif "device" in placement:  # a worker lives long enough to repay a GPU's start-up
                placement["backend"] = "opencl"
            given = {name: value for name, value in options.items() if str(value) != "auto"}
            _solvers[key] = Solver(**{**placement, **given})
            if len(_solvers) > _CACHED_SOLVERS:
                del _solvers[next(iter(_solvers))]
        solver = _solvers[key]
    try:
        audio = solver.invert(S, length=length)
    except DeviceError as error:
        if options.get("backend") == "opencl" or "device" in options:
            raise
        warnings.warn(f"running on the CPU: {error}", RuntimeWarning, stacklevel=1)
        solver = _solvers[key] = Solver(**{**options, "backend": "cpu"})
        audio = solver.invert(S, length=length)
    return audio, solver.settings.get("backend", "cpu")


def _load(path: Path, key: str | None) -> tuple[Array, dict[str, Any]]:
    """A .npy or .npz, with the settings that ``rephase analyze`` stored."""
    loaded = np.load(path)
    if isinstance(loaded, np.ndarray):
        return loaded, {}
    with loaded:
        if "format_version" in loaded and "spectrogram" in loaded:
            if loaded["format_version"] != 1:
                raise InputError(f"format version {loaded['format_version']} needs a newer rephase")
            stored = {name: loaded[name] for name in loaded if name in VALUE_OPTIONS | {"length"}}
            settings = {name: a if a.ndim else a.item() for name, a in stored.items()}
            return loaded[key or "spectrogram"], settings
        names = [key] if key else [name for name in loaded if loaded[name].ndim >= 2]
        if len(names) != 1:
            raise InputError(f"choose one of {list(loaded)} with `key`")
        return loaded[names[0]], {}


def _write(path: Path, audio: Array, rate: int, sample_format: str) -> int:
    """Writes by an atomic rename, so a retry or a twin does no harm. Returns the clipped count."""
    samples, subtype = audio.T, "FLOAT"
    if sample_format != "float":
        bits = int(sample_format[3:])
        full = np.float32(2 ** (bits - 1))
        held = np.clip(samples * full, -full, full - 1)
        samples = (held + np.copysign(np.float32(0.5), held)).astype(np.int32) << (32 - bits)
        subtype = f"PCM_{bits}"
    container = (
        "RF64" if audio.size * (2 + _FORMATS.index(sample_format)) > 2**32 - 2**14 else "WAV"
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".rephase-{uuid.uuid4().hex}.part")
    try:
        soundfile.write(temporary, samples, rate, subtype, format=container)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)
    return 0 if sample_format == "float" else int(np.count_nonzero(np.abs(audio) >= 1))


def _invert_file(source: Path, target: Path, job: dict[str, Any]) -> Result:
    names = (str(source), str(target))
    try:
        if job["resume"] and target.is_file():
            return Result(*names, "skipped")
        S, stored = _load(source, job["key"])
        options = dict(job["options"])
        if stored:  # a file's own settings already hold its preset
            options.pop("preset", None)
        options = {**stored, **options}
        length = options.pop("length", None)
        if S.ndim not in (2, 3):
            raise InputError(f"the shape is {S.shape}, not ([channels,] bins, frames)")
        convention = Convention(options, S.shape[-2:])
        audio, backend = _invert(S, length, options)
        clipped = _write(target, audio, convention.encoding.sample_rate, job["format"])
        return Result(*names, "ok", convention.turn(S).shape[-2], clipped, backend)
    except Exception as error:  # one bad file must not stop the rest
        return Result(*names, "error", error=str(error) or type(error).__name__)


def _invert_group(pairs: list[tuple[Path, Path]], job: dict[str, Any]) -> list[Result]:
    return [_invert_file(source, target, job) for source, target in pairs]


def _pair(inputs: Any, folder: Path) -> list[tuple[Path, Path]]:
    pairs = []
    for given in [inputs] if isinstance(inputs, (str, os.PathLike)) else inputs:
        path = Path(given).absolute()
        if not path.is_dir():
            pairs.append((path, folder / Path(path.name).with_suffix(".wav")))
            continue
        for found in sorted(path.rglob("*")):
            name = found.relative_to(path)
            hidden = any(part.startswith(".") for part in name.parts)
            if found.suffix.lower() in (".npy", ".npz") and not hidden:
                pairs.append((found, folder / name.with_suffix(".wav")))
    sources = {source for source, _ in pairs}
    taken: dict[Path, Path] = {}
    for source, target in pairs:
        if target in taken:
            raise InputError(f"{taken[target]} and {source} would both be written to {target}")
        if target in sources:
            raise InputError(f"the output {target} is also an input")
        taken[target] = source
    return pairs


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
    """Inverts .npy and .npz files, or folders of them, into WAV files in the folder `output`.

    It runs on `client`, or on Dask's current scheduler, and gives a `Result` for each file. All
    workers must see the same paths. The options are those of `rephase.invert`.
    """
    Solver(**options)
    for alias, name in (("hop_length", "hop"), ("sr", "sample_rate")):  # to override stored ones
        if alias in options:
            options[name] = options.pop(alias)
    if length is not None:
        options["length"] = length
    format = _FORMATS[choice("format", format, _FORMATS)]
    job = {"options": options, "format": format, "key": key, "resume": resume}
    pairs = _pair(inputs, Path(output).absolute())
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
    S = S.rechunk({S.ndim - 2: -1, S.ndim - 1: -1})
    return S.map_blocks(
        _invert_block,
        length=length,
        options=options,
        drop_axis=S.ndim - 2,
        chunks=(*S.chunks[:-2], (length,)),
        meta=np.empty((0,) * (S.ndim - 1), np.float32),
    )
