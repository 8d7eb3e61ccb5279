"""This tree beside another commit: which outputs differ, and what the speed has become."""

from __future__ import annotations

import json
import statistics
import subprocess
import sys
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import builds
import librosa
import numpy as np
import soundfile
from builds import Build
from corpus import Corpus, Geometry
from page import Page, verdict
from timing import Batch, fastest, flags_of, process

SIZES = {
    "a": "--n-fft 1024",
    "b": "--n-fft 400 --hop 160 --pad reflect",
    "c": "--n-fft 2048 --hop 300 --win-length 1200 --window-align left --pad full",
    "d": "--n-fft 1103 --hop 441 --window hamming --pad none --layout frames-bins",
    "e": "--win-length 256 --zero-pad 2 --window sine --pad same-reflect --scale power",
}
MELS = {
    **{
        name: f"--preset {name} --sample-rate 16000"
        for name in ("tacotron2", "hifigan", "bigvgan", "vocos", "parallel-wavegan")
    },
    "db": "--n-mels 64 --mel-power 2 --scale db --range -4,4 --ref-db 20 --preemphasis 0.97",
    "own": "--filterbank ../bank.npy --stats ../stats.npy --scale ln --floor 1e-5",
}
RECIPES = [f"--quality {name}" for name in ("fast", "default", "best")]
METHODS = [
    *(f"--method {name} --iterations 6" for name in ("gl", "fgl", "modified", "auxiliary")),
    *(
        f"--method {method} --scheme {scheme} --iterations 6"
        for method in ("lws", "truncated")
        for scheme in ("multicolor", "checkerboard", "sequential", "stepwise")
    ),
    "--method lws --init random --seed 3 --threshold 10,0.2,1 --order 4 --finish 2",
    "--method fgl --init pghi --target-db -20 --sharpen 1.2",
    "--isa scalar",
    "--isa baseline",
]


def _lines() -> Iterator[tuple[str, str]]:
    """Each one's kind, and its words. `@` stands for a new file, and its extension follows."""
    for name, flags in (SIZES | MELS).items():
        yield "analysis", f"analyze ../mono.wav -o {name}.npz {flags}"
    yield "analysis", "analyze ../stereo.wav -o stereo.npz"
    yield "analysis", "analyze ../mono.wav -o h.npy --complex"
    yield "analysis", "analyze ../long.wav -o long.npy"
    for name, flags in product([*SIZES, "stereo"], RECIPES):
        yield "recipes", f"invert {name}.npz -o @.wav --format float {flags}"
    for threads in (1, 2):
        yield "recipes", f"invert long.npy -o @.wav --threads {threads}"
    for name, flags in product("ac", METHODS):
        yield "methods", f"invert {name}.npz -o @.npy {flags}"
    yield "methods", "invert h.npy -o @.npy --init input"
    yield "methods", "invert h.npy -o @.npy --init pghi --mask ../mask.npy"
    for name, flags in product(MELS, [*RECIPES, "--method lws --iterations 9"]):
        yield "mel", f"invert {name}.npz -o @.wav --format float {flags}"
    for name, flags in product(["a", "hifigan"], ["", "--method fgl --iterations 6"]):
        yield "OpenCL", f"invert {name}.npz -o @.wav --format float --backend opencl {flags}"
    for name, lookahead in product([*SIZES, "hifigan", "db"], (0, 3, 12)):
        yield (
            "streams",
            f"invert {name}.npz -o @.wav --format float --stream --lookahead {lookahead}",
        )
    yield "streams", "invert h.npy -o @.raw --stream --init input"
    for name, speed, flags in product(("mono", "stereo"), (0.7, 2), ("", "--stream")):
        yield "effects", f"stretch ../{name}.wav -o @.wav --format float --speed {speed} {flags}"
    yield "effects", "invert h.npy -o @.npz --missing ../mask.npy --magnitude-power 1"
    yield "effects", "conceal ../stereo.wav -o hidden.npz --key-seed 5 --root ../mono.wav"
    yield "effects", "reveal hidden.npz -o @.wav --key-seed 5 --format float"
    yield "effects", "reveal hidden.npz -o @.npz --key-seed 5"
    yield "effects", "silence a.npz -o @.npy --sweeps 5 --iterations 5"
    yield "effects", "transfer ../mono.wav ../stereo.wav -o @.wav --lambda 0.1 --iterations 5"
    yield "effects", "window -o @.npy --n-fft 128 --hop 64"
    for extension in ("wav", "flac", "aiff", "caf", "w64", "rf64", "au", "ogg"):
        yield "containers", f"invert stereo.npz -o @.{extension} --format pcm24 --normalize"


