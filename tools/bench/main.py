"""Benchmarks, the reproduction of the papers, and the search behind the recipes.

  bench    rephase beside librosa, lws and torchaudio, and its scaling; about an hour
  papers   our results beside the papers'; about 10 minutes
  tune     searches for better recipes, and checks that none diverges
  fit      fits the weights of `identify` again, and takes no arguments; about half an hour

--against COMMIT builds that commit beside this tree. `bench` then shows which outputs differ from
its outputs (identity), and the speed over it (speedup, mel_times). With --distillmos it also
compares how mel bands sound (mel_targets, mel_presets, mel_voices, mel_predictions).

Results go to standard output as Markdown. With --write they replace the page under docs/, or
with --only those sections of it.
"""

from __future__ import annotations

import argparse
import tempfile
from importlib.util import find_spec
from pathlib import Path

import against
import builds
import identify
import machine
import mel_sound
import opencl
import papers
import peers
import plots
import scaling
import sound
import stretching
import training
import tune
from corpus import Corpus
from page import Page, Section

BENCH: list[Section] = [
    peers.headline,
    peers.geometries,
    peers.mel,
    mel_sound.opinions,
    *sound.SECTIONS,
    identify.identify,
    identify.confidence,
    identify.misfits,
    plots.plots,
    plots.plot_search,
    peers.streaming,
    peers.utterance,
    training.pytorch,
    *stretching.SECTIONS,
    scaling.threads,
    scaling.batches,
    scaling.memory,
    scaling.workers,
    opencl.drivers,
    opencl.host,
    opencl.auto,
    machine.kernels,
]
AGAINST: list[Section] = [
    against.identity,
    against.speedup,
    opencl.opencl_times,
    mel_sound.mel_times,
    *mel_sound.AGAINST,
]
# These judge by neural models, and run only with --distillmos.
WITH_MODELS: list[Section] = [mel_sound.opinions, plots.plots, *mel_sound.AGAINST]
JOBS = {
    "bench": ("performance", "Performance", peers.INTRODUCTION, BENCH),
    "papers": ("papers", "The papers, reproduced", papers.INTRODUCTION, papers.SECTIONS),
    "tune": ("", "Recipes", tune.INTRODUCTION, tune.SECTIONS),
}


def main() -> None:
    parser = argparse.ArgumentParser(
        "tools/bench/run", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("inputs", nargs="*", metavar="[JOB] AUDIO", help="audio files or folders")
    parser.add_argument("--rate", type=int, help="take only the files at this rate")
    parser.add_argument("--speech", default="speech*", help="the files for PESQ, STOI and mel")
    parser.add_argument("--only", help="sections, such as headline,threads")
    parser.add_argument("--against", metavar="COMMIT", help="compare with this commit")
    parser.add_argument(
        "--torchaudio",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="run it, where it installs: a large download",
    )
    parser.add_argument(
        "--distillmos",
        action="store_true",
        help="add the sections that judge sound by it and by Whisper: a large download",
    )
    parser.add_argument(
        "--predicted",
        nargs=2,
        action="append",
        default=[],
        metavar=("FILE", "FLAGS"),
        help="for mel_predictions: a mel that a model made, and the flags to invert it with",
    )
    parser.add_argument("--write", action="store_true", help="replace the page under docs/")
    arguments = parser.parse_intermixed_args()
    job = arguments.inputs.pop(0) if arguments.inputs and arguments.inputs[0] in JOBS else "bench"
    name, title, introduction, sections = JOBS[job]
    if arguments.against and job != "bench":
        parser.error("--against is for bench")
    added = AGAINST if arguments.against else []
    known = {section.__name__: section for section in sections + added}
    unavailable = [] if arguments.distillmos else WITH_MODELS
    usual = [section.__name__ for section in added or sections if section not in unavailable]
    wanted = arguments.only.split(",") if arguments.only else usual
    if not set(wanted) <= known.keys():
        parser.error(f"--only takes {', '.join(known)}")
    if any(known[section] in unavailable for section in wanted):
        parser.error("the sections on the sound of mel and of plots need --distillmos")
    if arguments.write and not name:
        parser.error("--write is for bench and papers")
    peers.WITH_TORCHAUDIO = arguments.torchaudio and find_spec("torchaudio") is not None
    mel_sound.PREDICTED = arguments.predicted
    if arguments.against:
        builds.OTHER = builds.of_commit(arguments.against)
    corpus = Corpus(arguments.inputs, arguments.rate, arguments.speech)
    docs = Path(__file__).parents[2] / "docs"
    with tempfile.TemporaryDirectory() as scratch:
        page = Page(Path(scratch), docs if arguments.write else docs.parent / "build/bench")
        page.add(f"# {title}")
        page.add(f"`tools/bench/run {job} AUDIO --write` generates this page. {introduction}")
        page.add(f"- **Machine:** {machine.describe()}\n- **Audio:** {corpus.describe()}")
        for section in wanted:
            known[section](corpus, page)
    if arguments.write:
        path = docs / f"{name}.md"
        partial = arguments.only or arguments.against
        path.write_text(page.merged_into(path.read_text()) if partial else page.text())


if __name__ == "__main__":
    main()
