"""Time-scaling and pitch shifting, beside Rubber Band, Signalsmith Stretch and librosa."""

from __future__ import annotations

import os
import subprocess
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from itertools import product
from pathlib import Path

import librosa
import numpy as np
import python_stretch
import rephase
import soundfile
from corpus import Array, Corpus, convergence_db
from page import Page, verdict
from scores import Score, fitted
from timing import fastest, seconds_and_megabytes

SPEEDS, RATES, SEEDS = (0.5, 0.7, 1.4, 2), (16000, 44100), range(100, 108)
PEERS = ("Rubber Band", "Signalsmith", "librosa")
SONGS = Path("/usr/share/games/fretsonfire/data/songs")
# From audio (samples,) or (channels, samples), the speed and the rate.
Stretch = Callable[[Array, float, int], Array]


def _lines(folder: Path, speed: float) -> dict[str, list[str]]:
    source, target = str(folder / "in.wav"), str(folder / "out.wav")
    ours = [os.environ["REPHASE_CLI"], "stretch", source, "-o", target, "--format", "float"]
    return {
        "rephase": [*ours, "--speed", str(speed), "--threads", "1"],
        "Rubber Band": [
            "rubberband",
            "-q",
            "--fine",
            "--ignore-clipping",
            "-T",
            str(speed),
            source,
            target,
        ],
    }


def _by_command(folder: Path, name: str, audio: Array, speed: float, rate: int) -> Array:
    soundfile.write(folder / "in.wav", audio.T / 2, rate, "FLOAT")  # Rubber Band clips at 1
    subprocess.run(_lines(folder, speed)[name], check=True, capture_output=True)
    return np.asarray(2 * soundfile.read(folder / "out.wav", dtype="float32")[0].T)


def _signalsmith(audio: Array, speed: float, rate: int) -> Array:
    channels = np.ascontiguousarray(np.atleast_2d(audio))
    stretcher = python_stretch.Signalsmith.Stretch()
    stretcher.preset(len(channels), rate)
    stretcher.timeFactor = speed
    return np.asarray(stretcher.process(channels)).reshape(*audio.shape[:-1], -1)


def _streamed(audio: Array, speed: float, rate: int) -> Array:
    stretcher = rephase.Stretcher(speed, sr=rate, channels=len(np.atleast_2d(audio)))
    return np.hstack([stretcher.push(audio), stretcher.flush()])


def _stretchers(page: Page) -> dict[str, Stretch]:
    return {
        "rephase": partial(_by_command, page.scratch, "rephase"),
        "rephase, streamed": _streamed,
        "Rubber Band": partial(_by_command, page.scratch, "Rubber Band"),
        "Signalsmith": _signalsmith,
        "librosa": lambda audio, speed, _: librosa.effects.time_stretch(audio, rate=speed),
    }


def stretch_scores(corpus: Corpus, page: Page) -> None:
    stretchers = _stretchers(page)
    rows = []
    for rate, speed in product(RATES, SPEEDS):
        results: dict[str, list[tuple[float, float]]] = {}
        for score in (Score(seed, rate) for seed in SEEDS):
            audio, truth = score.render(), score.render(speed)
            outputs = {name: stretch(audio, speed, rate) for name, stretch in stretchers.items()}
            outputs["other phases"] = score.render(speed, take=1)
            for name, y in outputs.items():
                results.setdefault(name, []).append(
                    (score.tones_db(y, truth), score.hit_ms(y, speed))
                )
        means = {name: np.mean(each, axis=0) for name, each in results.items()}
        tones, hits = means["rephase"] - np.min([means[name] for name in PEERS], axis=0)
        cells = [f"{db:.1f} / {ms:.1f}" for db, ms in means.values()]
        targets = [verdict(tones <= -2, f"{tones:+.1f} dB"), verdict(hits <= 1, f"{hits:+.1f} ms")]
        rows.append([f"{rate / 1000:g}", speed, *cells, *targets])
    rubberband = subprocess.run(["rubberband", "--version"], capture_output=True, text=True)
    page.add("## Time-scaling of scores whose true answer is known")
    page.add(f"""
        Means over {len(SEEDS)} seeded scores (`tools/bench/scores.py`), other than those that the
        method was tuned on. Each cell is the tones' error in dB (the SC against the score rendered
        at the new tempo, under a window of 186 ms) / the time that holds 90% of a hit, in ms.
        "Other phases" is that true rendering with its notes' starting phases drawn again: a perfect
        result that has lost only those. The peers are Rubber Band
        {(rubberband.stdout + rubberband.stderr).strip()} with `--fine`, python-stretch
        {version("python-stretch")} and librosa, at their defaults. The targets are against the best
        of them: tones 2 dB lower, and hits at most 1 ms longer.
    """)
    page.table(["kHz", "speed", *results, "tones", "hits"], rows)


