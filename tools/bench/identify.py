"""How often `identify` is right, how far its confidence holds, and when `invert` warns."""

from __future__ import annotations

import itertools
import time
import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from multiprocessing import Pool
from typing import Any

import identify_cases
import numpy as np
import rephase
import scipy.ndimage
from corpus import Array, Clip, Corpus
from identify_cases import SCALES, Case, Options
from page import Page, verdict

FIRST_SEED = 10_000  # far from those that the weights are fitted to


def _noisy(S: Array, db: float, random: np.random.Generator) -> Array:
    return np.asarray(S * 10 ** (db / 20 * random.standard_normal(S.shape)))


def _linear(
    clips: list[Clip], random: np.random.Generator, any_hop: bool = False
) -> tuple[Array, Options, str]:
    """Magnitudes, the STFT's options, and a scale to put them on."""
    sizes = identify_cases.stft_sizes(random, any_hop)
    S = identify_cases.magnitudes(identify_cases.excerpt(clips, random).audio, sizes)
    return S, sizes, str(random.choice(list(SCALES)))


def _usual_case(clips: list[Clip], form: str, seed: int) -> Case:
    random = np.random.default_rng(FIRST_SEED + seed)
    if form == "mel presets":
        return identify_cases.mel_preset(identify_cases.excerpt(clips, random), random)
    S, sizes, scale = _linear(clips, random, any_hop="any" in form)
    values = SCALES[scale](_noisy(S, 1, random) if "noise" in form else S)
    truth = {**sizes, "scale": scale}
    if "float16" in form:
        values = np.minimum(values, np.finfo("f2").max).astype("f2")
    if "pictures" in form:
        values = np.round(255 * np.clip(1 + SCALES["db"](S / S.max()) / 80, 0, 1))
        truth |= {"scale": "db", "range": (0, 255), "min_db": -80}
    return Case(values.T if seed % 2 else values, "bins", truth, frames_first=seed % 2 == 1)


def _judge_usual(clips: list[Clip], form: str, seed: int) -> tuple[bool, bool, float]:
    """Whether all but the window is right; whether that is too; and the seconds."""
    case = _usual_case(clips, form, seed)
    began = time.process_time()
    found = rephase.identify(case.values, threads=1)
    seconds = time.process_time() - began
    if not found:
        return False, False, seconds
    any_window = replace(case, truth={**(case.truth or {}), "window": found[0].window})
    is_right = partial(identify_cases.is_right, found[0].options)
    return is_right(any_window), is_right(case), seconds


def identify(corpus: Corpus, page: Page) -> None:
    counts = {"float32": 200, "float32, any hop": 100, "float16": 40, "8-bit pictures": 40}
    counts |= {"1 dB of noise": 40, "mel presets": 100}
    targets = {"float32": 0.95, "float32, any hop": 0.85}
    rows = []
    with Pool() as pool:
        for form, count in counts.items():
            results = pool.map(partial(_judge_usual, corpus.clips, form), range(count), 5)
            right, whole, seconds = np.mean(results, axis=0)
            rows.append([form, count, f"{right:.1%}", f"{whole:.1%}", f"{seconds:.2f}"])
            if form in targets:
                print(f"{form}: {verdict(right >= targets[form], f'{targets[form]:.0%}')}")
    page.add("## Finding the settings")
    page.add(
        """Seeded cases of 3 s, in both layouts and five scales. FFTs are 256 to 4096; 40% of the
        windows are shorter, and half are Hamming, Blackman or sine. Half of the hops are a half, a
        quarter or an eighth of the window, and half are such as 160, 275 or 441; "any hop" is any
        number from an eighth to two fifths. The first candidate is right if it has the exact FFT,
        hop and window length, the scale and the layout; for mel also the bank, to a third of a
        band. The seconds are the mean CPU time, with a case on each core."""
    )
    page.table(["values", "cases", "right", "the window too", "seconds"], rows)


