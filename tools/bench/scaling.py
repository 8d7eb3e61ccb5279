"""rephase beside itself: more threads, files, hours and workers."""

from __future__ import annotations

import contextlib
import os
import shutil
import subprocess
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import rephase
import rephase.dask
import soundfile
from corpus import Array, Corpus
from distributed import Client, LocalCluster
from page import Page, verdict
from timing import Batch, command, fastest, process, seconds_and_megabytes


def _save_long(path: Path, arrays: list[Array], frames: int) -> None:
    joined = np.hstack(arrays)
    long = np.lib.format.open_memmap(path, "w+", "f4", (len(joined), frames), fortran_order=True)
    for first in range(0, frames, joined.shape[1]):
        long[:, first : first + joined.shape[1]] = joined[:, : frames - first]
    long.flush()


def _contents(path: Path) -> list[bytes]:
    return [file.read_bytes() for file in (sorted(path.iterdir()) if path.is_dir() else [path])]


def _wait_for_all(lines: list[list[str]]) -> None:
    for running in [subprocess.Popen(line) for line in lines]:
        running.wait()


def _amdahl(serial: float, cores: int) -> str:
    return f"{1 / (serial + (1 - serial) / cores):.0f}x"


def _serial_seconds(source: Path, target: Path, flags: str) -> float:
    """What threads cannot share: the process's start, and for one item its writing, which is timed
    as a copy of its bytes."""
    start = command(source, target, flags)[:1]
    jobs: list[Callable[[], Any]] = [lambda: subprocess.check_output([*start, "--version"])]
    if target.is_file():
        jobs.append(partial(target.with_suffix(".copy").write_bytes, target.read_bytes()))
    return sum(fastest(*jobs, runs=5))


def threads(corpus: Corpus, page: Page) -> None:
    arrays = corpus.magnitudes()
    batch = Batch(page.scratch, corpus.clips, arrays, 120_000)
    long = page.scratch / "long.npy"
    _save_long(long, arrays, batch.frames)
    rows = []
    for (name, source, suffix), flags in product(
        (("a batch", batch.source, ""), ("one long item", long, ".wav")),
        ("--quality default", "--method fgl --iterations 12"),
    ):
        targets = [page.scratch / f"threads{n}{suffix}" for n in range(4)]
        jobs = [process(source, targets[n], f"{flags} --threads {n + 1}") for n in (0, 1)]
        lines = [command(source, target, f"{flags} --threads 1") for target in targets[2:]]
        rounds = np.array([fastest(*jobs, partial(_wait_for_all, lines), runs=1) for _ in range(9)])
        one, two, apart = rounds.T
        share = np.median(apart / 2 / two)
        same = _contents(targets[0]) == _contents(targets[1])
        serial = _serial_seconds(source, targets[0], flags) / one.min()
        rows.append(
            [
                name,
                f"`{flags}`",
                f"{np.median(one / two):.2f}x",
                f"{np.median(2 * one / apart):.2f}x",
                f"{share:.0%}; " + verdict(same and share >= 0.9, "90%, same bits"),
                f"{serial:.1%}",
                " / ".join(_amdahl(serial, cores) for cores in (16, 64)),
            ]
        )
    page.add("## Two threads over one")
    page.add(
        """Medians of nine rounds on 120,000 frames. Two unrelated processes show what the machine
        can give. The serial share is the process's start, and for one item its writing, over one
        thread's time. The last column is Amdahl's law for that share: an upper bound, not a
        measurement. One item gets at most 16 threads."""
    )
    head = ["input", "solver", "two threads", "two processes", "threads over processes"]
    page.table([*head, "serial share", "16 / 64 cores"], rows)


def _measure(source: Path, target: Path, count: int) -> tuple[float, float]:
    """The mean seconds and the most megabytes resident, on all cores."""
    os.sync()  # the input's own writing must not count
    runs = []
    for _ in range(count):
        shutil.rmtree(target, ignore_errors=True)
        target.unlink(missing_ok=True)
        runs.append(seconds_and_megabytes(command(source, target, "")))
    return sum(run[0] for run in runs) / count, max(run[1] for run in runs)


