"""How mel bands come to sound, by models that predict what listeners would say and understand.

No listener is involved. Distill-MOS predicts a mean opinion score from 1 to 5, and needs no
original, so it can also judge mels that a model predicted.
"""

from __future__ import annotations

import contextlib
import functools
import io
import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import builds
import librosa
import numpy as np
import rephase
import scipy.ndimage
import soundfile
from builds import Build
from corpus import USUAL, Array, Clip, Corpus, Geometry, Score, convergence_db
from page import Page, verdict
from sound import WORDS
from timing import Batch, fastest, process

RATE = 16000
G = Geometry()
BANK = librosa.filters.mel(sr=RATE, n_fft=G.n_fft, n_mels=80)
FLAGS = f"--mel --sample-rate {RATE}"
OPINION_SAMPLES = 122880  # Distill-MOS's own length. It takes longer clips in overlapping pieces.

# What --predicted names: files of mels that a model made, each with the flags to read it by.
PREDICTED: list[tuple[str, str]] = []


@functools.cache
def _opinion_model() -> Any:
    import distillmos

    with contextlib.redirect_stdout(io.StringIO()):
        return distillmos.ConvTransformerSQAModel().eval()


def _opinion(outputs: list[Array]) -> float:
    """The mean Distill-MOS, for audio at 16 kHz."""
    import torch

    with torch.no_grad():
        scores = [_opinion_model()(torch.tensor(y[None]).float()).item() for y in outputs]
    return float(np.mean(scores))


def _bands(audio: Array) -> Array:
    return np.asarray(BANK @ abs(G.stft(audio)))


def _blurred(bands: Array) -> Array:
    """Smoother in time and across the bands, as a model's prediction is."""
    weights = np.outer([0.15, 0.7, 0.15], [0.25, 0.5, 0.25])
    return np.asarray(np.exp(scipy.ndimage.convolve(np.log(bands + 1e-9), weights, mode="nearest")))


def _read_at_16k(path: Path) -> Array:
    """Through a steep filter. Distill-MOS would rate a gentle one's aliases up to 0.9 higher."""
    audio, rate = soundfile.read(path, dtype="float32")
    return np.asarray(librosa.resample(audio, orig_sr=rate, target_sr=RATE, res_type="soxr_hq"))


def _invert(page: Page, arrays: list[Array], flags: str, build: Build | None) -> list[Array]:
    """Through the command, one file at a time, since a stream takes no more. At 16 kHz."""
    outputs = []
    source, target = page.scratch / "mel.npy", page.scratch / "mel.wav"
    for array in arrays:
        np.save(source, array)
        process(source, target, flags, build.cli if build else None)()
        outputs.append(_read_at_16k(target))
    return outputs


@dataclass(frozen=True)
class Heard:
    opinion: float
    score: Score
    bands_db: float

    def cells(self) -> list[str]:
        return [f"{self.opinion:.2f}", f"{self.score.pesq:.2f}", f"{self.score.stoi:.3f}"]


class Speech:
    """The corpus's speech with its 80 bands, as they are and blurred."""

    def __init__(self, corpus: Corpus, page: Page) -> None:
        self._corpus, self._page = corpus, page
        self.clips = G.trimmed([clip.at(RATE) for clip in corpus.speech])
        self.clean = [_bands(clip.audio) for clip in self.clips]
        self.blurred = [_blurred(bands) for bands in self.clean]

    def judge(self, arrays: list[Array], outputs: list[Array]) -> Heard:
        pairs = zip(outputs, arrays, strict=True)
        bands_db = float(np.mean([convergence_db(_bands(y), bands) for y, bands in pairs]))
        return Heard(_opinion(outputs), self._corpus.score(G, self.clips, outputs), bands_db)

    def hear(self, arrays: list[Array], flags: str = "", build: Build | None = None) -> Heard:
        return self.judge(arrays, _invert(self._page, arrays, f"{FLAGS} {flags}", build))


def opinions(corpus: Corpus, page: Page) -> None:
    speech = Speech(corpus, page)
    options: dict[str, Any] = {"sr": RATE, "n_fft": G.n_fft, "hop_length": G.hop, "power": 1}
    rows = []
    for flags in ("librosa", "--init pghi", "--quality fast", "", "--quality best", "--stream"):
        row = [f"`{flags or '--quality default'}`"]
        for arrays in (speech.clean, speech.blurred):
            if flags == "librosa":
                outputs = [librosa.feature.inverse.mel_to_audio(M, **options) for M in arrays]
                row += speech.judge(arrays, outputs).cells()
            else:
                row += speech.hear(arrays, flags).cells()
        rows.append(row)
    page.add("## How 80 mel bands of speech sound")
    page.add(
        f"""Distill-MOS is a model's prediction of listeners' scores, not a listening test. It gives
        the recordings themselves {_opinion([clip.audio for clip in speech.clips]):.2f}. Models
        predict smoother bands than an analysis has. For the last three columns, the logs are
        therefore blurred by [¼ ½ ¼] in time and by [.15 .7 .15] across the bands."""
    )
    page.table(["", "Distill-MOS", "PESQ", "STOI", "blurred: Distill-MOS", "PESQ", "STOI"], rows)


