"""The benchmark's sections on the OpenCL backend, which main.py runs.

`drivers` compares it with the CPU backend on each driver, and `opencl_times` with another commit's.
`host` measures the work that it leaves to the host, and `auto` checks that `--backend auto` loses
little beside a slow GPU. Each adds its text and its table to the page. All run the command on
drivers for the CPU; the last two preload opencl_probe.c, which counts the command's OpenCL calls
and can delay them.
"""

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

FRAMES = 100_000  # in a batch that is timed
HOP = 256  # of such a batch
FLOAT_BYTES = 4
MOST_TRAFFIC = 1.25  # the target for the bytes transferred, over those of the values or the audio
# The arguments of Geometry: n_fft, hop, and win_length if that is shorter.
SIZES: list[tuple[Any, ...]] = [
    (400, 160),
    (512, 128),
    (1024, 256),
    (2048, 300, 1200),
    (1103, 441),
    (17640, 441, 4410),
]
CROP = 64_000  # samples in a short clip
# For `opencl_times`: the options of the analysis, the solver's flags, and whether the corpus is cut
# into short clips. The mel job leaves the network out, which an earlier commit may not have.
TIMED_JOBS: list[tuple[dict[str, Any], str, bool]] = [
    ({}, "--quality default", False),
    ({}, "--quality default", True),
    ({}, "--quality best --iterations 40", False),
    ({}, "--method fgl --iterations 6", False),
    ({}, "--method lws --scheme checkerboard --iterations 8", False),
    ({"preset": "hifigan"}, "--init pghi --iterations 12", False),
    ({"n_fft": 2048}, "", False),
    ({"n_fft": 400, "hop": 160}, "", False),
    ({"n_fft": 2048, "hop": 300, "win_length": 1200}, "", False),
]


def _drivers() -> dict[str, dict[str, str]]:
    """For each driver's name, the environment variables that select it."""
    folders = sorted(Path(os.environ["REPHASE_DRIVERS"]).iterdir())
    return {folder.name: {"OCL_ICD_VENDORS": str(folder)} for folder in folders}


def _probed(variables: dict[str, str]) -> dict[str, str]:
    """The same variables, and one that preloads the probe."""
    probe = builds.ours().library.with_name("libopencl_probe.so")
    return {**variables, "LD_PRELOAD": str(probe)}


def _batch(corpus: Corpus, folder: Path, frames: int, mel: bool = False) -> Batch:
    """At least `frames` frames of the corpus as files, in C order, so the host transposes them."""
    if mel:
        arrays = [rephase.analyze(clip.audio, preset="hifigan") for clip in corpus.clips]
    else:
        arrays = corpus.magnitudes()
    folder.mkdir(exist_ok=True)
    return Batch(folder, corpus.clips, list(map(np.ascontiguousarray, arrays)), frames)


def _endings(audio: Array, backend: str, variables: dict[str, str], folder: Path) -> Array:
    """The spectral convergence in dB that default, mel and fgl end with, at each of the SIZES."""
    source, target = folder / "one.npy", folder / "one.wav"
    mel = {"n_mels": 80, "sample_rate": 16000}
    cases: list[tuple[dict[str, int], str]] = [({}, ""), (mel, ""), ({}, "--method fgl")]
    endings = []
    for size, (encoding, flags) in product(SIZES, cases):
        options = {**Geometry(*size).options, **encoding}
        wanted = rephase.analyze(audio, **options)
        np.save(source, wanted)
        line = f"{flags} {flags_of(options)} --length {len(audio)} --backend {backend}"
        builds.run(*command(source, target, line), variables=variables)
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
        listed = builds.run(builds.ours().cli, "devices", "--json", variables=variables)
        device = json.loads(listed)["devices"][0]
        worst = abs(_endings(audio, "opencl", variables, page.scratch) - on_cpu).max()
        speed = ["", "", ""]
        if name != "rusticl":
            lines = [
                command(large.source, large.target, f"--backend {b}") for b in ("cpu", "opencl")
            ]
            jobs = [partial(builds.run, *line, variables=variables) for line in lines]
            cpu, other = fastest(*jobs, runs=4)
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


def opencl_times(corpus: Corpus, page: Page) -> None:
    other = builds.other()
    page.add(f"## OpenCL's times beside commit {other.name}")
    audio = np.concatenate([clip.audio for clip in corpus.clips])
    crops = [audio[start : start + CROP] for start in range(0, len(audio) - CROP, CROP)]
    rows = []
    for number, (options, flags, is_cropped) in enumerate(TIMED_JOBS):
        source, target = page.scratch / f"in{number}", page.scratch / f"out{number}"
        source.mkdir()
        for index, clip in enumerate(crops if is_cropped else [audio]):
            np.save(source / f"{index}.npy", rephase.analyze(clip, **options))
        line = f"{flags_of(options)} {flags}".strip()
        jobs = [
            partial(
                builds.run,
                *command(source, target, f"{line} --backend opencl", build.cli),
                variables=_drivers()["pocl"],
            )
            for build in (other, builds.ours())
        ]
        then, now = fastest(*jobs, runs=6)
        name = f"`{line}`" + (", in short clips" if is_cropped else "")
        rows.append([name, f"{now / then:.2f}", verdict(now <= then, "1")])
    page.add(
        "On PoCL, a CPU driver: whole processes on the corpus, with all cores and warm caches."
    )
    page.table(["job", "time over that commit's", "target"], rows)


