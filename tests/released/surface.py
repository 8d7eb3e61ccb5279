"""What a program can rely on in the build under test, as lists of facts.

A release's lists are stored beside this file by record.py. Every later build must still have them.
"""

import dataclasses
import functools
import importlib
import inspect
import json
import os
import re
import subprocess
import sys
import warnings
from pathlib import Path
from unittest import mock
from xml.etree import ElementTree

import numpy as np
import rephase
import rephase.dask
import soundfile as sf
from conftest import SPEECH, read

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/librephase.abi"))
TONE = (0.3 * np.sin(0.2 * np.arange(600) + 2e-4 * np.arange(600) ** 2) + 0.01).astype("f4")


def run(line, **options):
    words = [os.environ["REPHASE_CLI"], *line.split()]
    return subprocess.run(
        words, capture_output=True, stdin=subprocess.DEVNULL, text=True, **options
    )


@functools.cache  # the releases share most of their lines
def parses(line):
    """--help takes effect only after all other options have been checked."""
    return run(f"{line} --help").returncode == 0


def describe_abi(library, headers):
    """abidw's description, without the insides of the structs that the headers do not show.

    abidw's own filter goes by a header's bare name, which our private headers may share.
    """
    line = ["abidw", "--exported-interfaces-only", "--no-corpus-path", "--no-comp-dir-path"]
    line += ["--no-architecture", "--no-elf-needed", "--no-show-locs", "--short-locs", library]
    corpus = ElementTree.fromstring(subprocess.check_output(line))
    text = "".join(path.read_text() for path in headers.glob("*.h"))
    for struct in corpus.iter("class-decl"):
        if f"struct {struct.get('name')} {{" not in text:
            struct[:] = []
            struct.attrib.pop("size-in-bits", None)
            struct.set("is-declaration-only", "yes")
    units = corpus.findall("abi-instr")
    used = [part for unit in units for part in unit if part.get("elf-symbol-id")]
    for part in used:  # it grows by the types that each part names
        named = {inner.get("type-id") for inner in part.iter()} - {None}
        used += [p for unit in units for p in unit if p.get("id") in named and p not in used]
    for unit in units:
        unit[:] = [part for part in unit if part in used]
        if not len(unit):
            corpus.remove(unit)
    ElementTree.indent(corpus)
    return ElementTree.tostring(corpus, "unicode") + "\n"


def _values(command, flag, placeholder):
    """Every choice, or both ends of the range."""
    if not placeholder:
        return [""]
    if "|" in placeholder:
        return placeholder.split("|")
    if limits := re.search(r"limits of (\S+) to (\S+)", run(f"{command} {flag} -1e300").stderr):
        return list(limits.groups())
    return ["1", "1,2", "1,2,3"] if "," in placeholder else ["x.npy"]


def command_lines():
    """A line for each command, flag and choice, and for the other spellings."""
    lines = ["invert -o x -q -h", "invert --hop-length 1 --n_fft=2 --hop_length 1 -"]
    lines += ["invert --window HANN --n-fft 1e3", "--version"]
    lines += ["compare --method lws,fgl --method gl --quality fast,best --backend cpu,opencl"]
    lines += ["compare --scheme multicolor,stepwise --device 0,1"]
    for command in re.findall(r"^  (\w+)  +\w", run("--help").stdout, re.M):
        flags = re.findall(r"^  (--\S+) (\S*)", run(f"{command} --help").stdout, re.M)
        for flag, placeholder in flags:
            lines += [f"{command} {flag} {v}".strip() for v in _values(command, flag, placeholder)]
    return [line for line in lines if parses(line)]


JSON_LINES = [
    "analyze tone.wav -o s.npz --n-fft 64",
    "analyze tone.wav -o h.npz --n-fft 64 --complex",
    "analyze absent.wav -o x.npz",
    "invert s.npz -o x.wav",
    "invert absent.npy -o x.wav",
    "invert s.npz -o x.wav --stream",
    "invert h.npz -o x.wav --missing holes.npy",
    "measure h.npz tone.wav",
    "measure absent.npy",
    "compare s.npz --method gl --iterations 1 --levels 10,-200",
    "compare s.npz --backend cpu --quality fast --levels 10",
    "compare s.npz --backend cpu --method modified,lws --order 33",
    "stretch tone.wav -o x.wav --speed 2 --n-fft 64",
    "stretch tone.wav -o x.wav --speed 2 --n-fft 64 --stream",
    "conceal tone.wav -o c.npz --n-fft 64 --key-seed 1",
    "reveal c.npz -o x.wav --key-seed 1",
    "silence s.npz -o x.wav",
    "transfer s.npz tone.wav -o x.wav --lambda 1",
    "window -o w.npy --n-fft 16",
    "analyze speech.wav -o speech.npy --n-fft 256",
    "identify speech.npy",
    "identify absent.npy",
    "invert speech.npy -o x.wav --identify",
    "invert speech.npy -o x.wav --gain-db -80",
    "analyze tone.wav -o s.png --n-fft 64",
    "invert s.png -o x.wav",
    "stretch tone.wav -o x.wav --pitch 2 --formants keep",
    "presets",
    "devices",
    "devices (without a driver)",
]


