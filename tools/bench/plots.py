"""How well plots come back as sound, and how long the search for a plot's area can take."""

from __future__ import annotations

import subprocess
import time
from collections.abc import Callable
from pathlib import Path

import builds
import imageio_ffmpeg
import librosa
import librosa.display
import mel_sound
import numpy as np
import PIL.Image
import soundfile
from corpus import Array, Corpus
from matplotlib.figure import Figure
from page import Page, verdict
from pystoi import stoi
from timing import process

RATE = 16000
SECONDS = 4
MOST_PIXELS = 2**26


def _specshow(source: Path, target: Path) -> None:
    db = librosa.amplitude_to_db(abs(librosa.stft(soundfile.read(source)[0])), ref=np.max)
    figure = Figure()
    axes = figure.add_subplot()
    figure.colorbar(librosa.display.specshow(db, sr=RATE, x_axis="time", y_axis="hz", ax=axes))
    figure.savefig(target)


def _specgram(source: Path, target: Path) -> None:
    figure = Figure()
    figure.colorbar(figure.add_subplot().specgram(soundfile.read(source)[0], Fs=RATE)[-1])
    figure.savefig(target)


def _sox(source: Path, target: Path) -> None:
    subprocess.run(["sox", source, "-n", "spectrogram", "-o", target], check=True)


def _ffmpeg(source: Path, target: Path) -> None:
    line = ["-v", "error", "-y", "-i", str(source), "-lavfi", "showspectrumpic", str(target)]
    subprocess.run([imageio_ffmpeg.get_ffmpeg_exe(), *line], check=True)


DRAWERS: dict[str, Callable[[Path, Path], None]] = {
    "librosa's `specshow`": _specshow,
    "matplotlib's `specgram`": _specgram,
    "sox's `spectrogram`": _sox,
    "ffmpeg's `showspectrumpic`": _ffmpeg,
}


def _correlation(audio: Array, original: Array) -> float:
    def bands(y: Array) -> Array:
        power = librosa.feature.melspectrogram(y=y, sr=RATE, n_fft=1024, hop_length=256, n_mels=80)
        return librosa.power_to_db(power, ref=np.max).ravel()

    return float(np.corrcoef(bands(audio), bands(original))[0, 1])


def plots(corpus: Corpus, page: Page) -> None:
    length = SECONDS * RATE
    recordings = [clip.at(RATE).audio for clip in corpus.speech]
    pieces = [y[at : at + length] for y in recordings for at in range(0, len(y) - length, length)]
    texts = [mel_sound.transcribe(piece) for piece in pieces]
    source, picture, target = (page.scratch / name for name in ("in.wav", "plot.png", "out.wav"))
    rows = []
    for name, draw in DRAWERS.items():
        scores, errors = [], 0
        for piece, text in zip(pieces, texts, strict=True):
            soundfile.write(source, piece, RATE)
            draw(source, picture)
            process(picture, target, f"--duration {SECONDS} --sample-rate {RATE} --normalize")()
            audio = soundfile.read(target, dtype="float32")[0]
            scores.append((_correlation(audio, piece), stoi(piece, audio, RATE)))
            errors += mel_sound.word_errors(mel_sound.transcribe(audio), text)
        correlations, stois = np.transpose(scores)
        cells = [f"{x:.3f}" for x in (correlations.mean(), correlations.min(), stois.mean())]
        rows.append([name, *cells, f"{errors / sum(map(len, texts)):.0%}"])
    page.add("## Plots")
    page.add(
        f"""{len(pieces)} pieces of {SECONDS} s of speech at 16 kHz, drawn with each tool's
        defaults, axes and colour bar, and inverted with only `--duration` and `--sample-rate`. The
        correlation is that of 80 mel bands in dB, at 1024/256, with the original's. The word errors
        are those of openai/whisper-base, against the {sum(map(len, texts))} words that it finds in
        the originals."""
    )
    page.table(["drawn by", "correlation", "its least", "STOI", "word errors"], rows)


def _refused_figures() -> dict[str, Array]:
    """The largest pictures, made so that the whole search runs before they are refused."""
    side = int(np.sqrt(MOST_PIXELS))
    blank = np.full((side, side, 4), 255, "u1")
    dots, nested, strip = blank.copy(), blank.copy(), blank.reshape(16, -1, 4).copy()
    dots[2:-2:2, 2:-2:2, :3] = 0
    # Each line hides the gap behind the one before, so that every cut takes off only one of them.
    for at in range(2, 80, 4):
        nested[at, at + 2 : -2, :3] = nested[at + 2 : -2, at + 2, :3] = 0
    nested[81:-2, 81:-2, :3] = np.tri(side - 83, dtype="u1")[..., None] * 255
    strip[:-1, 2::2, :3] = 0
    on_black = nested.copy()
    on_black[..., :3] ^= 255
    on_black[81:-2, 81:-2, :3] = 0  # on black, only a nearly empty picture is refused
    lines = {"nested lines": nested, "nested lines on black": on_black}
    return {"blank": blank, "dots": dots, **lines, "16 pixels high": strip}


def plot_search(_: Corpus, page: Page) -> None:
    path = page.scratch / "large.png"
    line = [str(builds.ours().cli), "invert", str(path), "-o", str(page.scratch / "x.wav")]
    rows = []
    for name, pixels in _refused_figures().items():
        PIL.Image.fromarray(pixels).save(path, compress_level=1)
        seconds = []
        # With Riffusion's preset, --duration is refused once the file is decoded.
        for more in (["--preset", "riffusion"], []):
            began = time.perf_counter()
            done = subprocess.run([*line, "--duration", "4", *more], capture_output=True)
            seconds.append(time.perf_counter() - began)
            assert done.returncode == 1, done.stderr
        search = seconds[1] - seconds[0]
        rows.append([name, f"{seconds[0]:.2f}", f"{search:.2f}"])
        print(f"{name}: {verdict(search < 2, '2 s')}")
    page.add("## The search for a plot's area")
    page.add("The seconds to refuse RGBA pictures of 2^26 pixels, which is the most that is read.")
    page.table(["picture", "decoding", "searching"], rows)