def _write_inputs(corpus: Corpus, folder: Path) -> None:
    speech, music = (clips[0].at(16000).audio for clips in (corpus.speech, corpus.music))
    mono = np.concatenate([speech[:32000], np.zeros(4000, "f4"), music[-28000:]])
    soundfile.write(folder / "mono.wav", mono, 16000)
    soundfile.write(folder / "stereo.wav", np.stack([mono, mono[::-1]]).T, 16000)
    soundfile.write(folder / "long.wav", np.tile(mono, 20), 16000)
    random = np.random.default_rng(0)
    np.save(folder / "mask.npy", random.random((513, 1 + len(mono) // 256)) < 0.2)
    np.save(folder / "bank.npy", librosa.filters.mel(sr=16000, n_fft=512, n_mels=40).T)
    np.save(folder / "stats.npy", 1 + random.random((40, 2)))


def _outputs(build: Build, folder: Path) -> dict[tuple[str, str], bytes | None]:
    """None where a command failed."""
    folder.mkdir()
    found: dict[tuple[str, str], bytes | None] = {}
    for number, (kind, line) in enumerate(_lines()):
        words = line.replace("@", str(number)).split()
        done = subprocess.run([build.cli, *words], cwd=folder, capture_output=True)
        output = folder / words[words.index("-o") + 1]
        found[kind, line] = output.read_bytes() if done.returncode == 0 else None
    script = [sys.executable, str(Path(__file__).with_name("digests.py")), "../mono.wav"]
    digests = json.loads(subprocess.check_output(script, cwd=folder, env=build.environment))
    return found | {("Python", call): digest.encode() for call, digest in digests.items()}


def identity(corpus: Corpus, page: Page) -> None:
    other = builds.other()
    folder = page.scratch / "identity"
    folder.mkdir()
    _write_inputs(corpus, folder)
    now, then = _outputs(builds.ours(), folder / "now"), _outputs(other, folder / "then")
    unlike = [case for case in now if now[case] is None or now[case] != then[case]]
    rows = []
    for kind in dict.fromkeys(kind for kind, _ in now):
        count = sum(case[0] == kind for case in now)
        rows.append([kind, count, count - sum(case[0] == kind for case in unlike)])
    page.add(f"## Outputs beside commit {other.name}")
    page.table(["kind", "cases", "equal bit for bit"], rows)
    if unlike:
        page.add(
            "\n".join(
                f"- `{case[1]}` {'fails' if None in (now[case], then[case]) else 'differs'}"
                for case in unlike
            )
        )


def _wanted_speed(g: Geometry, flags: str) -> float | None:
    if g != Geometry():
        return 1.3
    return None if "best" in flags or "lws" in flags else 1.4 if "fgl" in flags else 1.5


def speedup(corpus: Corpus, page: Page) -> None:
    pair = (builds.other(), builds.ours())
    usual = Geometry()
    others = [
        Geometry(400, 160),
        Geometry(512, 128),
        Geometry(2048, 512),
        Geometry(2048, 300, 1200),
    ]
    cases = [(usual, flags) for flags in (*RECIPES, "--method lws", "--method fgl --iterations 32")]
    cases += [(usual, "--mel --sample-rate 16000"), *((g, "--quality default") for g in others)]
    rows = []
    for g, flags in cases:
        mel = "--mel" in flags
        clips = g.trimmed([clip.at(16000) for clip in corpus.speech] if mel else corpus.clips)
        arrays = [abs(g.stft(clip.audio)) for clip in clips]
        if mel:
            arrays = [librosa.filters.mel(sr=16000, n_fft=g.n_fft, n_mels=80) @ S for S in arrays]
        batch = Batch(page.scratch, clips, arrays)
        words = f"--threads 1 {flags_of(g.options)} {flags}"
        jobs = [process(batch.source, batch.target, words, build.cli) for build in pair]
        scores = []
        for job in jobs:
            job()
            scores.append(corpus.score(g, clips, batch.outputs()).cells())
        rounds = [fastest(*jobs, runs=1) for _ in range(3 if "best" in flags else 9)]
        times = [f"{1e6 * min(side) / batch.frames:.1f}" for side in zip(*rounds, strict=True)]
        ratios = sorted(then / now for then, now in rounds)
        speed = f"**{statistics.median(ratios):.2f}x** ({ratios[0]:.2f} to {ratios[-1]:.2f})"
        pairs = [" / ".join(cells) for cells in (*zip(*scores, strict=True), times)]
        wanted = _wanted_speed(g, flags) if pair[0].name == builds.RELEASE else None
        met = wanted and statistics.median(ratios) >= wanted
        rows.append([f"`{flags}`", g, *pairs, speed, verdict(met, f"{wanted}x") if wanted else ""])
    page.add(f"## Speed beside commit {pair[0].name}")
    page.add(
        """Each cell gives that commit, then this tree. The two alternate; the speed is the median
        of the rounds' ratios, with their range."""
    )
    page.table(
        ["solver", "size", "SC", "LSD", "PESQ", "STOI", "µs a frame", "speed", "target"], rows
    )
