"""The quality ceiling, the stereo image, a given phase, the fill above mel bands, a clip's ends."""

from __future__ import annotations

from itertools import product
from pathlib import Path
from typing import Any

import builds
import librosa
import numpy as np
import rephase
import soundfile
from corpus import Array, Clip, Corpus, Geometry, convergence_db
from page import Page, verdict
from peers import with_lws
from timing import Batch, fastest, process, warm

RECIPES = ("fast", "default", "best", "max")
# The corpus is mono and at 16 kHz, so these come from Debian's packages.
SONGS = ("/usr/share/games/fretsonfire/data/songs", "/usr/share/games/frozen-bubble/snd")
WORDS = "/usr/share/ktuberling/sounds"
G = Geometry()


def _magnitudes(audio: Array) -> Array:
    """(..., bins, frames)"""
    return np.array([_magnitudes(one) for one in audio]) if audio.ndim > 1 else abs(G.stft(audio))


def ceiling(corpus: Corpus, page: Page) -> None:
    clips = G.trimmed(corpus.clips)
    arrays = [_magnitudes(clip.audio) for clip in clips]
    batch = Batch(page.scratch, clips, arrays, frames=1)
    release = builds.of_commit(builds.RELEASE)
    lines = {
        f"`best` of {release.name}": ("best", release.cli),
        "`best`": ("best", None),
        "`max`": ("max", None),
    }
    slow, outputs = warm(with_lws(G, mode="music"), arrays)
    results = {"lws music": (slow, corpus.score(G, clips, outputs))}
    jobs = [
        process(batch.source, batch.target, f"--threads 1 --quality {quality}", cli)
        for quality, cli in lines.values()
    ]
    times = fastest(*jobs[:2], runs=5)
    for index, name in enumerate(lines):
        seconds = min(fastest(jobs[index], runs=1) + times[index : index + 1])
        results[name] = (1e6 * seconds / batch.frames, corpus.score(G, clips, batch.outputs()))
    page.add("## `best` and `max`")  # the other two rows are in the first table
    page.table(
        ["solver", "SC", "LSD", "PESQ", "STOI", "µs a frame"],
        ([name, *score.cells(), f"{time:.0f}"] for name, (time, score) in [*results.items()][1::2]),
    )
    music, old, best, top = results.values()
    for name, ours, theirs, gain, ratio in (("max", top, music, 12, 3), ("best", best, old, 1, 1)):
        better, cost = theirs[1].sc - ours[1].sc, ours[0] / theirs[0]
        page.add(
            f"`{name}` is {better:.1f} dB better than {'lws music' if gain > 1 else 'it was'} in"
            f" {cost:.2f} times the time."
            f" {verdict(better >= gain and cost <= ratio, f'{gain} dB in {ratio}x')}."
        )


