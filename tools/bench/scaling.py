"""rephase beside itself: more threads, files, hours and workers."""

from __future__ import annotations

import os
import shutil
import subprocess
from functools import partial
from pathlib import Path

import numpy as np
import rephase
import rephase.dask
from corpus import Array, Corpus
from distributed import Client, LocalCluster
from page import Page, verdict
from timing import Batch, command, fastest, process


def _save_long(path: Path, arrays: list[Array], frames: int) -> None:
    joined = np.hstack(arrays)
    long = np.lib.format.open_memmap(path, "w+", "f4", (len(joined), frames), fortran_order=True)
    for first in range(0, frames, joined.shape[1]):
        long[:, first : first + joined.shape[1]] = joined[:, : frames - first]
    long.flush()


def _contents(path: Path) -> list[bytes]:
    return [file.read_bytes() for file in (sorted(path.iterdir()) if path.is_dir() else [path])]


def threads(corpus: Corpus, page: Page) -> None:
    arrays = corpus.magnitudes()
    batch = Batch(page.scratch, corpus.clips, arrays)
    long = page.scratch / "long.npy"
    _save_long(long, arrays, batch.frames)

    def side_by_side(flags: str) -> None:
        lines = [command(long, page.scratch / f"{n}.wav", f"{flags} --threads 1") for n in "ab"]
        for running in [subprocess.Popen(line) for line in lines]:
            running.wait()

    rows = []
    for flags in ("--quality default", "--method lws", "--method fgl"):
        row = [f"`{flags}`"]
        for source, suffix in ((batch.source, ""), (long, ".wav")):
            targets = [page.scratch / f"threads{count}{suffix}" for count in (1, 2)]
            jobs = [process(source, t, f"{flags} --threads {n}") for n, t in enumerate(targets, 1)]
            if source == long:
                jobs.append(partial(side_by_side, flags))
            one, two, *apart = fastest(*jobs, runs=6)
            same = _contents(targets[0]) == _contents(targets[1])
            row += [f"{one / two:.2f}x", verdict(same and one / two >= 1.7, "1.7x, same bits")]
        rows.append([*row, f"{2 * one / apart[0]:.2f}x"])
    page.add("## Two threads over one")
    page.add("The last column is what the machine gave two unrelated processes meanwhile.")
    page.table(["solver", "a batch", "target", "one long item", "target", "two processes"], rows)


def _measure(source: Path, target: Path, count: int) -> tuple[float, float]:
    """The mean seconds and the most megabytes resident, on all cores."""
    os.sync()  # the input's own writing must not count
    runs = []
    for _ in range(count):
        shutil.rmtree(target, ignore_errors=True)
        target.unlink(missing_ok=True)
        line = ["/usr/bin/time", "-f", "%e %M", *command(source, target, "")]
        report = subprocess.run(line, check=True, stderr=subprocess.PIPE).stderr
        runs.append([float(word) for word in report.split()[-2:]])
    return sum(run[0] for run in runs) / count, max(run[1] for run in runs) * 1024 / 1e6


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
