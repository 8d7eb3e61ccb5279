"""Seeded arrays with known settings, on which `identify` is fitted and judged.

A case is an excerpt of a recording, in some convention, with some flaw. Each of those comes in two
sets. The weights are fitted on one (identify_weights.py), and the benchmark is run on the other,
which is called "held out" here.
"""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import librosa
import numpy as np
import PIL.Image
import rephase
import scipy.fft
import scipy.ndimage
import scipy.signal
from corpus import Array, Clip
from numpy.random import Generator
from rephase._settings import Convention

Options = dict[str, Any]

NEPER = 20 / np.log(10)  # decibels in one natural log of a magnitude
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
# The commonest are there more than once.
MEL_PRESETS = """tacotron2 tacotron2 hifigan hifigan hifigan bigvgan vocos parallel-wavegan
    parallel-wavegan-22k bigvgan-22k bigvgan-44k librosa-mel librosa-mel librosa-mel torchaudio-mel
    whisper whisper kaldi coqui tacotron speecht5 audioldm ast vggish styletts autovc"""
ANY_BANDS = ("librosa-mel", "torchaudio-mel", "whisper", "kaldi")  # their number is only a default
# Sample rate, FFT size, hop and window length. `identify` lists only some of them.
MEL_SIZES = (
    *((16000, 400, 160, 400), (16000, 512, 160, 400), (16000, 1024, 256, 1024)),
    *((16000, 1024, 200, 800), (16000, 800, 200, 800), (16000, 1024, 320, 1024)),
    *((22050, 1024, 256, 1024), (22050, 1024, 256, 1024), (22050, 2048, 512, 2048)),
    *((22050, 2048, 275, 1100), (24000, 2048, 300, 1200), (24000, 1024, 240, 1024)),
    *((32000, 1024, 320, 1024), (44100, 2048, 512, 2048), (48000, 1024, 480, 1024)),
)


@dataclass(frozen=True)
class Case:
    values: Array
    rows: str  # "bins", "bands" or "constant-q"
    truth: Options | None  # the options that invert it, but for the layout; None if there are none
    frames_first: bool = False


def pick(random: Generator, choices: Sequence[Any]) -> Any:
    return choices[int(random.integers(len(choices)))]


def excerpt(clips: list[Clip], random: Generator, seconds: float = 3) -> Clip:
    clip = pick(random, clips)
    count = int(seconds * clip.rate)
    first = random.integers(max(len(clip.audio) - count, 1))
    return Clip(clip.name, clip.audio[first : first + count], clip.rate)


