"""rephase beside librosa, lws and torchaudio."""

from __future__ import annotations

import contextlib
import io
import json
import os
import subprocess
from collections.abc import Callable
from importlib.metadata import version
from typing import Any

import librosa
import lws
import numpy as np
import rephase
from corpus import Array, Corpus, Geometry, Score, convergence_db
from page import Page, verdict
from timing import Batch, fastest, flags_of, goal, process, warm

WITH_TORCHAUDIO = False
INTRODUCTION = """
    Everything runs on one thread unless a section says otherwise. rephase is timed as a whole
    process, files included, on the clips repeated to ten minutes; the peers inside Python after a
    warm-up, at their defaults. A time is the best of a few runs. One NumPy scorer measures every
    output. SC is spectral convergence and LSD log-spectral distance, both in dB and better when
    lower; PESQ (wide band) and STOI cover the speech and are better when higher. These are
    objective measures, not a listening test. Only the ratios carry to another machine, and the
    speed targets are halved on one without AVX-512.
"""
Solve = Callable[[Array], Array]


def with_librosa(g: Geometry, **options: Any) -> Solve:
    return lambda S: librosa.griffinlim(
        S, hop_length=g.hop, window=g.samples, random_state=0, **options
    )


def with_lws(g: Geometry, method: str = "run_lws", **options: Any) -> Solve:
    with contextlib.redirect_stdout(io.StringIO()):  # it warns of every periodic window
        solve = getattr(lws.lws(g.samples, g.hop, **options), method)
    return lambda S: librosa.istft(solve(S.T.astype("f8")).T, hop_length=g.hop, window=g.samples)


def with_torchaudio(g: Geometry) -> Solve:
    import torch
    import torchaudio

    torch.set_num_threads(1)
    solve = torchaudio.transforms.GriffinLim(g.n_fft, hop_length=g.hop, power=1)
    return lambda S: solve(torch.from_numpy(S)).numpy()


def race(
    corpus: Corpus, page: Page, g: Geometry, theirs: dict[str, Solve], ours: list[str]
) -> dict[str, tuple[float, Score]]:
    clips = g.trimmed(corpus.clips)
    arrays = [abs(g.stft(clip.audio)) for clip in clips]
    batch = Batch(page.scratch, clips, arrays)
    runs = {name: warm(solve, arrays) for name, solve in theirs.items()}
    runs |= {flags: batch.run(f"{flags_of(g.options)} {flags}") for flags in ours}
    return {name: (time, corpus.score(g, clips, outputs)) for name, (time, outputs) in runs.items()}