def _time_ratio(batch: Batch, flags: str, other: Build) -> float:
    """This tree's time over the other's: the median of alternating rounds."""
    words = f"{FLAGS} --threads 1 {flags}"
    jobs = [process(batch.source, batch.target, words, cli) for cli in (None, other.cli)]
    return float(
        np.median([now / then for now, then in (fastest(*jobs, runs=1) for _ in range(9))])
    )


def mel_targets(corpus: Corpus, page: Page) -> None:
    other = builds.other()
    speech = Speech(corpus, page)
    rows = []
    heard = {}
    # Each case has its bands, its flags, and the least Distill-MOS, PESQ and STOI to reach.
    cases = {
        "`default`": (speech.clean, "", (4.2, 3.5, 0.973)),
        "`default`, blurred": (speech.blurred, "", (3.95, 2.5, 0)),
        "`fast`": (speech.clean, "--quality fast", (3.95, 0, 0)),
        "`best`": (speech.clean, "--quality best", (4.25, 3.6, 0)),
        "a stream": (speech.clean, "--stream", (0, 0, 0)),
    }
    for name, (arrays, flags, least) in cases.items():
        then, now = (speech.hear(arrays, flags, build) for build in (other, None))
        heard[name] = now
        met = np.all(np.array([now.opinion, now.score.pesq, now.score.stoi]) >= least)
        target = " / ".join(f"{value:g}" for value in least if value)
        cells = [" / ".join(x.cells()) + f", {x.bands_db:.1f} dB" for x in (then, now)]
        rows.append([name, *cells, verdict(met, target) if target else ""])
    page.add(f"## The sound of 80 mel bands beside commit {other.name}")
    page.add("Each cell has Distill-MOS / PESQ / STOI, and the SC of the bands.")
    page.table(["", other.name, "this tree", "target"], rows)
    loss = heard["`default`"].score.pesq - heard["a stream"].score.pesq
    page.add(
        f"""{verdict(heard["`default`"].bands_db <= -30, "The bands' SC at -30 dB")}. A stream loses
        {loss:.2f} of PESQ ({verdict(loss <= 0.15, "0.15")})."""
    )

    music = G.trimmed([clip.at(RATE) for clip in corpus.music])
    means = []
    for build in (other, None):
        outputs = _invert(page, [_bands(clip.audio) for clip in music], FLAGS, build)
        pairs = zip(outputs, music, strict=True)
        means.append(
            np.mean([convergence_db(abs(G.stft(y)), abs(G.stft(c.audio))) for y, c in pairs])
        )
    page.add(
        f"On the music, the SC of the true bins goes from {means[0]:.1f} to {means[1]:.1f} dB"
        f" ({verdict(means[1] < means[0], 'better')})."
    )


def mel_times(corpus: Corpus, page: Page) -> None:
    other = builds.other()
    speech = Speech(corpus, page)
    batch = Batch(page.scratch, speech.clips, speech.clean, frames=8000)
    limits = {"": 2 if rephase.cpu_isa() == "avx512" else 2.5, "--quality fast": 1.15}
    if rephase.cpu_isa() == "avx512":
        limits["--isa avx2"] = 2.5
    rows = []
    for flags, limit in limits.items():
        ratio = _time_ratio(batch, flags, other)
        name = f"`{flags or '--quality default'}`"
        rows.append([name, f"{ratio:.2f}", verdict(ratio <= limit, f"{limit:g}")])
    page.add(f"## The time for 80 mel bands beside commit {other.name}")
    page.table(["", "time over that commit's", "target"], rows)


def mel_presets(corpus: Corpus, page: Page) -> None:
    other = builds.other()
    clips = [Clip(c.name, c.at(RATE).audio[:OPINION_SAMPLES], RATE) for c in corpus.speech]
    rows = []
    for entry in json.loads(builds.run(builds.ours().cli, "presets", "--json"))["presets"]:
        preset, flags = entry["name"], entry["flags"]
        if "--n-mels" not in flags:
            continue
        rate = int(flags[flags.index("--sample-rate") + 1])
        arrays = [rephase.analyze(clip.at(rate).audio, preset=preset) for clip in clips]
        results = []
        for build in (other, None):
            outputs = _invert(page, arrays, f"--preset {preset}", build)
            outputs = [
                np.pad(y, (0, OPINION_SAMPLES))[: len(c.audio)]
                for y, c in zip(outputs, clips, strict=True)
            ]
            results.append((_opinion(outputs), corpus.score(G, clips, outputs).pesq))
        then, now = np.round(results, 2)
        cells = [f"{a:.2f} to {b:.2f}" for a, b in zip(then, now, strict=True)]
        rows.append([f"`{preset}`", *cells, verdict(np.all(now >= then), "no worse")])
    page.add(f"## The mel presets beside commit {other.name}")
    page.add(f"`default`, on the first {OPINION_SAMPLES / RATE:.1f} s of each clip of speech.")
    page.table(["preset", "Distill-MOS", "PESQ", "target"], rows)