def _counted(batch: Batch, flags: str) -> dict[str, Any]:
    """Inverts the batch on PoCL, and returns the probe's report of that run."""
    report = batch.target.with_name("probe.json")
    variables = _probed({**_drivers()["pocl"], "PROBE_REPORT": str(report)})
    line = command(batch.source, batch.target, f"{flags} --backend opencl")
    builds.run(*line, variables=variables)
    return dict(json.loads(report.read_text()))


def _traffic(transferred: float, floats: int) -> str:
    """A cell for the bytes `transferred` for each frame, against the `floats` that have to be."""
    needed = FLOAT_BYTES * floats
    met = transferred <= MOST_TRAFFIC * needed
    return f"{transferred / needed:.2f} ({verdict(met, str(MOST_TRAFFIC))})"


def host(corpus: Corpus, page: Page) -> None:
    """The host's time is the difference between a large batch and a small one, without start-up."""
    page.add("## What OpenCL leaves to the host")
    release = builds.of_commit(builds.RELEASE)
    rows = []
    for mel in (False, True):
        flags = "--preset hifigan" if mel else "--quality default"
        values = 80 if mel else 513  # in a frame
        most_percent = 3 if mel else 15  # the target, as a share of the release's time
        small = _batch(corpus, page.scratch / "small", FRAMES // 10, mel)
        large = _batch(corpus, page.scratch / "large", small.frames + FRAMES, mel)
        added = large.frames - small.frames
        _counted(small, flags)  # fills the caches
        on_cpu = process(large.source, large.target, f"{flags} --threads 1", release.cli)
        # The best seconds: the release's for each frame, and the host's for each whole batch.
        # The three runs alternate, so that a slow spell hits all alike.
        cpu_each = host_small = host_large = math.inf
        for _ in range(3 if mel else 5):
            cpu_each = min(cpu_each, fastest(on_cpu, runs=1)[0] / large.frames)
            host_small = min(host_small, _counted(small, flags)["own_seconds"])
            report = _counted(large, flags)
            host_large = min(host_large, report["own_seconds"])
        host_each = (host_large - host_small) / added
        met = 100 * host_each <= most_percent * cpu_each
        rows.append(
            [
                f"`{flags}`",
                f"{1e6 * host_each:.2f}",
                f"{1e6 * cpu_each:.1f}",
                f"{host_each / cpu_each:.1%} ({verdict(met, f'{most_percent}%')})",
                _traffic(report["uploaded"] / large.frames, values),
                _traffic(report["downloaded"] / large.frames, HOP),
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
    """Times `--backend auto` against `cpu`, while the probe delays each launch by some ms."""
    page.add("## `auto` beside a slow GPU")
    rows = []
    batch = _batch(corpus, page.scratch, FRAMES)
    gpu = _probed({**_drivers()["pocl"], "PROBE_GPU": "type"})
    one = page.scratch / "one.npy"  # a short item, whose run puts the program in the cache
    np.save(one, np.load(batch.source / "0.npy")[:, :40])
    for flags, delays in (("--quality default", [20]), ("--quality best", [2, 200])):
        line = command(one, one.with_suffix(".wav"), f"{flags} --backend opencl")
        builds.run(*line, variables=gpu)
        jobs = [partial(builds.run, *command(batch.source, batch.target, flags))]
        for delay in delays:
            slow = {"PROBE_DELAY": str(1000 * delay), "PROBE_REPORT": f"{one}.{delay}"}
            line = command(batch.source, batch.target, f"{flags} --backend auto")
            jobs.append(partial(builds.run, *line, variables={**gpu, **slow}))
        cpu, *times = fastest(*jobs, runs=3 if "best" in flags else 5)
        for delay, chosen in zip(delays, times, strict=True):
            launches = json.loads(Path(f"{one}.{delay}").read_text())["launches"]
            # `best` is long enough that `auto` must try the device, or the ratio shows nothing.
            tried = launches > 0 or "default" in flags
            ratio = [f"{chosen / cpu:.2f}", verdict(tried and chosen <= 1.15 * cpu, "1.15")]
            rows.append([f"`{flags}`", delay, launches, f"{cpu:.2f}", *ratio])
    page.add(
        f"PoCL calls itself a GPU here, and each launch is delayed. {batch.frames:,} frames, with"
        " the programs cached. A job with no launch was too short to be worth a measurement."
    )
    page.table(["solver", "delay, ms", "launches", "`cpu`, s", "`auto` over `cpu`", "target"], rows)
