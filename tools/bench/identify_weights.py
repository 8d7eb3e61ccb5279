"""Fits the weights of `identify`, and writes them to host/identify/weights.inc.

host/identify/weights.h describes the models. This runs the library on cases with known settings
(identify_cases.py), records the terms of every candidate that it weighs (weights_probe.c), and
finds the weights under which the right candidates are likeliest.

Which candidates the search tries depends on the weights that it has. So each step here starts from
a library that was built with the results of the steps before. So a second run gives slightly other
weights. The recordings come from Debian's packages, and are not those that docs/performance.md
credits.
"""

from __future__ import annotations

import ctypes
import functools
import multiprocessing
import os
import re
import subprocess
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import identify_cases
import numpy as np
import rephase
import scipy.optimize
import scipy.special
import soundfile
import sounds
from corpus import USUAL, Array, Clip
from identify_cases import Case
from rephase._native import LIBRARY
from rephase._settings import OPTIONS, from_text
from sound import SONGS, WORDS

FOLDER = Path(__file__).parents[2] / "host/identify"
DEPTHS = ("quick", "thorough", "deep", "deepest")

# How many cases in a hundred are of each convention, and have each flaw.
LINEAR = {"linear": 45, "any hop": 35, "rarer linear": 20}
MEL = {"mel preset": 55, "changed preset": 15, "any mel": 30}
ALL_LINEAR = {"linear": 45, "any hop": 15, "rarer linear": 15, "unsearched linear": 25}
ALL_MEL = {"mel preset": 42, "changed preset": 22, "any mel": 30, "unsearched mel": 6}
EVERY_KIND = {"linear": 20, "rarer linear": 20, "mel preset": 25, "any mel": 25, "constant-q": 10}
MOSTLY_CLEAN = {"": 80, "noisy": 10, "quantised": 10}
MOSTLY_FLAWED = {"": 30, "blurred": 30, "padded": 10, "noisy": 18, "quantised": 12}

# Where the search tried no exact guess, one this near counts as right for the first two depths.
NEAR = 0.04
# The weight of the squares of the weights, for terms that are scaled to vary by 1.
RIDGE = 0.3
# In fitting the confidence, a wrong answer counts this many times. People bring conventions that no
# case here has, and a wrong answer that is trusted does more harm than a right one that is doubted.
CAUTION = 2


@functools.cache
def models() -> dict[str, list[str]]:
    """The names of each model's terms, in the order of rp_weight_table."""
    structs = dict(re.findall(r"typedef struct (\w+) \{(.*?)\} \w+;", _header(), re.DOTALL))
    members = re.findall(r"^    (\w+) (\w+);", structs["rp_weight_table"], re.MULTILINE)
    return {name: re.findall(r"double (\w+);", structs[kind]) for kind, name in members}


def _header() -> str:
    return (FOLDER / "weights.h").read_text()


def read_weights() -> dict[str, Array]:
    blocks = dict(
        re.findall(r"\.(\w+) = \{(.*?)\}", (FOLDER / "weights.inc").read_text(), re.DOTALL)
    )
    weights = {}
    for model, names in models().items():
        written = dict(re.findall(r"\.(\w+) = ([^,]+)", blocks.get(model, "")))
        weights[model] = np.array([float(written.get(name, 0)) for name in names])
    return weights


def write_weights(weights: dict[str, Array]) -> None:
    lines = [
        "/* The weights of weights.h. Do not edit them: `tools/bench/run fit` writes this file. */"
    ]
    for model, names in models().items():
        fields = [f"    .{n} = {w:.4g}," for n, w in zip(names, weights[model], strict=True) if w]
        lines += [f".{model} = {{", *fields, "},"]
    (FOLDER / "weights.inc").write_text("\n".join(lines) + "\n")