def _languages() -> list[Clip]:
    """One clip of single words for each language that has enough of them."""
    clips = []
    for folder in sorted(path for path in Path(WORDS).iterdir() if path.is_dir()):
        words = [soundfile.read(path, always_2d=True) for path in sorted(folder.iterdir())[:20]]
        wide = [Clip("", y.mean(axis=1), rate).at(RATE).audio for y, rate in words if rate >= RATE]
        is_repeat = "@" in folder.name  # such as sr@latin, which has the recordings of sr
        if sum(map(len, wide)) >= OPINION_SAMPLES and not is_repeat:
            clips.append(Clip(folder.name, np.hstack(wide)[:OPINION_SAMPLES], RATE))
    return clips


@functools.cache
def _recognizer() -> Any:
    from transformers import pipeline

    return pipeline("automatic-speech-recognition", "openai/whisper-base", device="cpu")


def transcribe(audio: Array) -> list[str]:
    """The words in at most 30 s of English at 16 kHz."""
    how = {"language": "english", "num_beams": 1}
    text = _recognizer()(audio[: 30 * RATE], generate_kwargs=how)["text"]
    return re.findall(r"[a-z0-9']+", text.lower())


def word_errors(found: list[str], wanted: list[str]) -> int:
    """The fewest substitutions, insertions and deletions that turn one into the other."""
    costs = list(range(len(wanted) + 1))
    for count, word in enumerate(found, 1):
        before, costs = costs, [count]
        for index, true in enumerate(wanted):
            costs.append(min(before[index] + (word != true), before[index + 1] + 1, costs[-1] + 1))
    return costs[-1]


def mel_voices(corpus: Corpus, page: Page) -> None:
    from pesq import pesq

    other = builds.other()
    reader = np.hstack([soundfile.read(path)[0] for path in sorted(Path(USUAL).glob("*.wav"))])
    reading = G.trimmed([Clip("", reader.astype("f4"), RATE)])
    languages = _languages()
    spoken = Speech(corpus, page).clips + reading
    texts = [transcribe(clip.audio) for clip in spoken]
    rows, error_rows = [], []
    for kind, prepare in (("as analysed", np.asarray), ("blurred", _blurred)):
        for name, clips in (("a LibriVox reader", reading), ("words", languages)):
            arrays = [prepare(_bands(clip.audio)) for clip in clips]
            scores = []
            for build in (other, None):
                pairs = zip(clips, _invert(page, arrays, FLAGS, build), strict=True)
                scores.append([(_opinion([y]), pesq(RATE, c.audio, y, "wb")) for c, y in pairs])
            means, wins = np.mean(scores, axis=1).T, np.greater(scores[1], scores[0]).sum(axis=0)
            cells = [
                f"{then:.2f} to {now:.2f} ({count} of {len(clips)} gain)"
                for (then, now), count in zip(means, wins, strict=True)
            ]
            rows.append([f"{name}, {kind}", *cells])
        arrays = [prepare(_bands(clip.audio)) for clip in spoken]
        errors = [
            sum(map(word_errors, map(transcribe, _invert(page, arrays, FLAGS, build)), texts))
            for build in (other, None)
        ]
        error_rows.append([kind, *errors, verdict(errors[1] <= errors[0], "no more")])
    page.add(f"## Other voices, and recognition, beside commit {other.name}")
    page.add(
        f"""Nothing was tuned on these voices. The reader is from Debian's pocketsphinx-testdata.
        The words are from its ktuberling-data, in these languages:
        {", ".join(clip.name for clip in languages)}."""
    )
    page.table(["", "Distill-MOS", "PESQ"], rows)
    page.add(
        f"""The word errors of openai/whisper-base on the corpus's speech and that reader, against
        the {sum(map(len, texts))} words that it finds in the recordings themselves:"""
    )
    page.table(["bands", other.name, "this tree", "target"], error_rows)


def mel_predictions(corpus: Corpus, page: Page) -> None:
    other = builds.other()
    target = page.scratch / "predicted.wav"
    rows = []
    for path, flags in PREDICTED:
        rows.append([f"`{Path(path).name}`"])
        for build in (other, builds.ours()):
            process(Path(path), target, flags, build.cli)()
            rows[-1].append(f"{_opinion([_read_at_16k(target)]):.2f}")
    if rows:
        page.add(f"## Mels that models predicted, beside commit {other.name}")
        page.table(["Distill-MOS of", other.name, "this tree"], rows)


AGAINST = [mel_targets, mel_presets, mel_voices, mel_predictions]
