"""The experiments of Le Roux's and Wakabayashi's papers, on our recordings."""

from __future__ import annotations

from typing import Any

import numpy as np
import rephase
import zero_padding
from corpus import Array, Corpus, Geometry
from page import Page, Section

INTRODUCTION = """
    The papers used other recordings, and processors of 2008 to 2019, so compare the shapes and the
    ratios, not the seconds. Our Griffin-Lim is vectorised and keeps each frame in cache, while the
    on-the-fly update is a chain from bin to bin that vectors speed up only in part. Every speed-up
    over Griffin-Lim is therefore smaller here than in the papers. C is the inconsistency in dB, as
    a mean over the clips. Times are for one thread, without the measuring.
"""
PAPER = {"method": "lws", "scheme": "sequential", "relaxation": 1}


def _sine(hop: int) -> Geometry:
    return Geometry(1024, hop, window="sine")


def _curve(g: Geometry, spectra: list[Array], **options: Any) -> tuple[Array, Array]:
    """C after each iteration, and the seconds to get there for all the spectra."""
    points: list[rephase.Progress] = []
    options = {"iterations": 200, "threads": 1, "backend": "cpu", **g.options, **options}
    rephase.invert(spectra, monitor=1, progress=points.append, **options)
    measured = [(p.inconsistency_db, p.seconds) for p in points if p.iteration >= 0]
    curves = np.reshape(measured, (len(spectra), -1, 2))
    return curves[..., 0].mean(axis=0), (curves[..., 1] - curves[:, :1, 1]).sum(axis=0)


def _time_to(level: float, db: Array, seconds: Array) -> float:
    return float(seconds[np.argmax(db <= level)]) if db.min() <= level else np.nan


def _times(
    page: Page, curves: dict[str, Any], levels: list[float], theirs: list[list[float]]
) -> None:
    """Griffin-Lim comes first. The rows past `theirs` are not in the paper."""
    ours = [[_time_to(level, *curve) for level in levels] for curve in curves.values()]

    def cells(times: list[float], base: list[float]) -> str:
        texts = [
            "-" if np.isnan(t) else f"{t:.3g}" + (f" ({b / t:.1f}x)" if b != t and b > 0 else "")
            for t, b in zip(times, base, strict=True)
        ]
        return " / ".join(texts)

    page.table(
        ["method", f"ours: s to {' / '.join(map(str, levels))} dB", "the paper's", "our last C"],
        (
            [
                name,
                cells(ours[i], ours[0]),
                cells(theirs[i], theirs[0]) if i < len(theirs) else "",
                f"{curve[0][-1]:.1f}",
            ]
            for i, (name, curve) in enumerate(curves.items())
        ),
    )


def truncation(corpus: Corpus, page: Page) -> None:
    orders = range(1, 6)
    rows = []
    for hop in (512, 256):
        g = _sine(hop)
        H = abs(g.stft(np.concatenate([clip.audio for clip in corpus.speech])))
        exact, *cut = (
            np.linalg.norm(rephase.residual(H, order=o, **g.options)) for o in (None, *orders)
        )
        rows.append([f"{1 - hop / 1024:.0%}", *(f"{abs(size / exact - 1):.3%}" for size in cut)])
    page.add("## Truncation error (Le Roux 2010, figure 2)")
    page.add(
        """How far the square root of I_l / I is from 1, for speech with zero phase and the sine
        window. The paper has about 0.12% at l = 2 for both overlaps, and under 0.1% past it.
        The error follows the speech's spectrum, and our speakers are not theirs."""
    )
    page.table(["overlap", *(f"l = {order}" for order in orders)], rows)


def tables(corpus: Corpus, page: Page) -> None:
    published = {
        512: (
            [-15, -18, -21.0],
            [
                [0.81, 2.36, 10.01],
                [0.09, 0.43, 3.52],
                [0.11, 0.37, 3.32],
                [0.06, 0.09, 0.18],
                [0.06, 0.08, 0.16],
            ],
        ),
        256: (
            [-16, -17, -17.5],
            [
                [7.75, 14.41, 20.84],
                [1.22, 3.42, 6.63],
                [1.56, 4.05, 7.16],
                [0.49, 1.76, 9.84],
                [0.52, 1.1, 4.84],
            ],
        ),
    }
    page.add("## Time to reach a level (Le Roux 2010, tables 1 and 2)")
    page.add(
        """Magnitudes slowed to f = 0.7, the sine window, zero phase, at most 200 iterations of the
        on-the-fly truncated modified update. The speed-up over Griffin-Lim is in brackets. The last
        row is this library's own tuning of the same update."""
    )
    found = []
    for hop, (levels, theirs) in published.items():
        g = _sine(hop)
        spectra = [abs(g.stft(clip.audio, 0.7)) for clip in corpus.clips]
        curves = {"Griffin-Lim": _curve(g, spectra, method="gl")}
        for a in (0, 100):
            for order in (2, 5):
                curve = _curve(g, spectra, **PAPER, order=order, threshold=(a, 0.1, 1))
                curves[f"a = {a}, l = {order}"] = curve
        curves["`--method lws`"] = _curve(g, spectra, method="lws", iterations=None)
        page.add(f"**{1 - hop / 1024:.0%} overlap**")
        _times(page, curves, levels, theirs)
        found.append(curves)
    with page.plot("levels", "Inconsistency against time", 2) as axes:
        for panel, curves, title in zip(axes, found, ("50% overlap", "75% overlap"), strict=True):
            for name, (db, seconds) in curves.items():
                panel.semilogx(seconds[1:], db[1:], label=name.strip("`"))
            panel.set(title=title, xlabel="seconds", ylabel="C, dB")


