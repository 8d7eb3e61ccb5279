"""Timing calls and whole processes."""

from __future__ import annotations

import math
import os
import shutil
import subprocess
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import rephase
import soundfile
from corpus import Array, Clip

SECONDS = 600  # of audio for a timed process


def fastest(*jobs: Callable[[], Any], runs: int) -> list[float]:
    """Each job's shortest time. They alternate, so that a slow spell hits all alike."""
    best = [math.inf] * len(jobs)
    for _ in range(runs):
        for index, job in enumerate(jobs):
            began = time.perf_counter()
            job()
            best[index] = min(best[index], time.perf_counter() - began)
    return best


def command(source: Path, target: Path, flags: str, cli: Path | None = None) -> list[str]:
    words = [str(cli or os.environ["REPHASE_CLI"]), "invert", str(source), "-o", str(target)]
    return words + f"--quiet --backend cpu --format float {flags}".split()


def process(source: Path, target: Path, flags: str, cli: Path | None = None) -> Callable[[], Any]:
    return lambda: subprocess.run(command(source, target, flags, cli), check=True)


def seconds_and_megabytes(line: list[str]) -> tuple[float, float]:
    """A process's time and its peak resident memory."""
    done = subprocess.run(["/usr/bin/time", "-f", "%e %M", *line], check=True, capture_output=True)
    seconds, kibibytes = map(float, done.stderr.split()[-2:])
    return seconds, kibibytes * 1024 / 1e6


def flags_of(options: dict[str, Any]) -> str:
    return " ".join(f"--{name.replace('_', '-')} {value}" for name, value in options.items())


class Batch:
    """Spectrograms as .npy files, repeated to about ten minutes, or to at least `frames`."""

    def __init__(
        self, scratch: Path, clips: list[Clip], arrays: Sequence[Array], frames: int = 0
    ) -> None:
        self.source, self.target = scratch / "in", scratch / "out"
        self._count = len(arrays)
        copies = math.ceil(SECONDS / sum(len(clip.audio) / clip.rate for clip in clips))
        copies = math.ceil(frames / sum(array.shape[-1] for array in arrays)) or copies
        self.frames = copies * sum(array.shape[-1] for array in arrays)
        for folder in (self.source, self.target):
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
        for index, array in enumerate(list(arrays) * copies):
            np.save(self.source / f"{index}.npy", array)

    def run(self, flags: str, runs: int = 3) -> tuple[float, list[Array]]:
        """Microseconds for each frame on one thread, and the clips' audio."""
        seconds = fastest(process(self.source, self.target, f"--threads 1 {flags}"), runs=runs)[0]
        return 1e6 * seconds / self.frames, self.outputs()

    def outputs(self) -> list[Array]:
        """The clips' audio, from the last run."""
        return [soundfile.read(self.target / f"{i}.wav")[0] for i in range(self._count)]


def warm(solve: Callable[[Array], Array], arrays: Sequence[Array]) -> tuple[float, list[Array]]:
    """Microseconds for each frame after a warm-up, and the results."""
    solve(arrays[0][:, :40])
    results: list[Array] = []

    def run() -> None:
        results[:] = map(solve, arrays)

    return 1e6 * fastest(run, runs=2)[0] / sum(array.shape[1] for array in arrays), results


def goal(ratio: float) -> float:
    """The speed targets are set for AVX-512, and halved for narrower vectors."""
    return ratio if rephase.cpu_isa() == "avx512" else ratio / 2