@functools.cache
def recordings() -> list[Clip]:
    """Read speech, single words in many languages, songs, and synthetic notes for pure tones."""
    seconds = 20
    clips = []
    for path in sorted(path for folder in SONGS for path in Path(folder).rglob("*.ogg")):
        about = soundfile.info(path)
        if about.duration > 3 * seconds:
            audio, rate = soundfile.read(path, seconds * about.samplerate, about.frames // 2)
            clips.append(Clip(path.name, audio.reshape(len(audio), -1).mean(axis=1), rate))
    for folder in sorted(path for path in Path(WORDS).iterdir() if path.is_dir()):
        words = [soundfile.read(path, always_2d=True) for path in sorted(folder.iterdir())[:20]]
        rate = max(own for _, own in words)
        audio = np.hstack([word.mean(axis=1) for word, own in words if own == rate])
        if rate >= 16000 and len(audio) > 5 * rate:
            clips.append(Clip(folder.name, audio, rate))
    clips += 3 * [
        Clip(path.name, *soundfile.read(path)) for path in sorted(Path(USUAL).glob("*.wav"))
    ]
    rates = (16000, 22050, 44100)
    clips = [one.at(min(one.rate, rates[i % 3])) for i, one in enumerate(clips)]
    random = np.random.default_rng(0)
    for i in range(len(clips) // 3):
        notes = Clip("notes", 0.1 * sounds.music(random), sounds.RATE).at(rates[i % 3])
        clips.append(
            Clip("notes", notes.audio + random.normal(0, 3e-5, len(notes.audio)), notes.rate)
        )
    return clips


@dataclass
class Choice:
    """The candidates that one model weighed for one case."""

    options: list[str] = field(default_factory=list)
    terms: list[Array] = field(default_factory=list)
    right: list[bool] = field(default_factory=list)


Record = dict[str, Choice]  # by the model's name


def _pairs(text: str) -> dict[str, str]:
    return dict(pair.split("=") for pair in text.split())


def _is_right_kind(text: str, case: Case) -> bool:
    found = _pairs(text)
    truth = case.truth or {}
    names = ("n_fft", "drop", "sides") if case.rows == "bins" else ()
    return (
        found["rows"] == case.rows
        and (found["layout"] == "frames-bins") == case.frames_first
        and all(str(found.get(name)) == str(truth.get(name)) for name in names)
    )


def _judge(model: str, choice: Choice, case: Case) -> list[bool]:
    if model == "kind":
        return [_is_right_kind(text, case) for text in choice.options]
    candidates = [
        {name: from_text(OPTIONS[name], word) for name, word in _pairs(text).items()}
        for text in choice.options
    ]
    right = [identify_cases.is_right(options, case) for options in candidates]
    if any(right) or model not in DEPTHS[:2]:
        return right
    return [identify_cases.is_right(options, case, NEAR) for options in candidates]


def _draw(random: np.random.Generator, shares: dict[str, int]) -> str:
    return str(random.choice(list(shares), p=np.array(list(shares.values())) / 100))


def _record_case(conventions: dict[str, int], flaws: dict[str, int], seed: int) -> Record:
    """Runs in a process whose library is the probe."""
    random = np.random.default_rng(seed)
    convention, flaw = _draw(random, conventions), _draw(random, flaws)
    case = identify_cases.make(recordings(), seed, convention, flaw, held_out=False)
    places = np.cumsum([0, *map(len, models().values())])
    model_at = dict(zip(places, models(), strict=False))
    record: Record = defaultdict(Choice)

    def note(options: bytes, terms: list[float], place: int) -> None:
        model = model_at[place]
        values = np.array(terms[: len(models()[model])])
        if np.isfinite(values).all():
            record[model].options.append(options.decode())
            record[model].terms.append(values)

    recorder = ctypes.CFUNCTYPE(
        None, ctypes.c_char_p, ctypes.POINTER(ctypes.c_double), ctypes.c_int
    )
    callback = recorder(note)
    ctypes.CDLL(str(LIBRARY)).weights_probe_set(callback, conventions == EVERY_KIND)
    if min(case.values.shape) >= 16:
        rephase.identify(case.values, threads=1)
    for model, choice in record.items():
        choice.right = _judge(model, choice, case)
    return dict(record)


def record(conventions: dict[str, int], flaws: dict[str, int], seeds: range) -> list[Record]:
    """Builds the probe with the weights as they are written now, and runs it on new cases."""
    build = LIBRARY.parent
    subprocess.run(["cmake", "--build", build, "--target", "weights_probe"], check=True)
    os.environ["REPHASE_LIBRARY"] = str(build / "libweights_probe.so")
    os.environ["PYTHONWARNINGS"] = "ignore"
    with multiprocessing.get_context("spawn").Pool() as pool:
        return pool.map(functools.partial(_record_case, conventions, flaws), seeds, chunksize=5)


def _minimize(loss: Callable[[Array], tuple[float, Array]], spread: Array) -> Array:
    """`loss` takes the terms as divided by `spread`. A constant term gets the weight 0."""
    start = np.zeros(len(spread))
    found = scipy.optimize.minimize(loss, start, jac=True, method="L-BFGS-B")
    return np.asarray(np.where(spread > 1e-9, found.x / np.maximum(spread, 1e-9), 0))


def _centered(choices: list[Choice]) -> Array:
    """All the candidates' terms, less the mean of their own case's."""
    return np.vstack([np.array(one.terms) - np.mean(one.terms, axis=0) for one in choices])


def fit_choice(model: str, records: list[Record]) -> Array:
    """Maximises the right candidates' share of the odds, in the cases that have any."""
    choices = [one[model] for one in records if model in one and any(one[model].right)]
    terms, right = _centered(choices), np.hstack([choice.right for choice in choices])
    spread = terms.std(axis=0)
    if model in DEPTHS[2:]:
        # The few guesses that get so far hardly differ in most terms, which must not gain by that.
        earlier = _centered([one["thorough"] for one in records if "thorough" in one])
        spread = np.maximum(spread, earlier.std(axis=0))
    terms /= np.maximum(spread, 1e-9)
    sizes = [len(choice.right) for choice in choices]
    starts = np.cumsum([0, *sizes[:-1]])

    def log_shares(log_odds: Array) -> tuple[Array, Array]:
        """Each case's log of the sum of its odds, and each candidate's share of those."""
        totals = np.logaddexp.reduceat(log_odds, starts)
        return totals, np.exp(log_odds - np.repeat(totals, sizes))

    def loss(weights: Array) -> tuple[float, Array]:
        of_all, shares = log_shares(-terms @ weights)
        of_right, right_shares = log_shares(np.where(right, -terms @ weights, -np.inf))
        value = (of_all - of_right).sum() + RIDGE * weights @ weights
        return value, (right_shares - shares) @ terms + 2 * RIDGE * weights

    weights = _minimize(loss, spread)
    won = np.mean([one.right[np.argmin(np.array(one.terms) @ weights)] for one in choices])
    print(f"{model}: {len(choices)} cases have a right candidate, and in {won:.1%} it comes first")
    return weights


def fit_guesses(records: list[Record]) -> dict[str, Array]:
    """Fits each depth in turn, since its term `earlier_cost` follows from the depth before."""
    weights = {}
    place = models()["quick"].index("earlier_cost")
    for depth, deeper in zip(DEPTHS, (*DEPTHS[1:], None), strict=True):
        weights[depth] = fit_choice(depth, records)
        for one in (one for one in records if deeper and deeper in one):
            costs = dict(zip(one[depth].options, one[depth].terms @ weights[depth], strict=True))
            later = one[str(deeper)]
            for options, terms in zip(later.options, later.terms, strict=True):
                terms[place] = costs[options]
    return weights


def fit_doubt(model: str, records: list[Record]) -> Array:
    """Makes the best candidate's confidence, its share times its trust, its chance to be right."""
    choices = [one[model] for one in records if model in one]
    terms = np.vstack([choice.terms for choice in choices])
    right = np.hstack([choice.right for choice in choices])
    share = np.exp(-terms[:, models()[model].index("rivals")])
    is_constant = np.array(models()[model]) == "constant"
    mean, spread = np.where(is_constant, 0, terms.mean(axis=0)), terms.std(axis=0) + is_constant
    scaled = (terms - mean) / np.maximum(spread, 1e-9)

    def loss(weights: Array) -> tuple[float, Array]:
        trust = scipy.special.expit(-scaled @ weights)
        confidence = np.clip(share * trust, 1e-9, 1 - 1e-9)
        value = -np.where(right, np.log(confidence), CAUTION * np.log(1 - confidence)).sum()
        slopes = (1 - trust) * np.where(right, 1, -CAUTION * confidence / (1 - confidence))
        return value + RIDGE * weights @ weights, slopes @ scaled + 2 * RIDGE * weights

    weights = _minimize(loss, spread)
    weights[is_constant] -= weights @ mean
    print(f"{model}: {len(right)} cases, of which {right.mean():.1%} are right")
    return weights


def main() -> None:
    def update(fitted: dict[str, Array]) -> None:
        write_weights(read_weights() | fitted)

    update({"kind": fit_choice("kind", record(EVERY_KIND, MOSTLY_FLAWED, range(2500)))})
    update({"bank": fit_choice("bank", record(MEL, MOSTLY_FLAWED, range(3000, 3700)))})
    guesses: list[Record] = []
    for first in range(4000, 5120, 280):
        guesses += record(LINEAR, MOSTLY_CLEAN, range(first, first + 280))
        update(fit_guesses(guesses))
    banks = record(ALL_MEL, MOSTLY_FLAWED, range(5200, 5900))
    update({"bank_doubt": fit_doubt("bank_doubt", banks)})
    guesses = record(ALL_LINEAR, MOSTLY_FLAWED, range(6000, 6400))
    update({"guess_doubt": fit_doubt("guess_doubt", guesses)})


if __name__ == "__main__":
    main()
