"""How often `identify` is right, and how often `invert` warns of a misfit."""

from __future__ import annotations

import time
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from multiprocessing import Pool
from typing import Any

import numpy as np
import rephase
import scipy.ndimage
import scipy.signal
from corpus import Array, Clip, Corpus
from page import Page, verdict

SCALES: dict[str, Callable[[Array], Array]] = {
    "magnitude": lambda S: S,
    "power": np.square,
    "db": lambda S: 20 * np.log10(S + 1e-10),
    "ln": lambda S: np.log(S + 1e-10),
    "log10": lambda S: np.log10(S + 1e-10),
}
SIZES = (256, 400, 512, 1024, 1024, 2048, 4096)
LENGTHS = (128, 200, 320, 400, 512, 600, 800, 1024, 1100, 1200, 1600, 2048, 2400, 3000)
HOPS = (50, 80, 100, 110, 120, 160, 200, 220, 240, 250, 256, 275, 300, 320, 441, 480, 600)
WINDOWS = ("hann", "hann", "hann", "hamming", "blackman", "cosine")
MELS = """tacotron2 hifigan bigvgan vocos parallel-wavegan parallel-wavegan-22k bigvgan-22k
    bigvgan-44k librosa-mel torchaudio-mel whisper kaldi coqui tacotron speecht5 audioldm"""
FIRST_SEED = 10_000  # far from those that the weights were fitted to


@dataclass
class Case:
    random: np.random.Generator
    S: Array
    scale: str
    settings: dict[str, Any]


def _excerpt(clips: list[Clip], random: np.random.Generator) -> Clip:
    clip = clips[random.integers(len(clips))]
    first = random.integers(max(len(clip.audio) - 3 * clip.rate, 1))
    return Clip(clip.name, clip.audio[first : first + 3 * clip.rate], clip.rate)