def schemes(corpus: Corpus, page: Page) -> None:
    dense = {"order": 2, "threshold": 0, "relaxation": 1}
    methods: dict[str, dict[str, Any]] = {
        "Griffin-Lim": {"method": "gl"},
        "modified": {"method": "modified"},
        "truncated, stepwise": {"method": "truncated", "scheme": "stepwise", **dense},
        "truncated, on-the-fly": {"method": "truncated", "scheme": "sequential", **dense},
        "truncated modified, stepwise": {"method": "lws", "scheme": "stepwise", **dense},
        "truncated modified, on-the-fly": {"method": "lws", "scheme": "sequential", **dense},
    }
    page.add("## Stepwise modified updates fail at 50% overlap (Le Roux 2010, figure 3)")
    page.add(
        """Speech at f = 0.7, l = 2, every bin. The paper finds that the two modified updates which
        are not on-the-fly make no real progress at 50% overlap, and work well at 75%."""
    )
    ends: dict[str, list[str]] = {name: [] for name in methods}
    with page.plot("schemes", "Inconsistency against iterations", 2) as axes:
        for panel, hop in zip(axes, (512, 256), strict=True):
            spectra = [abs(_sine(hop).stft(clip.audio, 0.7)) for clip in corpus.speech]
            for name, options in methods.items():
                db = _curve(_sine(hop), spectra, **options)[0]
                panel.plot(db, label=name if hop == 256 else None)
                ends[name].append(f"{db[-1]:.1f}")
            panel.set(title=f"{1 - hop / 1024:.0%} overlap", xlabel="iterations", ylabel="C, dB")
    page.table(["C after 200 iterations", "50%", "75%"], ([n, *e] for n, e in ends.items()))


def drift(corpus: Corpus, page: Page) -> None:
    g = _sine(512)
    spectra = [g.stft(clip.audio) for clip in g.trimmed(corpus.music)]
    rows = []
    for name, method, scheme in (
        ("truncated modified, on-the-fly", "lws", "sequential"),
        ("truncated, on-the-fly", "truncated", "sequential"),
        ("truncated, stepwise", "truncated", "stepwise"),
    ):
        options = {"method": method, "scheme": scheme, "threshold": 0, "relaxation": 1}
        curves = (_curve(g, spectra, init="input", order=order, **options)[0] for order in (2, 5))
        rows.append([name, *(f"{db.max():.1f}" for db in curves)])
    page.add("## Drift from a consistent start (Le Roux 2010, figure 4)")
    page.add(
        "The highest C in 200 iterations, on music at 50% overlap. The paper stays under -30 dB."
    )
    page.table(["method", "l = 2", "l = 5"], rows)


def thresholds(corpus: Corpus, page: Page) -> None:
    g = _sine(512)
    spectra = [abs(g.stft(clip.audio, 0.7)) for clip in corpus.speech]
    families = {
        (1, 1): (0.005, 0.05, 0.5),
        (50, 1): (0.005, 0.05, 0.5),
        (10, 2): (1e-4, 1e-3, 0.01),
    }
    dense = _curve(g, spectra, **PAPER, order=2, threshold=0)
    rows = [["every bin", f"{1e3 * _time_to(-21, *dense):.0f}", f"{dense[0][-1]:.1f}"]]
    page.add("## The threshold's curve (Le Roux 2010, figure 5)")
    page.add(
        """Speech at f = 0.7, 50% overlap, l = 2. The paper finds that a falling threshold saves
        much time over a wide range of settings, unless it falls too slowly to let weak bins in."""
    )
    with page.plot("thresholds", "Inconsistency against time for several thresholds", 3) as axes:
        for panel, ((a, c), slopes) in zip(axes, families.items(), strict=True):
            panel.semilogx(dense[1][1:], dense[0][1:], "k", label="every bin")
            for b in slopes:
                db, seconds = _curve(g, spectra, **PAPER, order=2, threshold=(a, b, c))
                panel.semilogx(seconds[1:], db[1:], label=f"b = {b:g}")
                time = f"{1e3 * _time_to(-21, db, seconds):.0f}".replace("nan", "-")
                rows.append([f"{a}, {b:g}, {c}", time, f"{db[-1]:.1f}"])
            panel.set(title=f"a = {a}, c = {c}", xlabel="seconds", ylabel="C, dB")
    page.table(["a, b, c", "ms to -21 dB", "C after 200 iterations"], rows)


def consistency(corpus: Corpus, page: Page) -> None:
    g = Geometry(1024, 512, window="sqrt-hann")
    H = g.stft(corpus.music[0].audio, 0.7)
    curves = {
        "Griffin-Lim": _curve(g, [H], init="input", method="gl"),
        "every bin": _curve(g, [H], init="input", **PAPER, order=2, threshold=0),
        "sparse": _curve(
            g, [H], init="input", **PAPER, order=2, threshold=(1 / abs(H).mean(), 0.005, 1)
        ),
    }
    page.add("## Time-scaling music (the consistency paper, table 1)")
    page.add(
        """One clip at f = 0.7 from the frames' own phase, square-root Hann 1024/512, l = 2. Levels
        are relative to the start. The sparse threshold is exp(-0.005 k) in absolute terms, so how
        much it skips depends on the recording's level."""
    )
    relative = {name: (db - db[0], seconds) for name, (db, seconds) in curves.items()}
    _times(page, relative, [-10, -13, -15], [[3.9, 10.9, 23.8], [0.6, 2.4, 7.6], [0.2, 0.8, 1.6]])


SECTIONS: list[Section] = [truncation, tables, schemes, drift, thresholds, consistency]
SECTIONS += [zero_padding.oracle, zero_padding.enhancement]
