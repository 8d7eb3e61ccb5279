"""rephase.torch beside torch and torchaudio."""

from __future__ import annotations

from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np
import peers
from corpus import Corpus, convergence_db
from page import Page, verdict
from timing import fastest, goal


def _each(module: Any, batches: list[Any]) -> list[Any]:
    return [module(batch) for batch in batches]


def _griffinlim(corpus: Corpus, page: Page) -> None:
    import rephase.torch
    import torch
    from torchaudio import transforms

    clips = [torch.from_numpy(clip.audio) for clip in corpus.clips]
    loads = {
        "whole clips": clips,
        "3 s of each": [y[: 3 * c.rate] for y, c in zip(clips, corpus.clips, strict=True)],
    }
    rows = []
    for n_fft, hop in ((400, 200), (1024, 256)):
        analyze = transforms.Spectrogram(n_fft, hop_length=hop)
        modules = [kind.GriffinLim(n_fft, hop_length=hop) for kind in (rephase.torch, transforms)]
        for title, load in loads.items():
            powers = _each(analyze, load)
            ours, theirs = outputs = [_each(module, powers) for module in modules]
            times = fastest(*(partial(_each, module, powers) for module in modules), runs=5)
            sc = [
                np.mean(
                    [
                        convergence_db(analyze(y).sqrt().numpy(), S.sqrt().numpy())
                        for y, S in zip(audio, powers, strict=True)
                    ]
                )
                for audio in outputs
            ]
            pairs = list(zip(ours, theirs, strict=True))
            level = max(abs(20 * np.log10(float(a.std() / b.std()))) for a, b in pairs)
            ratio = times[1] / times[0]
            met = all(a.shape == b.shape for a, b in pairs) and level <= 0.5 and sc[0] < sc[1]
            target = verdict(met and ratio >= goal(30), f"{goal(30):g}x")
            cells = [f"{sc[0]:.1f}", f"{sc[1]:.1f}", f"{level:.2f}", f"{ratio:.0f}x", target]
            rows.append([f"{n_fft}/{hop}", title, *cells])
    page.table(
        ["`GriffinLim`", "input", "SC", "torchaudio's", "level, dB apart", "speed-up", "target"],
        rows,
    )


def _loss(page: Page) -> None:
    import rephase.torch
    import torch

    def plain(H: Any, **stft: Any) -> Any:
        residual = torch.stft(torch.istft(H, **stft), return_complex=True, **stft) - H
        return torch.view_as_real(residual).square().sum()

    def step(loss: Any, H: Any, stft: dict[str, Any]) -> None:
        torch.autograd.grad(loss(H, **stft), H)

    rows = []
    for items, n_fft, hop, frames in ((1, 400, 200, 80), (16, 1024, 256, 32), (16, 1024, 256, 250)):
        H = torch.randn(items, n_fft // 2 + 1, frames, dtype=torch.complex64, requires_grad=True)
        stft = {"n_fft": n_fft, "hop_length": hop, "window": torch.hann_window(n_fft)}
        losses = (rephase.torch.consistency_loss, plain)
        ours, theirs = fastest(*(partial(step, loss, H, stft) for loss in losses), runs=30)
        cells = [f"{1e3 * ours:.2f}", f"{1e3 * theirs:.2f}", f"{theirs / ours:.1f}x"]
        rows.append(
            [f"{n_fft}/{hop}", f"{items} of {frames} frames", *cells, verdict(ours <= theirs, "1x")]
        )
    head = [
        "`consistency_loss`",
        "batch",
        "ms, both ways",
        "with `torch.stft`",
        "speed-up",
        "target",
    ]
    page.table(head, rows)


def pytorch(corpus: Corpus, page: Page) -> None:
    if not peers.WITH_TORCHAUDIO:
        return
    import torch

    torch.set_num_threads(1)
    page.add("## Inside PyTorch")
    page.add(f"Warm calls beside torch {version('torch')} and torchaudio {version('torchaudio')}.")
    _griffinlim(corpus, page)
    _loss(page)