def batches(corpus: Corpus, page: Page) -> None:
    arrays = corpus.magnitudes()
    joined = np.asfortranarray(np.hstack(arrays))
    folder, file = page.scratch / "many", page.scratch / "long.npy"
    folder.mkdir()
    rng = np.random.default_rng(0)
    lengths = rng.integers(43, 130, 10000)  # 0.5 to 1.5 s
    for index, length in enumerate(lengths):
        first = rng.integers(joined.shape[1] - length)
        np.save(folder / f"{index}.npy", joined[:, first : first + length])
    cases = {"10,000 files of about 1 s": (lengths.sum(), *_measure(folder, page.scratch / "m", 2))}
    shutil.rmtree(folder)
    for name, hours in (("one hour", 1), ("ten hours", 10)):
        frames = hours * 3600 * 22050 // 256
        _save_long(file, arrays, frames)
        cases[name] = (frames, *_measure(file, page.scratch / "long.wav", 10 // hours))
    file.unlink()
    (many, hour, ten) = cases.values()
    slowdown = many[1] / many[0] / (hour[1] / hour[0])
    targets = [
        f"{slowdown:.2f} times the hour's time a frame; "
        + verdict(slowdown <= 1.5 and many[2] < 200, "1.5, 200 MB"),
        verdict(hour[2] < 300, "300 MB"),
        f"{ten[1] / hour[1]:.1f} times the hour's time; " + verdict(ten[1] <= 11 * hour[1], "11"),
    ]
    page.add("## Many files and long ones, at 22.05 kHz on all cores")
    page.add("These are means, since a short run can hit a quiet spell and a long one cannot.")
    page.table(
        ["input", "seconds", "µs a frame", "peak resident MB", "target"],
        (
            [name, f"{seconds:.2f}", f"{1e6 * seconds / frames:.1f}", f"{megabytes:.0f}", target]
            for (name, (frames, seconds, megabytes)), target in zip(
                cases.items(), targets, strict=True
            )
        ),
    )


def memory(corpus: Corpus, page: Page) -> None:
    lines = [
        "analyze long.wav -o long.npy --n-fft 512 --hop 256 --complex",
        "measure long.npy long.wav --n-fft 512 --hop 256",
        "analyze long.wav -o mel.npz --n-mels 80",
        "measure mel.npz long.wav",
        "invert mel.npz -o /dev/null --stream --lookahead 1",
        "stretch long.wav -o /dev/null --stream --lookahead 1 --speed 2",
    ]
    minute = np.resize(corpus.speech[0].at(8000).audio, 60 * 8000)
    peaks = []
    with contextlib.chdir(page.scratch):
        for hours in (1, 10):
            with soundfile.SoundFile("long.wav", "w", 8000, 1) as file:
                for _ in range(60 * hours):
                    file.write(minute)
            runs = ([os.environ["REPHASE_CLI"], *line.split()] for line in lines)
            peaks.append([seconds_and_megabytes(run)[1] for run in runs])
        for name in ("long.wav", "long.npy", "mel.npz"):
            Path(name).unlink()
    page.add("## Peak resident MB of the other commands, at 8 kHz")
    page.table(
        ["command", "one hour", "ten hours", "target"],
        (
            [f"`{line}`", f"{one:.0f}", f"{ten:.0f}", verdict(ten <= one + 1, "no more, within 1")]
            for line, one, ten in zip(lines, *peaks, strict=True)
        ),
    )


def workers(corpus: Corpus, page: Page) -> None:
    source = Batch(page.scratch, corpus.clips, corpus.magnitudes()).source
    for copy in range(9):
        shutil.copytree(
            source, source / str(copy), ignore=lambda _, names: [n for n in names if "." not in n]
        )
    times = []
    for count in (1, 2):
        where = {"host": "127.0.0.1", "dashboard_address": None}
        with LocalCluster(n_workers=count, threads_per_worker=1, **where) as c, Client(c) as client:
            job = partial(rephase.dask.invert_files, source, page.scratch / "dask", client=client)
            if any(result.status != "ok" for result in job()):
                raise RuntimeError("a Dask task failed")
            times += fastest(job, runs=3)
    page.add("## Dask")
    ratio = times[0] / times[1]
    page.add(
        f"""On 100 minutes of files, two warm worker processes of one thread are {ratio:.2f} times
        as fast as one ({verdict(ratio >= 1.6, "1.6x")})."""
    )
