"""The machine, and how much of it the inner loops use."""

from __future__ import annotations

import json
import os
import re
import subprocess
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import rephase
from corpus import Corpus, Geometry
from page import Page, verdict
from timing import fastest


def describe() -> str:
    info = Path("/proc/cpuinfo").read_text()
    fields = [re.search(rf"^{key}\s*: (.*)", info, re.M) for key in ("model name", "cpu family")]
    name, family = (field[1] if field else "unknown" for field in fields)
    packages = ", ".join(f"{package} {version(package)}" for package in ("librosa", "lws", "numpy"))
    cores = len(os.sched_getaffinity(0))
    return f"{name} (family {family}), {cores} cores, {rephase.cpu_isa()}; {packages}."


def kernels(corpus: Corpus, page: Page) -> None:
    peak = json.loads(subprocess.check_output([os.environ["REPHASE_PROBE"], "peak"]))
    S = abs(Geometry().stft(corpus.clips[0].audio))

    def one_more_iteration(**options: Any) -> float:
        solvers = [rephase.Solver(iterations=n, threads=1, **options) for n in (10, 50)]
        few, many = fastest(*(partial(solver.invert, S) for solver in solvers), runs=9)
        return float((many - few) / 40 / S.shape[1])

    order, reach = 2, 2
    sweep = one_more_iteration(method="lws", order=order, reach=reach, threshold=0)
    projection = one_more_iteration(method="fgl")
    rows = 2 * reach + 1
    multiplies = len(S) * (rows * (2 + 4 * order) + 12) / sweep / peak["fma_lanes"]
    page.add("## The inner loops, at 1024/256")
    page.add(
        f"""A sweep of every bin ({rows} frames by {2 * order + 1} bins) takes
        {1e6 * sweep:.2f} µs a frame. The {rows * (2 + 4 * order) + 12} multiplies that its formula
        has for each bin are then {multiplies:.0%} of the core's measured FMA peak
        ({2e-9 * peak["fma_lanes"]:.0f} GFLOP/s); {verdict(multiplies >= 0.65, "65%")}. The same
        units also run its additions, shuffles, comparisons and roots."""
    )
    page.add(
        f"""A projection with momentum takes {1e6 * projection:.2f} µs a frame:
        {projection / peak["packed_seconds"]:.2f} times two of FFTW's complex FFTs of 512 points
        ({1e6 * peak["packed_seconds"]:.2f} µs), and {projection / peak["real_seconds"]:.2f} times
        FFTW's own real pair of 1024 ({1e6 * peak["real_seconds"]:.2f} µs)."""
    )