def headline(corpus: Corpus, page: Page) -> None:
    g = Geometry()
    theirs = {
        "librosa": with_librosa(g),
        "lws": with_lws(g),
        "lws music": with_lws(g, mode="music"),
    }
    if WITH_TORCHAUDIO:
        theirs[f"torchaudio {version('torchaudio')}"] = with_torchaudio(g)
    targets = {  # the peer, dB by which SC may be worse, and the speed
        "--quality fast": ("librosa", 0, 50),
        "--quality default": ("lws", -1, 40),
        "--quality best": ("lws music", -5, 4),
        "--method lws": ("lws", 0, 30),
        "--method fgl --iterations 32": ("librosa", 1, 8),
    }
    results = race(corpus, page, g, theirs, [*targets, "--init pghi --iterations 0"])
    rows = []
    usual_time, usual = results["--quality default"]
    for name, (time, score) in results.items():
        against = ["", ""]
        if name in theirs:
            against[0] = f"{time / usual_time:.0f}x `default`'s time, {score.sc - usual.sc:+.1f} dB"
        if name in targets:
            peer, slack, ratio = targets[name]
            speed, gain = results[peer][0] / time, score.sc - results[peer][1].sc
            met = speed >= goal(ratio) and gain <= slack
            against = [
                f"**{speed:.{1 if speed < 20 else 0}f}x** {peer}, {gain:+.1f} dB",
                verdict(met, f"{goal(ratio):g}x, {slack:+d} dB"),
            ]
        rows.append(
            [name if name in theirs else f"`{name}`", *score.cells(), f"{time:.1f}", *against]
        )
    page.add(f"## Quality against time, {g}")
    page.table(["solver", "SC", "LSD", "PESQ", "STOI", "µs a frame", "against", "target"], rows)
    ours, rivals = (
        results["--quality default"][1],
        [results[name][1] for name in ("librosa", "lws")],
    )
    met = all(
        ours.pesq >= r.pesq and ours.stoi >= r.stoi and ours.lsd <= r.lsd + 0.3 for r in rivals
    )
    page.add(
        verdict(met, "`default` no worse than both peers in PESQ and STOI, and LSD within 0.3")
    )
    with page.plot("quality", "Spectral convergence against time") as (axes,):
        for name, (time, score) in results.items():
            axes.plot(
                time, score.sc, "s" if name in theirs else "o", color=f"C{int(name in theirs)}"
            )
            label = name.removeprefix("--quality ").removeprefix("--").split(" --")[0]
            axes.annotate(label, (time, score.sc), (6, 3), textcoords="offset points")
        recipes = [results[f"--quality {name}"] for name in ("fast", "default", "best")]
        axes.plot([r[0] for r in recipes], [r[1].sc for r in recipes], label="rephase's recipes")
        axes.margins(x=0.15)
        axes.set(
            xscale="log", xlabel="µs a frame (left is faster)", ylabel="SC, dB (down is better)"
        )


def geometries(corpus: Corpus, page: Page) -> None:
    rows = []
    for g in (
        Geometry(512, 128),
        Geometry(400, 200),
        Geometry(2048, 512),
        Geometry(2048, 256),
        Geometry(2048, 300, 1200),
        Geometry(1024, 512, window="sine"),
    ):
        results = race(corpus, page, g, {"librosa": with_librosa(g), "lws": with_lws(g)}, [""])
        time, score = results.pop("")
        met = all(t / time >= goal(15) and score.sc <= s.sc for t, s in results.values())
        against = [
            cell for t, s in results.values() for cell in (f"{s.sc:.2f}", f"{t / time:.0f}x")
        ]
        rows.append([g, f"{score.sc:.2f}", f"{time:.1f}", *against, verdict(met, f"{goal(15):g}x")])
    page.add("## `default` at other sizes (FFT/hop/window)")
    head = ["size", "SC", "µs a frame", "librosa's SC", "speed-up", "lws's SC", "speed-up"]
    page.table([*head, "target, at no worse SC"], rows)


def mel(corpus: Corpus, page: Page) -> None:
    g = Geometry()
    clips = g.trimmed([clip.at(16000) for clip in corpus.speech])
    bank = librosa.filters.mel(sr=16000, n_fft=g.n_fft, n_mels=80)
    arrays = [bank @ abs(g.stft(clip.audio)) for clip in clips]
    options: dict[str, Any] = {"sr": 16000, "n_fft": g.n_fft, "hop_length": g.hop, "power": 1}
    runs = {"librosa": warm(lambda M: librosa.feature.inverse.mel_to_audio(M, **options), arrays)}
    batch = Batch(page.scratch, clips, arrays)
    for quality in ("fast", "default", "best"):
        runs[f"`{quality}`"] = batch.run(f"--mel --sample-rate 16000 --quality {quality}")
    results = {}
    for name, (time, outputs) in runs.items():
        bands = [
            convergence_db(bank @ abs(g.stft(y)), M) for y, M in zip(outputs, arrays, strict=True)
        ]
        results[name] = (time, np.mean(bands), corpus.score(g, clips, outputs))
    slow, their_bands, theirs = results["librosa"]
    page.add("## From 80 mel bands of speech, beside `mel_to_audio`")
    page.table(
        [
            "solver",
            "SC of the bands",
            "SC of the true bins",
            "LSD",
            "PESQ",
            "STOI",
            "µs a frame",
            "",
        ],
        (
            [name, f"{db:.2f}", *score.cells(), f"{time:.0f}", f"{slow / time:.0f}x"]
            for name, (time, db, score) in results.items()
        ),
    )
    time, db, ours = results["`default`"]
    met = db <= their_bands - 5 and slow / time >= goal(20) and ours.sc <= theirs.sc
    met = met and ours.pesq >= theirs.pesq and ours.stoi >= theirs.stoi
    target = f"`default` 5 dB better on the bands, no worse in SC, PESQ and STOI, {goal(20):g}x"
    page.add(verdict(met, target))