def _keys(value, path):
    if isinstance(value, dict):
        return [fact for key in value for fact in _keys(value[key], f"{path}.{key}")]
    if isinstance(value, list):
        return [f"{path} is a list", *(fact for item in value for fact in _keys(item, f"{path}[]"))]
    if path.endswith(".status"):
        return [f"{path} is {value}"]
    kinds = {bool: "true or false", str: "text", type(None): "null"}
    return [f"{path} is {kinds.get(type(value), 'a number')}"]


@functools.cache
def json_facts():
    """The exit status and the keys of each line. It writes into the current folder."""
    sf.write("tone.wav", TONE, 8000)
    sf.write("speech.wav", read(SPEECH[0])[:32000], 16000)
    np.save("holes.npy", np.eye(33, 38, dtype=bool))
    facts = set()
    for line in JSON_LINES:
        words, _, note = line.partition(" (")
        done = run(f"{words} --json", env={**os.environ, "OCL_ICD_VENDORS": "."} if note else None)
        assert done.stdout, f"{line}: {done.stderr}"
        facts |= {f"{line}: exit {done.returncode}", *_keys(json.loads(done.stdout), f"{line}: ")}
    return sorted(facts)


def _signature(name, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    named = [p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
    yield f"{name} requires ({', '.join(p.name for p in named if p.default is p.empty)})"
    for place, p in enumerate(named):
        if p.kind != p.KEYWORD_ONLY:
            yield f"{name} takes {p.name} at {place}"
        if p.kind != p.POSITIONAL_ONLY:
            yield f"{name} takes {p.name}={'' if p.default is p.empty else repr(p.default)}"


def _members(name, value):
    yield f"{name} exists"
    if inspect.isfunction(value):
        yield from _signature(name, value)
    elif inspect.isclass(value) and issubclass(value, Exception):
        yield from (f"{name} is a {base.__name__}" for base in value.__mro__[1:-2])
    elif inspect.isclass(value):
        yield from _signature(name, value)
        if dataclasses.is_dataclass(value):
            yield from (f"{name}.{field.name} exists" for field in dataclasses.fields(value))
        for key, member in inspect.getmembers(value):
            if (key == "__call__" and inspect.isfunction(member)) or not key.startswith("_"):
                yield from _members(f"{name}.{key}", None if member is value else member)
            if isinstance(member, property) and member.fset:
                yield f"{name}.{key} can be set"


def _torch_module():
    """rephase.torch over a stand-in for PyTorch, which the quick checks do not install."""
    torch = mock.MagicMock()
    torch.nn.Module = type("Module", (), {})
    torch.autograd.Function = type("Function", (), {})
    torch.hann_window = "torch.hann_window"  # a default, which is recorded by its repr
    modules = {"torch": torch, "torch.nn": torch.nn, "torch.nn.functional": torch.nn.functional}
    with mock.patch.dict(sys.modules, modules):
        return importlib.import_module("rephase.torch")


def _names():
    modules = {rephase: [*rephase.__all__, "__version__"], rephase.compat: ["lws"]}
    modules |= {module: module.__all__ for module in (rephase.dask, _torch_module())}
    for module, names in modules.items():
        for name in names:
            yield from _members(f"{module.__name__}.{name}", getattr(module, name))


# A value for every keyword that goes through **options, and what has to come with it.
KEYWORDS = {
    "n_fft": 64, "win_length": 32, "hop": 8, "hop_length": 8, "zero_pad": 2,
    "window": np.hanning(66)[1:-1], "synthesis_window": np.ones(64), "window_align": "left",
    "pad": "reflect", "layout": "bins-frames", "preset": "vocos", "scale": "power", "mel": True,
    "n_mels": 33, "fmin": 10, "fmax": 9000, "mel_scale": "htk", "mel_norm": "none", "mel_power": 2,
    "filterbank": np.eye(33), "stats": np.ones((2, 33)), "range": (0, 1), "min_db": -80,
    "ref_db": 20, "floor": 1e-5, "sharpen": 1.2, "preemphasis": 0.9, "sample_rate": 8000,
    "sr": 8000, "quality": "fast", "method": "gl", "init": "random", "iterations": 2,
    "seed": 2**64 - 1, "momentum": 0.5, "target_db": -5, "scheme": "stepwise", "order": 1,
    "reach": 1, "finish": 1, "relaxation": 1.1, "threshold": (1, -1, 1), "reference": "global",
    "backend": "cpu", "device": 0, "device_memory": 100, "threads": 1, "isa": "scalar",
    "monitor": 1, "progress": bool.__instancecheck__, "lookahead": 2,
    "overlap": 2, "round_fft": True, "top_db": 60, "gain_db": 3, "exponent": 0.5, "affine": (2, 0),
    "stft_norm": "sum", "sides": "one", "drop": "none", "mfcc": True, "n_mfcc": 33, "fill": "none",
    "link": "off", "pitch": 1, "formants": "keep",
}  # fmt: skip
_WITH = {key: {"n_mels": 33} for key in ("preset", "fmin", "fmax", "mel_scale", "mel_norm")}
_WITH |= {"mel_power": {"n_mels": 33}, "mel": {"n_mels": 33}, "device": {"backend": "cpu"}}
_WITH |= {key: {"scale": "db"} for key in ("range", "ref_db", "top_db")}
_WITH |= {key: {"n_mels": 33} for key in ("mfcc", "n_mfcc", "fill")}


def _calls():
    H = rephase.stft(TONE[:200], n_fft=64)
    S, y = abs(H), TONE[:200]
    np.save("s.npy", S)

    def invert_files(**options):
        assert rephase.dask.invert_files("s.npy", "out", **options)[0].status == "ok"

    firsts = {"invert": [S], "reconstruct_phase": [S], "stft": [y], "analyze": [y], "istft": [H]}
    firsts |= {"project": [H], "residual": [H], "inconsistency": [H], "coefficient": [0, 1]}
    firsts |= {"spectral_convergence": [S, y], "stretch": [y, 2], "Stretcher": [2], "Stream": []}
    firsts |= {"restore": [H, S < 0], "optimize_window": [], "conceal": [y], "reveal": [H]}
    firsts |= {"silence": [H], "transfer": [H, H, 1], "Solver": []}
    for name, arguments in firsts.items():
        yield f"rephase.{name}", lambda f=name, a=arguments, **o: getattr(rephase, f)(*a, **o)
    yield "rephase.dask.invert_files", invert_files
    yield "rephase.dask.invert_array", lambda **o: rephase.dask.invert_array(S, **o).compute()


def _works(call, **options):
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            call(**options)
    except (TypeError, ValueError, AssertionError):
        return False
    return True


def _keywords():
    for name, call in _calls():
        for key, value in KEYWORDS.items():
            if _works(call, **{"n_fft": 64, **_WITH.get(key, {}), key: value}):
                yield f"{name} works with {key}"
    for flag, words in re.findall(r"^  --(\S+) ([a-z]\S*\|\S*)", run("invert --help").stdout, re.M):
        key = flag.replace("-", "_")
        for word in words.split("|"):
            options = {"n_mels": 8, key: word}
            if _works(rephase.analyze, y=TONE, **options) or (
                not _works(rephase.analyze, y=TONE, **{key: None})
                and _works(rephase.Solver, **options)
            ):
                yield f"{key} may be {word}"


def _results():
    solver = rephase.Solver(backend="cpu")
    solver(np.ones((33, 4)))
    yield from (f"Solver.settings has {k}: {type(v).__name__}" for k, v in solver.settings.items())
    candidate = rephase.identify(abs(rephase.stft(read(SPEECH[0])[:32000], n_fft=256)))[0]
    yield from (
        f"Candidate.options has {k}: {type(v).__name__}" for k, v in candidate.options.items()
    )
    yield from (f"devices() has {k}: {type(v).__name__}" for k, v in rephase.devices()[0].items())


@functools.cache
def python_facts():
    """It writes into the current folder."""
    return sorted({*_names(), *_keywords(), *_results()})


# The command line that writes each stored file, by the file's name without its extension. Between
# them these use every member of a .npz, and every word that a member can hold.
_SMALL = "--n-fft 32 --hop 24 --sample-rate 8000"
_VERSION_1 = {
    **{
        f"window-{word}": f"analyze tone.wav {_SMALL} --window {word}"
        for word in ("hann", "sine", "sqrt-hann", "hamming", "blackman", "gauss", "rect")
    },
    **{
        f"pad-{word}": f"analyze tone.wav {_SMALL} --pad {word}"
        for word in ("reflect", "same", "full", "none", "same-reflect")
    },
    **{
        f"scale-{word}": f"analyze tone.wav {_SMALL} --scale {word} --floor 1e-4"
        for word in ("power", "db", "ln", "log10")
    },
    **{
        f"preset-{word}": f"analyze tone.wav --preset {word} --sample-rate 8000 --fmax 4000"
        for word in ("tacotron2", "hifigan", "bigvgan", "vocos", "parallel-wavegan")
    },
    "windows": "analyze tone.wav --n-fft 33 --hop 12 --window window.npy --window-align left "
    "--synthesis-window synthesis.npy --layout frames-bins",
    "mel": f"analyze tone.wav {_SMALL} --n-mels 6 --fmin 100 --fmax 3000 --mel-scale htk "
    "--mel-norm none --mel-power 2 --scale db --range -4,4 --min-db -90 --ref-db 20 "
    "--preemphasis 0.9 --stats stats.npy",
    "filterbank": f"analyze tone.wav {_SMALL} --filterbank bank.npy",
    "complex-stereo": f"analyze stereo.wav {_SMALL} --complex",
    "concealed": "conceal tone.wav --n-fft 32 --hop 16 --key-seed 7 --gain 1",
}
_PRESETS_OF_VERSION_2 = (
    "parallel-wavegan-22k", "bigvgan-22k", "bigvgan-44k", "librosa", "librosa-mel", "torchaudio",
    "torchaudio-mel", "scipy", "tensorflow", "matlab", "whisper", "kaldi", "coqui", "tacotron",
    "speecht5", "audioldm", "riffusion",
)  # fmt: skip
_VERSION_2 = {
    "window-povey": f"analyze tone.wav {_SMALL} --window povey",
    **{
        f"pad-{word}": f"analyze tone.wav {_SMALL} --pad {word}"
        for word in ("valid", "center-fill", "reflect-trim")
    },
    **{
        f"stft-norm-{word}": f"analyze tone.wav {_SMALL} --stft-norm {word}"
        for word in ("sum", "energy", "size")
    },
    **{
        f"sides-{word}": f"analyze tone.wav {_SMALL} --sides {word}"
        for word in ("two", "centered", "matlab")
    },
    **{f"drop-{word}": f"analyze tone.wav {_SMALL} --drop {word}" for word in ("nyquist", "dc")},
    **{
        f"preset-{word}": f"analyze tone.wav --preset {word} --sample-rate 8000"
        + (
            " --fmax 4000"
            if word not in ("librosa", "torchaudio", "scipy", "tensorflow", "matlab")
            else ""
        )
        + (" --win-length 30 --hop 24" if word == "tensorflow" else "")
        for word in _PRESETS_OF_VERSION_2
    },
    "levels": f"analyze tone.wav {_SMALL} --scale db --top-db 40 --gain-db 6 --exponent 0.5 "
    "--affine 0.25,1",
    "mfcc": f"analyze tone.wav {_SMALL} --n-mels 8 --mel-scale kaldi --n-mfcc 5",
}
STORED = _VERSION_1 | _VERSION_2
# The same for the pictures that `analyze` writes, which came with version 2.
PICTURES = {
    "picture": f"analyze tone.wav {_SMALL}",
    "picture-mel-stereo": f"analyze stereo.wav {_SMALL} --n-mels 8 --mel-scale htk --min-db -80",
    "picture-own-arrays": "analyze tone.wav --n-fft 32 --hop 12 --window window.npy "
    "--filterbank bank.npy",
}
KEYS = [(0, 1), (1, 16), (1234, 64), (9 * 10**15, 33), (2**64 - 1, 5)]


def write_inputs():
    sf.write("tone.wav", TONE, 8000, "FLOAT")
    sf.write("stereo.wav", np.stack([TONE, TONE[::-1]]).T, 8000, "FLOAT")
    np.save("window.npy", np.linspace(0.2, 1, 24))
    np.save("synthesis.npy", np.linspace(1, 0.5, 24))
    np.save("stats.npy", [np.linspace(-1, 1, 6), np.linspace(1, 2, 6)])
    np.save("bank.npy", np.eye(8, 17, 2) + np.eye(8, 17, 3))


def audio_of(path):
    """What a stored file stands for, by the means that no later recipe may change."""
    line = f"invert {path} --method gl --init zero --iterations 1 --backend cpu"
    if path.stem == "concealed":
        line = f"reveal {path} --key-seed 7"
    done = run(f"{line} -o audio.wav --format float")
    assert done.returncode == 0, done.stderr
    audio, rate = sf.read("audio.wav", dtype="float32")
    assert rate == 8000
    return audio