def _tone_errors(audio: Array, rate: int, pitch: float) -> tuple[float, float]:
    """Cents from that pitch, and dB from an amplitude of 0.5, in the middle half."""
    middle = audio[len(audio) // 4 : -len(audio) // 4].astype("f8")
    window, size = np.hanning(len(middle)), 1 << 20
    spectrum = abs(np.fft.rfft(middle * window, size))
    peak = spectrum.argmax()
    below, at, above = np.log(spectrum[peak - 1 : peak + 2])
    found = (peak + (below - above) / (below - 2 * at + above) / 2) * rate / size
    return 1200 * np.log2(found / pitch), 10 * np.log10(np.average(middle**2, weights=window) * 8)


def stretch_tones(corpus: Corpus, page: Page) -> None:
    changes = [(speed, 0.0) for speed in SPEEDS]
    changes += product((1, 0.7, 2), (-12, -5, 0.3, 7, 12))
    rows = []
    for rate in RATES:
        errors = []
        for hertz, (speed, semitones) in product(
            (41, 55, 110, 440, 1234.5, 3000, 7500, 8000), changes
        ):
            shifted = hertz * 2 ** (semitones / 12)
            if max(hertz, shifted) < 0.475 * rate:
                tone = 0.5 * np.sin(2 * np.pi * hertz * np.arange(3 * rate) / rate)
                out = rephase.stretch(tone, speed, pitch=semitones, sr=rate)
                errors.append(_tone_errors(out, rate, shifted))
        cents, db = abs(np.array(errors)).max(axis=0)
        target = verdict(cents <= 2 and db <= 0.5, "2 cents, 0.5 dB")
        rows.append([f"{rate / 1000:g}", len(errors), f"{cents:.2f}", f"{db:.2f}", target])
    page.add("## Steady tones, stretched and shifted")
    page.add("""
        From 41 Hz to 8 kHz, at speeds from 0.5 to 2 and shifts from -12 to +12 semitones, as far as
        the tone stays under 95% of half the rate.
    """)
    page.table(["kHz", "cases", "worst pitch, cents", "worst level, dB", "target"], rows)


def _mel_distances(got: Array, wanted: Array, rate: int) -> tuple[float, float]:
    size = round(0.064 * rate)
    ours, true = (
        librosa.feature.melspectrogram(y=y, sr=rate, n_fft=size, hop_length=size // 4, n_mels=80)
        for y in (fitted(got, len(wanted)), wanted)
    )
    floor = 1e-8 * true.max()
    db = abs(10 * np.log10((ours + floor) / (true + floor))).mean()
    return db, convergence_db(ours**0.5, true**0.5)


def _songs() -> list[tuple[Array, int]]:
    """Ten seconds of each, as (channels, samples)."""
    excerpts = []
    for path in sorted(SONGS.rglob("song.ogg")):
        rate = soundfile.info(path).samplerate
        excerpts.append((soundfile.read(path, 10 * rate, 40 * rate, dtype="float32")[0].T, rate))
    return excerpts


def stretch_recordings(corpus: Corpus, page: Page) -> None:
    stretchers, songs = _stretchers(page), _songs()
    sounds = {clip.name.rpartition(".")[0]: [(clip.audio, clip.rate)] for clip in corpus.clips}
    sounds[f"{len(songs)} songs"] = [(audio.mean(axis=0), rate) for audio, rate in songs]
    rows = []
    for title, clips in sounds.items():
        means = {
            name: np.mean(
                [_mel_distances(f(f(y, 0.7, rate), 1 / 0.7, rate), y, rate) for y, rate in clips],
                axis=0,
            )
            for name, f in stretchers.items()
        }
        met = all(means["rephase"][0] < means[name][0] for name in PEERS)
        rows.append(
            [title, *(f"{a:.2f} ({b:.1f})" for a, b in means.values()), verdict(met, "nearest")]
        )
    page.add("## Recordings, stretched by 0.7 and back")
    page.add("""
        The mean distance in dB from the original's 80 mel bands, under a window of 64 ms; in
        brackets, the bands' SC, in which the loudest count most. The songs are 10 s each from
        Debian's fretsonfire-songs-muldjord and -sectoid, at 44.1 kHz.
    """)
    page.table(["recording", *stretchers, "target"], rows)
    change = max(
        abs(np.corrcoef(stretchers["rephase"](audio, speed, rate))[0, 1] - np.corrcoef(audio)[0, 1])
        for (audio, rate), speed in product(songs, SPEEDS)
    )
    page.add(
        verdict(
            change <= 0.05, f"The songs' stereo correlation changes by at most {change:.3f}; 0.05"
        )
    )


def stretch_cost(corpus: Corpus, page: Page) -> None:
    song, rate = _songs()[0]
    clip = corpus.clips[0]
    sounds = {
        "stereo": (np.tile(song, 2), rate),
        "mono": (np.resize(clip.audio, 30 * clip.rate), clip.rate),
    }
    rows = []
    for (title, (audio, own_rate)), speed in product(sounds.items(), SPEEDS):
        soundfile.write(page.scratch / "in.wav", audio.T, own_rate, "FLOAT")
        lines = _lines(page.scratch, speed).values()
        runs = (partial(subprocess.run, line, check=True, capture_output=True) for line in lines)
        ours, theirs = fastest(*runs, runs=2)
        cells = [f"{audio.shape[-1] / own_rate / time:.1f}" for time in (ours, theirs)]
        target = verdict(theirs >= 3 * ours, "3x")
        rows.append(
            [f"{title}, {own_rate / 1000:g} kHz", speed, *cells, f"{theirs / ours:.1f}x", target]
        )
    page.add("## The cost of time-scaling")
    page.add("Seconds of input in a second, as whole processes.")
    page.table(["audio", "speed", "rephase", "Rubber Band `--fine`", "ratio", "target"], rows)
    with soundfile.SoundFile(page.scratch / "in.wav", "w", rate, 2) as file:
        for _ in range(3600 * rate // song.shape[1]):
            file.write(song.T)
    megabytes = seconds_and_megabytes(_lines(page.scratch, 1.4)["rephase"][:-2])[1]
    for name in ("in.wav", "out.wav"):
        (page.scratch / name).unlink()
    page.add(
        verdict(megabytes < 200, f"An hour of stereo at speed 1.4 takes {megabytes:.0f} MB; 200")
    )


SECTIONS = [stretch_scores, stretch_tones, stretch_recordings, stretch_cost]
