"""The OpenCL backend: on each driver, what it leaves to the host, and how `auto` chooses."""

from __future__ import annotations

import json
import math
import os
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import builds
import numpy as np
import rephase
import soundfile
from corpus import Array, Corpus, Geometry, convergence_db
from page import Page, verdict
from timing import Batch, command, fastest, flags_of, process

FRAMES = 100_000
SIZES: list[tuple[Any, ...]] = [
    (400, 160),
    (512, 128),
    (1024, 256),
    (2048, 300, 1200),
    (1103, 441),
    (17640, 441, 4410),
]


def _drivers() -> dict[str, dict[str, str]]:
    """The variables that select each."""
    folders = sorted(Path(os.environ["REPHASE_DRIVERS"]).iterdir())
    return {folder.name: {"OCL_ICD_VENDORS": str(folder)} for folder in folders}


def _run(line: list[str], variables: dict[str, str]) -> bytes:
    return builds.run(*line, variables=variables)


def _probed(variables: dict[str, str]) -> dict[str, str]:
    probe = builds.ours().library.with_name("libopencl_probe.so")
    return {**variables, "LD_PRELOAD": str(probe)}


def _batch(corpus: Corpus, folder: Path, frames: int, mel: bool = False) -> Batch:
    """In C order, which takes the host a transposition."""
    bands = [rephase.analyze(clip.audio, preset="hifigan") for clip in corpus.clips if mel]
    arrays = bands or corpus.magnitudes()
    folder.mkdir(exist_ok=True)
    return Batch(folder, corpus.clips, list(map(np.ascontiguousarray, arrays)), frames)


def _endings(audio: Array, backend: str, variables: dict[str, str], at: Path) -> Array:
    """The spectral convergence of default, mel and fgl at each size."""
    source, target = at / "one.npy", at / "one.wav"
    mel = {"n_mels": 80, "sample_rate": 16000}
    cases: list[tuple[dict[str, int], str]] = [({}, ""), (mel, ""), ({}, "--method fgl")]
    endings = []
    for size, (encoding, flags) in product(SIZES, cases):
        options = {**Geometry(*size).options, **encoding}
        wanted = rephase.analyze(audio, **options)
        np.save(source, wanted)
        line = f"{flags} {flags_of(options)} --length {len(audio)} --backend {backend}"
        _run(command(source, target, line), variables)
        got = rephase.analyze(soundfile.read(target)[0], **options)
        endings.append(convergence_db(got, wanted))
    return np.array(endings)


def drivers(corpus: Corpus, page: Page) -> None:
    page.add("## OpenCL on CPU drivers")
    audio = corpus.speech[0].at(16000).audio[:64000]
    large = _batch(corpus, page.scratch, FRAMES)
    on_cpu = _endings(audio, "cpu", {}, page.scratch)
    rows, ratios = [], []
    for name, variables in _drivers().items():
        listed = _run([str(builds.ours().cli), "devices", "--json"], variables)
        device = json.loads(listed)["devices"][0]
        worst = abs(_endings(audio, "opencl", variables, page.scratch) - on_cpu).max()
        speed = ["", "", ""]
        if name != "rusticl":
            lines = [
                command(large.source, large.target, f"--backend {b}") for b in ("cpu", "opencl")
            ]
            cpu, other = fastest(*(partial(_run, line, variables) for line in lines), runs=4)
            ratios.append(other / cpu)
            speed = [f"{cpu:.2f}", f"{other:.2f}", f"{other / cpu:.2f}"]
        rows.append(
            [f"{name} {device['driver']}", f"{worst:.3f}", verdict(worst <= 0.5, "0.5"), *speed]
        )
    page.add(
        "None of these is a GPU. The difference is the largest in SC from the CPU backend's, over"
        f" `default`, mel and `fgl` at {', '.join('/'.join(map(str, size)) for size in SIZES)}."
        f" The times are of whole processes for `default` on {large.frames:,} frames at 1024/256,"
        " with all cores and warm caches. Rusticl emulates a GPU, and is not timed."
    )
    page.table(["driver", "difference, dB", "target", "CPU, s", "OpenCL, s", "ratio"], rows)
    page.add(f"The target for the best ratio is {verdict(min(ratios) <= 2, '2')}.")


