"""Prints a hash of what each of the package's functions gives for a recording, as JSON."""

from __future__ import annotations

import hashlib
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import rephase
import rephase.dask
import soundfile

y = soundfile.read(sys.argv[1], dtype="float32")[0]
H = rephase.stft(y)
S = abs(H)
mel = rephase.analyze(y, preset="parallel-wavegan")
bank = np.eye(513, 100) + np.eye(513, 100, -1)


def streamed(S: Any, phase_every: int = 0, **options: Any) -> Any:
    """Every `phase_every`th pair of frames comes with its phase."""
    stream = rephase.Stream(**options)
    parts = [
        stream.push(frame, H[:, m] if phase_every and m // 2 % phase_every == 0 else None)
        for m, frame in enumerate(S.T)
    ]
    return np.concatenate([*parts, stream.flush()])


def through_dask() -> Any:
    np.save("s.npy", S)
    rephase.dask.invert_files("s.npy", "dask", format="pcm24", sr=8000, hop_length=200)
    return np.frombuffer(Path("dask/s.wav").read_bytes(), "u1")


def settings(**options: Any) -> Any:
    solver = rephase.Solver(**options)
    solver(S[:, :9])
    return np.array(repr(solver.settings))


stretcher = rephase.Stretcher(0.8, lookahead=3)
lws = rephase.compat.lws(512, 128, mode="music")
results = {
    "stft": H,
    "analyze": mel,
    "analyze, own bank": rephase.analyze(y, filterbank=bank, stats=np.ones((2, 100)), scale="ln"),
    "istft": rephase.istft(H, window=np.hanning(1026)[1:-1], synthesis_window=np.ones(1024)),
    "invert": rephase.invert([S, S[:257, :50]])[1],
    "invert, mel": rephase.invert(mel, preset="parallel-wavegan"),
    "invert, seed": rephase.invert(S.T, n_fft=1024, init="random", seed=2**64 - 1, momentum=-1),
    "reconstruct_phase": rephase.reconstruct_phase(S, init=H, mask=S > 1, threshold=(2, -1)),
    "griffinlim": rephase.griffinlim(S, n_iter=4, random_state=1),
    "mel_to_audio": rephase.mel_to_audio(mel.T**2, sr=24000),
    "compat.lws": lws.run_lws(abs(lws.stft(y))),
    "Stream": streamed(S, lookahead=3),
    "Stream, some phases": streamed(S, 3),
    "Stream at 1e-20": streamed(S * 1e-20),
    "Stream at 1e-10": streamed(S * 1e-10),
    "Stream at 1e20": streamed(S * 1e20),
    "stretch": rephase.stretch(y, 1.3),
    "Stretcher": np.append(stretcher.push(y), stretcher.flush()),
    "restore": rephase.restore(H, S > 20, iterations=3),
    "conceal": rephase.conceal(y, key_seed=2**64 - 1),
    "silence": rephase.silence(S, iterations=3),
    "optimize_window": rephase.optimize_window(n_fft=64, zero_pad=2),
    "project": rephase.project(H, order=2),
    "dask.invert_files": through_dask(),
    "Solver.settings": settings(),
    "Solver.settings, fgl": settings(momentum=0.5, seed=2**63 + 1),
}
digests = {name: hashlib.sha256(np.ascontiguousarray(a).data) for name, a in results.items()}
print(json.dumps({name: digest.hexdigest() for name, digest in digests.items()}))