def _case(clips: list[Clip], seed: int, any_hop: bool = False) -> Case:
    random = np.random.default_rng(FIRST_SEED + seed)
    n_fft = int(random.choice(SIZES))
    shorter = [length for length in LENGTHS if 0.39 * n_fft <= length < n_fft]
    length = n_fft if random.random() < 0.6 else int(random.choice(shorter))
    hops = [hop for hop in HOPS if length / 9 <= hop <= length / 2.4]
    if not hops or random.random() < 0.5:
        hops = [length // overlap for overlap in (2, 4, 4, 8)]
    hop = int(random.integers(length // 8, 2 * length // 5) if any_hop else random.choice(hops))
    window = str(random.choice(WINDOWS))
    samples = scipy.signal.get_window(window, length, fftbins=window != "cosine")
    audio = np.pad(_excerpt(clips, random).audio, length // 2)
    frames = np.lib.stride_tricks.sliding_window_view(audio, length)[::hop]
    S = abs(np.fft.rfft(frames * samples, n_fft)).T.astype("f4")
    window = window.replace("cosine", "sine")
    settings = {"n_fft": n_fft, "hop": hop, "win_length": length, "window": window}
    return Case(random, S, str(random.choice(list(SCALES))), settings)


def _noisy(S: Array, db: float, random: np.random.Generator) -> Array:
    return np.asarray(S * 10 ** (db / 20 * random.standard_normal(S.shape)))


def _judge(values: Array, truth: dict[str, Any]) -> tuple[bool, bool, float]:
    """Whether all but the window is right; whether that is too; and the seconds."""
    began = time.process_time()
    found = rephase.identify(values, threads=1)
    seconds = time.process_time() - began
    best = vars(found[0]) if found else {}
    wrong = {name for name in truth if best.get(name) != truth[name]}
    return wrong <= {"window"}, not wrong, seconds


def _linear(clips: list[Clip], form: str, seed: int) -> tuple[bool, bool, float]:
    case = _case(clips, seed, any_hop="any" in form)
    S = _noisy(case.S, 1, case.random) if "noise" in form else case.S
    values, scale = SCALES[case.scale](S), case.scale
    if "float16" in form:
        values = np.minimum(values, 65504).astype("f2")
    if "pictures" in form:
        values, scale = np.round(255 * np.clip(1 + SCALES["db"](S / S.max()) / 80, 0, 1)), "db"
    layout = ("bins-frames", "frames-bins")[seed % 2]
    return _judge(
        values.T if seed % 2 else values, {**case.settings, "scale": scale, "layout": layout}
    )


def _mel(clips: list[Clip], seed: int) -> tuple[bool, bool, float]:
    preset = MELS.split()[seed % len(MELS.split())]
    clip = _excerpt(clips, np.random.default_rng(FIRST_SEED + seed))
    settings = rephase._settings.Convention({"preset": preset})
    values = rephase.analyze(clip.at(settings.get("sample_rate")).audio, preset=preset)
    return _judge(
        values, {name: settings.get(name) for name in ("hop", "win_length", "scale", "window")}
    )


def identify(corpus: Corpus, page: Page) -> None:
    forms = {
        "float32": 200,
        "float32, any hop": 60,
        "float16": 60,
        "8-bit pictures": 60,
        "1 dB of noise": 60,
    }
    rows = []
    with Pool() as pool:
        for form, count in {**forms, "mel presets": 64}.items():
            job = (
                partial(_linear, corpus.clips, form)
                if form in forms
                else partial(_mel, corpus.clips)
            )
            right, whole, seconds = np.mean(pool.map(job, range(count), 5), axis=0)
            met = verdict(right >= 0.95 and whole >= 0.9, "95%, 90%") if form == "float32" else ""
            rows.append([form, count, f"{right:.1%}", f"{whole:.1%}", f"{seconds:.2f}", met])
    page.add("## Finding the settings")
    page.add(
        """Seeded cases of 3 s, in both layouts and all five scales. FFTs are 256 to 4096; 40% of
        the windows are shorter, and half are Hamming, Blackman or sine. Half of the hops are a
        half, a quarter or an eighth of the window, and half are such as 160, 275 or 441; "any hop"
        is any number from an eighth to two fifths. The first candidate is right if it has the
        exact FFT, hop, window length, scale and layout. The seconds are the mean CPU time, with a
        case on each core."""
    )
    page.table(["values", "cases", "right", "the window too", "seconds", "target"], rows)


def _warns(values: Array, **options: Any) -> bool | None:
    """None if it is refused."""
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        try:
            rephase.Solver(iterations=0, init="zero", threads=1, **options)(values)
        except rephase.InputError:
            return None
    return any("do not fit" in str(warning.message) for warning in heard)


def _trials(case: Case) -> Iterator[tuple[str, bool | None]]:
    encode, right = SCALES[case.scale], {**case.settings, "scale": case.scale}
    S, logs = case.S, np.log(case.S + 1e-10)
    yield "right", _warns(encode(S), **right)
    for db in (1, 3):
        yield "right, with 1 or 3 dB of noise", _warns(encode(_noisy(S, db, case.random)), **right)
    for sigma in (0.5, 1, 2, (0, 1)):
        smooth = np.exp(scipy.ndimage.gaussian_filter(logs, sigma))
        for values in (smooth, _noisy(smooth, 1, case.random)):
            yield "right, smoothed, with and without noise", _warns(encode(values), **right)
    for name, hop in (("twice the hop", 2 * right["hop"]), ("half the hop", right["hop"] // 2)):
        yield name, _warns(encode(S), **{**right, "hop": hop})
    for scale in SCALES.keys() - {case.scale}:
        yield "another scale", _warns(encode(S), **{**right, "scale": scale})


def misfits(corpus: Corpus, page: Page) -> None:
    results: dict[str, list[bool]] = defaultdict(list)
    for seed in range(200):
        for kind, warned in _trials(_case(corpus.clips, seed)):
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