def _judge_hard(clips: list[Clip], seed: int, kind: tuple[str, str]) -> tuple[float, bool]:
    """The first candidate's confidence, and whether it is right."""
    case = identify_cases.make(clips, seed, *kind, held_out=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of constant-Q
        found = rephase.identify(case.values, threads=1) if min(case.values.shape) >= 16 else []
    if not found:
        return 0, False
    return found[0].confidence, identify_cases.is_right(found[0].options, case)


def confidence(corpus: Corpus, page: Page) -> None:
    searched = ("linear", "linear", "rarer linear", "mel preset", "mel preset", "any mel")
    unsearched = ("unsearched linear", "changed preset", "any mel", "unsearched mel", "constant-q")
    groups = {flaw: [(one, flaw) for one in searched] for flaw in identify_cases.FLAWS}
    groups["other conventions"] = [(one, "") for one in unsearched]
    count = 90
    seeds = itertools.count(2 * FIRST_SEED)
    results = {}
    with Pool() as pool:
        for name, kinds in groups.items():
            jobs = [(next(seeds), kinds[i % len(kinds)]) for i in range(count)]
            results[name] = np.array(pool.starmap(partial(_judge_hard, corpus.clips), jobs, 3))
    results["all"] = np.vstack(list(results.values()))

    def right_among(rows: Array, low: float, high: float) -> str:
        right = rows[(rows[:, 0] >= low) & (rows[:, 0] < high), 1]
        return f"{right.sum():.0f} of {len(right)}"

    bounds = ((0.8, np.inf), (0.5, 0.8), (0, 0.5))
    page.add("## The confidence of `identify`")
    page.add(
        """How often the first candidate is right, its window included, on hard cases of 2 to 5 s.
        The recordings are not those that the weights were fitted to, and nor are the flaws:
        median and box filters, padding at both ends, Laplacian noise, 5 or 6 bits, and JPEG. Half
        of the flawed cases are mel. The other conventions are windows, scales, banks and
        transforms that are mostly not searched. `tools/bench/identify_cases.py` makes them all."""
    )
    page.table(
        ["cases", "confidence from 0.8", "from 0.5 to 0.8", "under 0.5"],
        ([name, *(right_among(rows, *one) for one in bounds)] for name, rows in results.items()),
    )
    confidences, right = results["all"].T
    for least, wanted in ((0.8, 0.95), (0.5, 0.8)):
        share = right[confidences >= least].mean()
        print(f"From {least}, {share:.1%} are right. {verdict(share >= wanted, f'{wanted:.0%}')}")


def _warns(values: Array, **options: Any) -> bool | None:
    """None if it is refused."""
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        try:
            rephase.Solver(iterations=0, init="zero", threads=1, **options)(values)
        except rephase.InputError:
            return None
    return any("do not fit" in str(warning.message) for warning in heard)


def _trials(clips: list[Clip], seed: int) -> Iterator[tuple[str, bool | None]]:
    random = np.random.default_rng(FIRST_SEED + seed)
    S, sizes, own_scale = _linear(clips, random)
    encode, right = SCALES[own_scale], {**sizes, "scale": own_scale}
    logs = np.log(S + 1e-10)
    yield "right", _warns(encode(S), **right)
    for db in (1, 3):
        yield "right, with 1 or 3 dB of noise", _warns(encode(_noisy(S, db, random)), **right)
    for sigma in (0.5, 1, 2, (0, 1)):
        smooth = np.exp(scipy.ndimage.gaussian_filter(logs, sigma))
        for values in (smooth, _noisy(smooth, 1, random)):
            yield "right, smoothed, with and without noise", _warns(encode(values), **right)
    for name, hop in (("twice the hop", 2 * right["hop"]), ("half the hop", right["hop"] // 2)):
        yield name, _warns(encode(S), **{**right, "hop": hop})
    for scale in SCALES.keys() - {own_scale}:
        yield "another scale", _warns(encode(S), **{**right, "scale": scale})


def misfits(corpus: Corpus, page: Page) -> None:
    results: dict[str, list[bool]] = defaultdict(list)
    for seed in range(200):
        for kind, warned in _trials(corpus.clips, seed):
            results[kind] += [] if warned is None else [warned]
    rows = []
    for kind, all_warned in results.items():
        share = float(np.mean(all_warned))
        met = verdict(share == 0, "none") if "right" in kind else verdict(share >= 0.9, "90%")
        rows.append([kind, len(all_warned), f"{share:.1%}", met])
    page.add("## The warning of a misfit")
    page.add(
        "On the same linear cases, each with a new solver. Those that are refused do not count."
    )
    page.table(["settings", "cases", "warned", "target"], rows)