def streaming(corpus: Corpus, page: Page) -> None:
    g = Geometry()
    clips = g.trimmed(corpus.clips)
    arrays = [abs(g.stft(clip.audio)) for clip in clips]
    runs = {
        "`online_lws`, 10 iterations": warm(with_lws(g, "online_lws", online_iterations=10), arrays)
    }
    source, target = page.scratch / "frames.f32", page.scratch / "samples.f32"
    frames = np.hstack(arrays * 6).T
    frames.tofile(source)
    for lookahead in (3, 12):
        stream = rephase.Stream(lookahead=lookahead)
        flags = f"--stream --n-fft 1024 --lookahead {lookahead}"
        time = 1e6 * fastest(process(source, target, flags), runs=3)[0] / len(frames)
        outputs = [np.append(stream.push(S), stream.flush()) for S in arrays]
        runs[f"`--stream --lookahead {lookahead}`"] = (time, outputs)
    results = [(name, time, corpus.score(g, clips, y)) for name, (time, y) in runs.items()]
    (_, slow, theirs), (_, time, ours) = results[:2]
    page.add("## Streaming, beside lws's online mode with its look-ahead of 3")
    page.table(
        ["solver", "SC", "LSD", "PESQ", "STOI", "µs a frame", ""],
        ([name, *score.cells(), f"{t:.1f}", f"{slow / t:.1f}x"] for name, t, score in results),
    )
    met = ours.sc <= theirs.sc and slow / time >= goal(10)
    page.add(verdict(met, f"No worse SC at the same look-ahead, {goal(10):g}x"))


def utterance(corpus: Corpus, page: Page) -> None:
    S = abs(Geometry().stft(corpus.speech[0].at(16000).audio[:48000]))
    source, raw = page.scratch / "utterance.npy", page.scratch / "utterance.f32"
    np.save(source, S)
    S.T.tofile(raw)
    whole = process(source, page.scratch / "utterance.wav", "--threads 1")
    in_c = in_python = slow = alone = np.inf
    for _ in range(5):
        line = [os.environ["REPHASE_PROBE"], "call", str(raw)]
        in_c = min(in_c, json.loads(subprocess.check_output(line))["seconds"])
        in_python = min(in_python, *fastest(lambda: rephase.invert(S, threads=1), runs=100))
        slow = min(slow, *fastest(lambda: librosa.griffinlim(S), runs=3))
        alone = min(alone, *fastest(whole, runs=5))
    page.add("## One utterance of 3 s")
    page.table(
        ["call", "ms", "ratio", "target"],
        [
            ["`librosa.griffinlim`, warm", f"{1e3 * slow:.1f}", "", ""],
            [
                "C, warm",
                f"{1e3 * in_c:.2f}",
                f"{slow / in_c:.0f}x librosa",
                verdict(slow / in_c >= goal(20), f"{goal(20):g}x"),
            ],
            [
                "`rephase.invert`, warm",
                f"{1e3 * in_python:.2f}",
                f"{in_python / in_c - 1:+.1%} over C",
                verdict(in_python <= 1.1 * in_c, "+10%"),
            ],
            [
                "`rephase invert`, the process",
                f"{1e3 * alone:.1f}",
                f"{slow / alone:.1f}x librosa",
                verdict(slow / alone >= goal(4), f"{goal(4):g}x"),
            ],
        ],
    )