def stft_sizes(random: Generator, any_hop: bool = False) -> Options:
    n_fft = int(random.choice(SIZES))
    shorter = [length for length in LENGTHS if 0.39 * n_fft <= length < n_fft]
    length = n_fft if random.random() < 0.6 else int(random.choice(shorter))
    hops = [hop for hop in HOPS if length / 9 <= hop <= length / 2.4]
    if not hops or random.random() < 0.5:
        hops = [length // overlap for overlap in (2, 4, 4, 8)]
    hop = int(random.integers(length // 8, 2 * length // 5) if any_hop else random.choice(hops))
    window = str(random.choice(WINDOWS)).replace("cosine", "sine")
    return {"n_fft": n_fft, "hop": hop, "win_length": length, "window": window}


def magnitudes(audio: Array, sizes: Options) -> Array:
    """(bins, frames), by NumPy alone. The window may be any of SciPy's."""
    length, name = sizes["win_length"], sizes["window"]
    is_sine = name == "sine"
    window = scipy.signal.get_window("cosine" if is_sine else name, length, fftbins=not is_sine)
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(audio, length // 2), length)
    return abs(np.fft.rfft(frames[:: sizes["hop"]] * window, sizes["n_fft"])).T.astype("f4")


def linear(clip: Clip, random: Generator, any_hop: bool = False) -> Case:
    sizes = stft_sizes(random, any_hop)
    scale = str(random.choice(list(SCALES)))
    return Case(SCALES[scale](magnitudes(clip.audio, sizes)), "bins", {**sizes, "scale": scale})


def rarer_linear(clip: Clip, random: Generator) -> Case:
    """Bins on a rarer scale, or with rarer rows, that `identify` does search."""
    truth = stft_sizes(random)
    S = magnitudes(clip.audio, truth)
    span = pick(random, (60, 80, 80, 100, 100, 120))
    values, scale = pick(
        random,
        (
            (np.log1p(S), {"scale": "log1p"}),
            (np.log1p(S), {"scale": "log1p"}),
            (S**0.3, {"exponent": 0.3}),
            (2 * SCALES["ln"](S), {"scale": "ln", "exponent": 2}),
            (
                np.clip(1 + SCALES["db"](S / S.max()) / span, 0, 1),
                {"scale": "db", "range": (0, 1), "min_db": -span},
            ),
        ),
    )
    values, rows = pick(
        random,
        (
            *[(values, {})] * 4,
            *[(values[:-1], {"drop": "nyquist"})] * 2,
            (values[1:], {"drop": "dc"}),
            (np.concatenate([values, values[-2:0:-1]]), {"sides": "two"}),
        ),
    )
    return Case(values, "bins", truth | scale | rows)


def _standardized(values: Array, axis: int | None) -> Array:
    centered = values - values.mean(axis, keepdims=True)
    return np.asarray(centered / (values.std(axis, keepdims=True) + 1e-5))


def unsearched_linear(clip: Clip, random: Generator, held_out: bool) -> Case:
    """Bins that no candidate describes."""
    sizes = stft_sizes(random)
    way = random.integers(4)
    if way == 0:
        windows = (
            ("bartlett", ("tukey", 0.5), "flattop") if held_out else (("kaiser", 5), "nuttall")
        )
        sizes["window"] = pick(random, windows)
    if way == 1:
        sizes["hop"] = int(sizes["win_length"] * pick(random, (2 / 3, 1) if held_out else (0.75,)))
    S = magnitudes(clip.audio, sizes)
    values = SCALES["db"](S)
    if way == 2 and held_out:
        values = pick(random, (np.tanh(S / np.quantile(S, 0.9)), np.log1p(100 * S) ** 2))
    elif way == 2:
        values = pick(random, (_standardized(values, 1), S**0.12, S / (S + np.quantile(S, 0.8))))
    if way == 3:
        values = scipy.ndimage.zoom(values, random.uniform(0.6, 1.5, 2), order=3 if held_out else 1)
    return Case(values, "bins", None)


def mel_preset(clip: Clip, random: Generator) -> Case:
    truth: Options = {"preset": pick(random, MEL_PRESETS.split())}
    settings = Convention(truth)
    if settings.get("scale") == "power" and random.random() < 0.7:
        truth |= {"scale": "db", "floor": 1e-10, "top_db": 80}
    if truth["preset"] in ANY_BANDS and random.random() < 0.3:
        truth["n_mels"] = pick(random, (40, 64, 80, 128))
    audio = clip.at(settings.get("sample_rate")).audio
    return Case(rephase.analyze(audio, **truth, layout="bins-frames"), "bands", truth)


def changed_preset(clip: Clip, random: Generator, held_out: bool) -> Case:
    """A preset's scale on another bank or STFT, as when a model's code is adapted."""
    truth: Options = {"preset": pick(random, MEL_PRESETS.split())}
    changes: tuple[Options, ...] = (
        {"fmin": pick(random, (30, 60, 150) if held_out else (0, 40, 125))},
        {"fmax": pick(random, (6000, 7500) if held_out else (7000, 7600, 8000))},
        {"sample_rate": pick(random, (16000, 22050, 24000, 32000))},
        {"sample_rate": 22050, "fmin": 55 if held_out else 125, "fmax": 7600},
        dict(zip(("n_fft", "hop", "win_length"), pick(random, MEL_SIZES)[1:], strict=True)),
    )
    truth |= pick(random, changes)
    audio = clip.at(Convention(truth).get("sample_rate")).audio
    return Case(rephase.analyze(audio, **truth, layout="bins-frames"), "bands", truth)


def any_mel(clip: Clip, random: Generator, held_out: bool) -> Case:
    """A bank of random sizes and edges, from librosa. Most are in no list of `identify`'s."""
    rate, n_fft, hop, length = pick(random, MEL_SIZES)
    sizes = {"n_fft": n_fft, "hop": hop, "win_length": length, "window": "hann"}
    bands = pick(random, (40, 64, 64, 80, 80, 80, 80, 96, 100, 128, 128, 128, 160, 256, 72, 90))
    has_edges, is_htk = random.random(2) < (0.5, 0.3)
    edges = ((30, 55, 70, 150), (7000, 7800)) if held_out else ((0, 20, 40, 50, 125), (7600, 8000))
    fmin, fmax = (pick(random, edge) for edge in edges) if has_edges else (0, rate / 2)
    norm: Any = None if is_htk else "slaney"
    bank = librosa.filters.mel(
        sr=rate, n_fft=n_fft, n_mels=bands, fmin=fmin, fmax=fmax, htk=is_htk, norm=norm
    )
    power = pick(random, (1, 2))
    sums = bank @ magnitudes(clip.at(rate).audio, sizes) ** power
    floor = pick(random, (1e-5, 1e-5, 1e-6, 1e-9, 1e-10))
    db = 20 / power * np.log10(np.maximum(sums, floor))
    values, scale = pick(
        random,
        (
            (sums, {"scale": "power" if power == 2 else "magnitude"}),
            *[(np.log(np.maximum(sums, floor)), {"scale": "ln"})] * 2,
            (np.log10(np.maximum(sums, floor)), {"scale": "log10"}),
            (db, {"scale": "db"}),
            (np.maximum(db - db.max(), -80), {"scale": "db"}),
            (np.clip((db + 80) / 100, 0, 1), {"scale": "db", "range": (0, 1)}),
            (_standardized(db, None), {"scale": "db", "affine": (1 / db.std(), 0)}),
        ),
    )
    truth = sizes | scale | {"sample_rate": rate, "n_mels": bands, "fmin": fmin, "fmax": fmax}
    truth |= {"mel_scale": "htk" if is_htk else "slaney", "mel_norm": norm or "none"}
    return Case(values, "bands", truth | {"mel_power": power})


def unsearched_mel(clip: Clip, random: Generator, held_out: bool) -> Case:
    """Bands that were changed in a way that no candidate describes."""
    power = rephase.analyze(clip.audio, n_mels=80, scale="power", sample_rate=clip.rate)
    db = 10 * np.log10(power + 1e-10)
    if held_out:
        ways = (librosa.pcen(power * 2**31), db - db.mean(1, keepdims=True), np.cbrt(power))
    else:
        ways = (_standardized(db, 1), scipy.fft.dct(db, axis=0, norm="ortho")[:40], power**0.2)
    return Case(pick(random, ways), "bands", None)


def constant_q(clip: Clip, random: Generator, held_out: bool) -> Case:
    per_octave, octaves = pick(random, (12, 12, 24, 36)), pick(random, (7, 7, 8))
    transform = librosa.vqt(
        clip.at(22050).audio,
        hop_length=pick(random, (256, 512, 512)),
        n_bins=per_octave * octaves,
        bins_per_octave=per_octave,
        gamma=pick(random, (0, 2)) if held_out else 0,
    )
    return Case(SCALES[pick(random, ("magnitude", "db"))](abs(transform)), "constant-q", None)


def _nepers_per_unit(settings: Convention) -> float:
    """How much the natural log of a magnitude grows with a stored log, or with a value's log."""
    scale, span = settings.get("scale"), settings.get("range")
    power = settings.get("mel_power") or (2 if scale == "power" else 1)
    nepers = {"db": 1 / NEPER, "log10": np.log(10) / power}.get(scale, 1 / power)
    if span:
        nepers *= -settings.get("min_db") / (span[1] - span[0])
    return float(nepers / (settings.get("exponent") or 1) / (settings.get("affine") or (1,))[0])


def _is_log(settings: Convention) -> bool:
    return settings.get("scale") not in ("magnitude", "power")


def _change_logs(case: Case, change: Callable[[Array], Array]) -> Array:
    """Applies a change of the magnitudes' natural logs to the values."""
    settings = Convention(case.truth or {"scale": "db"})
    nepers = _nepers_per_unit(settings)
    if _is_log(settings):
        return change(case.values * nepers) / nepers
    return np.exp(change(np.log(case.values + 1e-20) * nepers) / nepers)


def blurred(case: Case, random: Generator, held_out: bool) -> Array:
    """As a model predicts them."""

    def blur(logs: Array) -> Array:
        if not held_out:
            return np.asarray(scipy.ndimage.gaussian_filter(logs, random.uniform(0.3, 1.2, 2)))
        filters = (scipy.ndimage.uniform_filter, scipy.ndimage.median_filter)
        smooth = pick(random, filters)(logs, pick(random, ((3, 3), (1, 3), (3, 5))))
        share = np.linspace(random.uniform(0.4, 1), 1, len(logs))[:, None]  # more towards the top
        return np.asarray(share * smooth + (1 - share) * logs)

    return _change_logs(case, blur)


def noisy(case: Case, random: Generator, held_out: bool) -> Array:
    shape = case.values.shape
    noise = random.laplace(size=shape) / np.sqrt(2) if held_out else random.standard_normal(shape)
    nepers = random.uniform(0.2, 3) / NEPER
    return _change_logs(case, lambda logs: logs + nepers * noise)


def padded(case: Case, random: Generator, held_out: bool) -> Array:
    frames = int(case.values.shape[1] * random.uniform(0.2, 9))
    before = int(frames * pick(random, (0, 0.5))) if held_out else 0
    value = pick(random, (0, case.values.min()))
    return np.pad(case.values, ((0, 0), (before, frames - before)), constant_values=value)


def quantized(case: Case, random: Generator, held_out: bool) -> Array:
    """In 8 bits or float16; held out, in fewer bits or through JPEG."""

    def quantize(logs: Array) -> Array:
        least = max(logs.min(), logs.max() - 100 / NEPER)
        top = pick(random, (31, 63, 255)) if held_out else 255
        step = max(logs.max() - least, 1e-9) / top
        levels = np.round(np.maximum(logs - least, 0) / step).astype("u1")
        if held_out and top == 255:
            file = io.BytesIO()
            PIL.Image.fromarray(levels).save(file, "JPEG", quality=90)
            levels = np.asarray(PIL.Image.open(file))
        return np.asarray(least + step * levels)

    if not held_out and random.random() < 0.3:
        return np.minimum(case.values, np.finfo("f2").max).astype("f2")
    return _change_logs(case, quantize)


FLAWS = {"blurred": blurred, "padded": padded, "noisy": noisy, "quantised": quantized}


def make(clips: list[Clip], seed: int, convention: str, flaw: str, held_out: bool) -> Case:
    """`convention` is a key of `makers` below, and `flaw` one of FLAWS or ""."""
    random = np.random.default_rng([seed, held_out])
    clip = excerpt(clips, random, random.uniform(2, 5))
    makers: dict[str, Callable[[], Case]] = {
        "linear": lambda: linear(clip, random),
        "any hop": lambda: linear(clip, random, any_hop=True),
        "rarer linear": lambda: rarer_linear(clip, random),
        "unsearched linear": lambda: unsearched_linear(clip, random, held_out),
        "mel preset": lambda: mel_preset(clip, random),
        "changed preset": lambda: changed_preset(clip, random, held_out),
        "any mel": lambda: any_mel(clip, random, held_out),
        "unsearched mel": lambda: unsearched_mel(clip, random, held_out),
        "constant-q": lambda: constant_q(clip, random, held_out),
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of empty mel bands, and of windows longer than the clip
        case = makers[convention]()
    if flaw:
        case = replace(case, values=FLAWS[flaw](case, random, held_out))
    frames_first_share = 0.35
    if convention == "mel preset":  # a model's own features mostly keep its layout
        frames_first_share = 0.85 if Convention(case.truth or {}).frames_first else 0.15
    if random.random() < frames_first_share:
        return replace(case, values=case.values.T, frames_first=True)
    return case


def _band_centers(settings: Convention) -> Array:
    """In cycles a sample."""
    rate = settings.get("mel_rate") or settings.get("sample_rate")
    edges = librosa.mel_frequencies(
        settings.get("n_mels") + 2,
        fmin=settings.get("fmin"),
        fmax=settings.get("fmax") or rate / 2,
        htk=settings.get("mel_scale") != "slaney",
    )
    return np.asarray(edges[1:-1] / rate)


def _same_bank(found: Convention, truth: Convention) -> bool:
    """Whether no band lies more than a third of their spacing from its true place."""
    if not found.get("n_mels") or not truth.get("n_mels"):
        return found.get("n_mels") == truth.get("n_mels")
    if any(found.get(name) != truth.get(name) for name in ("n_mels", "mel_norm")):
        return False
    if (found.get("mel_power") or 1) != (truth.get("mel_power") or 1):
        return False
    ours, true = _band_centers(found), _band_centers(truth)
    return bool(np.all(abs(ours - true) < np.gradient(true) / 3))


def is_right(options: Options, case: Case, slack: float = 0) -> bool:
    """Whether a candidate decodes the case as its truth does, but for the level and the padding.

    The hop and the window's length must be exact, unless `slack` allows them that share. A span of
    decibels may be 6% off.
    """
    if case.truth is None:
        return False
    found, truth = Convention(options, case.values.shape), Convention(case.truth)
    names = ("n_fft", "drop", "sides", "preemphasis")
    windows = {one.get("window").replace("sqrt-hann", "sine") for one in (found, truth)}
    is_log1p = {one.get("scale") == "log1p" for one in (found, truth)}
    return (
        found.frames_first == case.frames_first
        and all(found.get(name) == truth.get(name) for name in names)
        and all(abs(found.get(n) / truth.get(n) - 1) <= slack for n in ("hop", "win_length"))
        and len(windows) == 1
        and _is_log(found) == _is_log(truth)
        and (len(is_log1p) == 1 or case.rows == "bands")
        and abs(_nepers_per_unit(found) / _nepers_per_unit(truth) - 1) < 0.06 + slack
        and _same_bank(found, truth)
    )