def _counted(batch: Batch, flags: str) -> dict[str, Any]:
    report = batch.target.with_name("probe.json")
    variables = _probed({**_drivers()["pocl"], "PROBE_REPORT": str(report)})
    _run(command(batch.source, batch.target, f"{flags} --backend opencl"), variables)
    return dict(json.loads(report.read_text()))


def host(corpus: Corpus, page: Page) -> None:
    page.add("## What OpenCL leaves to the host")
    release = builds.of_commit(builds.RELEASE)
    rows = []
    for mel in (False, True):
        flags, values, limit = (
            ("--preset hifigan", 80, 3) if mel else ("--quality default", 513, 15)
        )
        small = _batch(corpus, page.scratch / "small", FRAMES // 10, mel)
        large = _batch(corpus, page.scratch / "large", small.frames + FRAMES, mel)
        added = large.frames - small.frames
        _counted(small, flags)  # fills the caches
        old = process(large.source, large.target, f"{flags} --threads 1", release.cli)
        alone = own_few = own_many = math.inf
        for _ in range(3 if mel else 5):
            alone = min(alone, fastest(old, runs=1)[0] / large.frames)
            few, many = _counted(small, flags), _counted(large, flags)
            own_few, own_many = min(own_few, few["own_seconds"]), min(own_many, many["own_seconds"])
        each = (own_many - own_few) / added
        up, down = many["uploaded"] / large.frames, many["downloaded"] / large.frames
        rows.append(
            [
                f"`{flags}`",
                f"{1e6 * each:.2f}",
                f"{1e6 * alone:.1f}",
                f"{each / alone:.1%} ({verdict(100 * each <= limit * alone, f'{limit}%')})",
                f"{up / 4 / values:.2f} ({verdict(up <= 5 * values, '1.25')})",
                f"{down / 4 / 256:.2f} ({verdict(down <= 5 * 256, '1.25')})",
            ]
        )
    page.add(
        "On PoCL, a CPU driver, at 1024/256. The host's time is the CPU time of rephase's own"
        f" threads, files included, for each of {added:,} frames that are added to a batch. It is"
        f" set against the CPU backend of commit {release.name} on one thread. The best runs count."
    )
    head = [
        "host, µs",
        f"{release.name}, µs",
        "share",
        "uploaded over values",
        "downloaded over audio",
    ]
    page.table(["solver", *head], rows)


def auto(corpus: Corpus, page: Page) -> None:
    page.add("## `auto` beside a slow GPU")
    rows = []
    batch = _batch(corpus, page.scratch, FRAMES)
    gpu = _probed({**_drivers()["pocl"], "PROBE_GPU": "type"})
    np.save(one := page.scratch / "one.npy", np.load(batch.source / "0.npy")[:, :40])
    for flags, delays in (("--quality default", [20]), ("--quality best", [2, 200])):
        _run(command(one, one.with_suffix(".wav"), f"{flags} --backend opencl"), gpu)
        jobs = [partial(_run, command(batch.source, batch.target, flags), {})]
        for delay in delays:
            slow = {"PROBE_DELAY": str(1000 * delay), "PROBE_REPORT": f"{one}.{delay}"}
            line = command(batch.source, batch.target, f"{flags} --backend auto")
            jobs.append(partial(_run, line, {**gpu, **slow}))
        cpu, *times = fastest(*jobs, runs=3 if "best" in flags else 5)
        for delay, chosen in zip(delays, times, strict=True):
            launches = json.loads(Path(f"{one}.{delay}").read_text())["launches"]
            tried = launches > 0 or "default" in flags  # else a long job has shown nothing
            ratio = [f"{chosen / cpu:.2f}", verdict(tried and chosen <= 1.15 * cpu, "1.15")]
            rows.append([f"`{flags}`", delay, launches, f"{cpu:.2f}", *ratio])
    page.add(
        f"PoCL calls itself a GPU here, and each launch is delayed. {batch.frames:,} frames, with"
        " the programs cached. A job with no launch was too short to be worth a measurement."
    )
    page.table(["solver", "delay, ms", "launches", "`cpu`, s", "`auto` over `cpu`", "target"], rows)