def _songs() -> list[tuple[str, Array, int]]:
    """Eight seconds from the middle of each, as (2, samples)."""
    songs = []
    for path in sorted(path for folder in SONGS for path in Path(folder).rglob("*.ogg")):
        about = soundfile.info(path)
        if about.channels == 2 and about.duration > 60 and path.stem != "guitar":
            count = 8 * about.samplerate // G.hop * G.hop
            audio, rate = soundfile.read(path, count, about.frames // 2, dtype="float32")
            songs.append((path.parent.name if path.stem == "song" else path.stem, audio.T, rate))
    return songs


def _link_row(name: str, audio: Array, quality: str) -> tuple[list[Any], float, float]:
    """Also how far the correlation is off, and by how much SC is worse than without a link."""
    S = _magnitudes(audio)
    outputs = [rephase.invert(S, quality=quality, link=link) for link in ("off", "auto")]
    true, *found = (np.corrcoef(y)[0, 1] for y in (audio, *outputs))
    off, auto = (convergence_db(_magnitudes(y), S) for y in outputs)
    cells = [name, *(f"{x:.2f}" for x in (true, *found, off, auto))]
    return cells, abs(found[1] - true), auto - off


def stereo(corpus: Corpus, page: Page) -> None:
    songs = _songs()
    length = min(len(clip.audio) for clip in corpus.clips) // G.hop * G.hop
    mono = [clip.audio[:length] / clip.audio[:length].std() for clip in corpus.clips]
    pairs = [np.array([a, b]) for a, b in zip(mono, mono[1:] + mono[:1], strict=True)]
    rows = [_link_row(name, audio, "default") for name, audio, _ in songs]
    best = [_link_row(name, audio[:, : 400 * G.hop], "best") for name, audio, _ in songs]
    lost = max(_link_row("", pair, "default")[2] for pair in pairs)
    clips = [Clip(name, audio[0], rate) for name, audio, rate in songs]
    batch = Batch(page.scratch, clips, [_magnitudes(song[1]) for song in songs], frames=1)
    flags = (f"--threads 1 --link {link}" for link in ("off", "auto"))
    off, auto = fastest(*(process(batch.source, batch.target, words) for words in flags), runs=9)
    page.add("## Stereo")
    page.add(
        """`default` on 8 s of each song at 44.1 kHz in Debian's fretsonfire-songs-muldjord,
        fretsonfire-songs-sectoid and frozen-bubble-data, whose copyright files have the credits."""
    )
    head = ["song", "correlation", "with `off`", "with `auto`", "SC, `off`", "SC, `auto`"]
    page.table(head, (row[0] for row in rows))
    for name, results in (("`default`", rows), ("`best`, on the first 2.3 s", best)):
        errors, losses = np.array([row[1:] for row in results]).T
        page.add(
            f"With {name}, the correlation is off by at most {errors.max():.2f}"
            f" ({verdict(errors.max() <= 0.15, '0.15')}). SC changes by {losses.mean():+.2f} dB on"
            f" average ({verdict(losses.mean() <= 0, 'no worse')}), and is worse for"
            f" {(losses > 0).sum()} of {len(losses)} songs, by at most {max(losses.max(), 0):.2f}."
        )
    page.add(
        f"On pairs of the corpus's clips, which are unrelated, `auto` changes SC by at worst"
        f" {lost:+.2f} dB ({verdict(lost <= 0.5, '+0.5')}). On the songs it takes {auto / off:.2f}"
        f" times as long as `off` ({verdict(auto <= 1.6 * off, '1.6')})."
    )


def _sdr(found: Array, true: Array) -> Array:
    """Scale-invariant, in dB, for each signal."""
    found, true = found.astype("f8"), true.astype("f8")
    fitted = true * (found * true).sum(-1, keepdims=True) / (true**2).sum(-1, keepdims=True)
    return np.asarray(10 * np.log10((fitted**2).sum(-1) / ((found - fitted) ** 2).sum(-1)))


def phase(corpus: Corpus, page: Page) -> None:
    length = min(250, *(len(clip.audio) // G.hop for clip in corpus.clips)) * G.hop
    middles = [clip.audio[(len(clip.audio) - length) // 2 :][:length] for clip in corpus.clips]
    mono = np.array([0.1 * audio / audio.std() for audio in middles])
    sources = np.array([mono, np.roll(mono, 1, axis=0)])
    mixed = np.array([G.stft(mixture) for mixture in sources.sum(0)])
    true = _magnitudes(sources)
    noise = np.random.default_rng(0).standard_normal(true.shape)
    kinds = [true, abs(mixed) * true**2 / (true**2).sum(0), true * 10 ** (noise / 10)]
    spectra = (A * np.exp(1j * np.angle(mixed)) for A in kinds)
    plain = np.array([_sdr(librosa.istft(H, hop_length=G.hop), sources) for H in spectra])
    exact = np.array([G.stft(audio) for audio in mono])
    rows = [["plain synthesis", *(f"{x.mean():.1f}" for x in plain), "", ""]]
    for name in (*RECIPES, "--mixture"):
        given: dict[str, Any] = {"quality": name, "init": mixed}
        given = given if name in RECIPES else {"mixture": sources.sum(0)}
        found = np.array([_sdr(rephase.invert(A, **given), sources) for A in kinds])
        gains = (found - plain).mean(axis=(1, 2))
        cells = [
            f"{x.mean():.1f} ({(x - p).min():+.1f})" for x, p in zip(found, plain, strict=True)
        ]
        if name in RECIPES:
            back = _sdr(rephase.invert(exact, init="input", quality=name), mono).min()
            met = gains[0] >= 4 and gains.min() >= 0 and back > 80
            rows.append([f"`{name}`", *cells, f"{back:.0f}", verdict(met, "+4, +0, +0, 80")])
        else:
            met = found[0].mean() >= 40 and gains.min() > 0
            rows.append([f"`{name}`", *cells, "", verdict(met, "40, +0, +0")])
    page.add("## From a mixture's phase")
    page.add(
        """The middle 4 s of each clip is mixed with the next clip's, equally loud. Each cell is the
        sources' mean SI-SDR in dB, and in brackets the least gain of any over plain synthesis."""
    )
    head = ["true magnitudes", "Wiener-masked", "with 2 dB of noise", "an exact STFT", "target"]
    page.table(["", *head], rows)


def _words() -> list[Array]:
    """Up to 10 s for each language that has them at 44.1 kHz or more, at 22.05 kHz."""
    voices = []
    for folder in sorted(path for path in Path(WORDS).iterdir() if path.is_dir()):
        words = [soundfile.read(path, always_2d=True) for path in sorted(folder.iterdir())[:20]]
        wide = [
            Clip("", y.mean(axis=1), rate).at(22050).audio for y, rate in words if rate >= 44100
        ]
        voices += [np.hstack(wide)[:220500]] if len(wide) >= 10 else []
    return voices


def fill(corpus: Corpus, page: Page) -> None:
    def high_db(audio: Array) -> float:
        return float(10 * np.log10((_magnitudes(audio)[373:] ** 2).sum()))

    music = [Clip("", audio.mean(axis=0), rate).at(22050).audio for _, audio, rate in _songs()]
    rows = []
    for name, clips in (("words", _words()), ("songs", music)):
        bands = [rephase.analyze(audio, preset="hifigan") for audio in clips]
        outputs = (rephase.invert(bands, preset="hifigan", fill=fill) for fill in ("none", "auto"))
        none, auto = np.array([[*map(high_db, ys)] for ys in outputs]) - [*map(high_db, clips)]
        cells = [f"{none.mean():+.1f}", f"{auto.mean():+.1f}", f"{abs(auto).mean():.1f}"]
        target = verdict(abs(auto).mean() <= 6, "6")
        rows.append([name, len(clips), *cells, f"{auto.min():+.1f} to {auto.max():+.1f}", target])
    silence = rephase.analyze(np.zeros(22050), preset="hifigan")
    empty, filled = (rephase.invert(silence, preset="hifigan", fill=x) for x in ("none", "auto"))
    page.add("## Above 8 kHz with `--preset hifigan`")
    page.add(
        """The energy there over the original's, in dB, at 22.05 kHz. The words are those of
        Debian's ktuberling-data, with a clip for each language, and the songs are as above."""
    )
    page.table(["audio", "clips", "`none`", "`auto`", "mean distance", "range", "target"], rows)
    page.add(verdict(abs(filled - empty).max() < 1e-9, "Digital silence gets no fill"))


def ends(corpus: Corpus, page: Page) -> None:
    random = np.random.default_rng(0)
    wholes = [(clip.audio, _magnitudes(clip.audio)) for clip in G.trimmed(corpus.clips)]
    gaps: dict[tuple[str, int], list[float]] = {}
    for quality, (audio, S) in product(RECIPES[:3], wholes):
        error = ((_magnitudes(rephase.invert(S, quality=quality)) - S) ** 2).sum(axis=0)
        energy = (S**2).sum(axis=0)
        loud = energy > 0.3 * energy.mean()
        for seconds in (1, 2, 3):
            hops = seconds * 16000 // G.hop
            starts = np.flatnonzero(loud[:-hops] & loud[hops:])
            for first in random.choice(starts, 12 if len(starts) else 0):
                part = _magnitudes(audio[first * G.hop : (first + hops) * G.hop])
                alone = convergence_db(_magnitudes(rephase.invert(part, quality=quality)), part)
                span = slice(first, first + hops + 1)
                inside = 10 * np.log10(error[span].sum() / energy[span].sum())
                gaps.setdefault((quality, seconds), []).append(alone - inside)
    rows = []
    for quality in RECIPES[:3]:
        means = [float(np.mean(gaps[quality, seconds])) for seconds in (1, 2, 3)]
        cells = [f"{x:+.2f}" for x in means]
        rows.append([f"`{quality}`", *cells, verdict(max(means) <= 0.3, "+0.3")])
    page.add("## Clips cut in mid-sound")
    page.add(
        """The mean SC of a clip, less that of the same frames solved inside their recording, in dB.
        Each recording gives 12 clips of each length, both of whose ends are loud."""
    )
    page.table(["recipe", "1 s", "2 s", "3 s", "target"], rows)


SECTIONS = [ceiling, stereo, phase, fill, ends]
