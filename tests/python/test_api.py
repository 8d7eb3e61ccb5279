"""The package's own functions: their results, errors, threads and agreement with the command.

The fixtures `speech`, `S` (its magnitudes, 513 bins by 188 frames) and `cli` are in conftest.py.
"""

import ctypes
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import rephase
from conftest import ROOT, difference_db, read, reference_stft
from rephase import _settings, _structs


def test_structs_and_choices_match_the_header():
    """The package copies C layouts and constants by hand, so the compiler checks them.

    Each entry of `lines` is a C expression, which becomes a static assertion.
    """
    lines = []
    names = {"Item": "item", "Progress": "progress", "Device": "device", "Options": "options"}
    names |= {"Settings": "settings", "OptionInfo": "option_info", "OptionValue": "option_value"}
    names |= {"Candidate": "candidate", "StretchItem": "stretch_item"}
    names |= {"StretchOptions": "stretch_options", "Axes": "axes"}
    for ours, theirs in names.items():
        struct, name = getattr(_structs, ours), f"rephase_{theirs}"
        fields = [field for field, _ in struct._fields_ if not field.startswith("_")]
        lines += [f"offsetof({name}, {f}) == {getattr(struct, f).offset}" for f in fields]
        if "size" in fields:
            lines.append(f"sizeof({name}) == {ctypes.sizeof(struct)}")
    last_fields = {
        "geometry": "allow_gaps",
        "stretch_options": "formants",
        "stretch_item": "user",
        "encoding": "mel_rate",
        "candidate": "doubt",
        "options": "quality_given",
        "item": "padded_frames",
        "axes": "frames_first",
        "stream_options": "method",
        "device": "is_supported",
        "option_value": "given",
    }
    # A struct grows at its end and is told apart by its size, so none may end in padding.
    for name, last in last_fields.items():
        end = f"offsetof(rephase_{name}, {last}) + sizeof(((rephase_{name} *)0)->{last})"
        lines.append(f"{end} == sizeof(rephase_{name})")
    for name in ("WARNING_ODD_CHANNELS", "WARNING_PADDING"):
        lines.append(f"REPHASE_{name} == {getattr(_structs, name)}")
    kinds = ("FLAG", "INTEGER", "REAL", "REALS", "CHOICE", "ARRAY", "INTEGERS")
    lines += [f"REPHASE_OPTION_{kind} == {getattr(_settings, kind)}" for kind in kinds]
    # An option's nth word must be the enumerator of that name, with the value n.
    without_enum = ("layout", "preset", "freq_axis")
    prefixes = {"window_align": "align", "mel_scale": "mel", "mel_norm": "norm"}
    for option in _settings.TABLE:
        if option.type == _settings.CHOICE and option.name not in without_enum:
            stem = f"rephase_{prefixes.get(option.name, option.name)}_"
            words = [(stem + word).upper().replace("-", "_") for word in option.choices]
            lines += [f"{word} == {value}" for value, word in enumerate(words)]
    source = "#include <rephase/rephase.h>\n" + "".join(
        f'_Static_assert({x}, "{x}");\n' for x in lines
    )
    line = ["cc", "-fsyntax-only", f"-I{ROOT}/include", "-xc", "-"]
    assert subprocess.run(line, input=source.encode()).returncode == 0


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("", {}),
        ("--quality fast --length 47000 --pad reflect",
         {"quality": "fast", "length": 47000, "pad": "reflect"}),
        ("--method fgl --init random --seed 5 --momentum 0.9 --iterations 7",
         {"method": "fgl", "init": "random", "seed": 5, "momentum": 0.9, "iterations": 7}),
        ("--scheme checkerboard --threshold 3,0.2 --order 3 --zero-pad 2 --window sine",
         {"scheme": "checkerboard", "threshold": (3, 0.2), "order": 3, "zero_pad": 2,
          "window": "sine"}),
        ("--scale power --hop 200 --target-db -9", {"scale": "power", "hop_length": 200,
                                                    "target_db": -9}),
    ],
)  # fmt: skip
def test_the_command_gives_the_same_samples(cli, S, flags, keywords):
    assert np.array_equal(rephase.invert(S, **keywords), cli.audio(f"s.npy {flags}"))


def test_presets_and_tools_equal_the_commands(cli, S, speech):
    keywords = {"preset": "parallel-wavegan", "sample_rate": 16000}
    cli("analyze speech.wav -o m.npz --preset parallel-wavegan --sample-rate 16000")
    mel = rephase.analyze(speech, **keywords)
    assert np.array_equal(mel, np.load("m.npz")["spectrogram"])
    assert np.array_equal(rephase.invert(mel, length=48000, **keywords), cli.audio("m.npz"))
    cli("conceal speech.wav -o hidden.npy --key-seed 3")
    assert np.array_equal(rephase.conceal(speech, key_seed=3), np.load("hidden.npy"))
    cli("stretch speech.wav -o fast.wav --speed 1.3 --format float")
    assert np.array_equal(rephase.stretch(speech, 1.3, sr=16000), read("fast.wav"))


def test_any_dtype_and_strides(S):
    wanted = rephase.invert(S)
    spaced = np.zeros((2 * 513, 3 * 188), "f4")
    spaced[::2, ::3] = S
    unaligned = np.frombuffer(b"\0" + S.tobytes(), "f4", offset=1).reshape(S.shape)
    # Big-endian, Fortran order, with gaps between the values, and with a negative stride.
    forms = [S.astype(">f8"), np.asfortranarray(S), spaced[::2, ::3], S[::-1].copy()[::-1]]
    for form in [*forms, unaligned, S * 1j, S.astype(np.longdouble), S.tolist()]:
        assert np.array_equal(rephase.invert(form), wanted)
    assert np.array_equal(rephase.invert(S.astype("u1")), rephase.invert(np.floor(S)))
    flat = np.broadcast_to(np.float32(1), S.shape)  # both strides are 0
    assert np.array_equal(rephase.invert(flat), rephase.invert(flat.copy()))


def test_float32_is_not_copied(S):
    for large in (np.tile(S, 10), np.asfortranarray(np.tile(S, 10))):
        tracemalloc.start()
        audio = rephase.invert(large, iterations=0)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < audio.nbytes + large.nbytes / 4


def test_batch_axes_and_lists(S):
    items = np.stack([S[:, i : i + 50] for i in range(0, 120, 20)]).reshape(2, 3, 513, 50)
    audio = rephase.invert(items)
    assert audio.shape == (2, 3, 49 * 256) and audio.dtype == np.float32
    assert np.array_equal(audio[1, 2], rephase.invert(items[1, 2]))
    ragged = [S, S[:, :7], items[0], S[:257]]
    for got, one in zip(rephase.invert(ragged), ragged, strict=True):
        assert np.array_equal(got, rephase.invert(one))
    assert [len(y) for y in rephase.invert([S, S], length=[5, 48000])] == [5, 48000]
    assert rephase.invert([]) == [] and rephase.invert(items[:0]).shape == (0, 3, 49 * 256)


def test_transform_and_measures(S, speech):
    H = rephase.stft(speech)
    assert difference_db(H, reference_stft(speech)) < -120
    assert difference_db(rephase.istft(H, length=48000), speech) < -120
    solved = rephase.reconstruct_phase(S, length=48000)
    audio = rephase.invert(S, length=48000)
    assert difference_db(rephase.istft(solved, length=48000), audio) < -110
    rebuilt = reference_stft(audio)
    assert difference_db(rephase.project(solved, length=48000), rebuilt) < -110
    assert difference_db(rephase.residual(solved, length=48000), rebuilt - solved) < -80
    inconsistency = rephase.inconsistency(solved, length=48000)
    assert inconsistency == pytest.approx(difference_db(rebuilt, solved), abs=0.01)
    # Audio at half the level misses by half of the magnitudes, which is -6.02 dB.
    both = rephase.spectral_convergence([S, S], [audio, speech / 2])
    assert both == pytest.approx([difference_db(abs(rebuilt), S), -6.02], abs=0.01)
    assert rephase.coefficient(0, 0) == pytest.approx(-0.75)  # hop / n_fft - 1
    mask = np.arange(513)[:, None] < 40
    kept = rephase.reconstruct_phase(S, init=np.angle(H), mask=mask)
    assert difference_db(kept[:40], H[:40]) < -110


def test_streams(S, speech):
    stream = rephase.Stream(lookahead=3)
    whole = np.append(stream.push(S), stream.flush())
    parts = [*map(stream.push, S.T), stream.flush()]
    assert np.array_equal(np.concatenate(parts), whole) and stream.latency == 1536
    assert rephase.spectral_convergence(S, whole) < -23
    stretcher = rephase.Stretcher(2, channels=2)
    stereo = np.stack([speech, -speech])
    parts = [stretcher.push(stereo)]
    stretcher.speed = 0.5
    out = np.hstack([*parts, stretcher.push(stereo), stretcher.flush()])
    assert out.shape[1] == 24000 + 96000  # 48000 samples at speed 2, and again at 0.5
    assert difference_db(out[1], -out[0]) < -100


def test_effects(speech):
    H = rephase.stft(speech, window="sine")
    silent = rephase.silence(abs(H), window="sine")
    assert difference_db(abs(silent), abs(H)) < -70
    assert abs(rephase.istft(silent, window="sine")).max() < 1e-5
    assert difference_db(rephase.transfer(silent, H, 1e6), H) < -60
    missing = np.random.default_rng(0).random(H.shape) < 0.1
    assert difference_db(rephase.restore(H * ~missing, missing, window="sine"), H) < -60
    hidden = rephase.conceal(speech, window=rephase.key_window(4))
    assert difference_db(rephase.reveal(hidden, key_seed=4, length=48000), speech) < -60
    window = rephase.optimize_window(n_fft=512, hop_length=256)
    assert window[:256] ** 2 + window[256:] ** 2 == pytest.approx(1)


@pytest.mark.parametrize(
    ("change", "keywords", "error", "words"),
    [
        (np.log, {}, rephase.InputError, "`scale`"),
        (lambda S: S * np.nan, {}, ValueError, "frame 0, bin 0"),
        (lambda S: S.astype("f8") * 1e300, {}, ValueError, "Inf"),
        (np.transpose, {}, ValueError, "`layout`"),
        (lambda S: S[:80], {}, ValueError, "`preset`"),
        (np.ravel, {}, ValueError, "axes"),
        (lambda S: S.astype(object), {}, ValueError, "not numbers"),
        (np.array, {"hop_length": 5000}, ValueError, "gaps"),
        (np.array, {"hop_length": 2**32 + 256}, ValueError, "`hop`"),
        (np.array, {"hop_length": 2.5}, TypeError, "whole"),
        (np.array, {"n_iter": 3}, TypeError, "n_iter"),
        (np.array, {"method": "best"}, ValueError, "`method`"),
        (np.array, {"window": np.ones(9), "win_length": 8}, ValueError, "`window`"),
        (np.array, {"mask": np.ones((3, 3))}, ValueError, "`mask`"),
        (np.array, {"device": 63}, rephase.DeviceError, "OpenCL"),
    ],
)
def test_errors(S, change, keywords, error, words):
    with pytest.raises(error, match=words):
        rephase.invert(change(S), **keywords)


def test_callbacks(S):
    seen = []
    rephase.invert(S, method="gl", iterations=4, monitor=1, progress=seen.append)
    assert [p.iteration for p in seen if p.iteration >= 0] == [0, 1, 2, 3, 4]
    assert seen[-1].frames == 188
    with pytest.raises(rephase.Cancelled):
        rephase.invert(S, progress=lambda _: True)
    with pytest.raises(ZeroDivisionError):
        rephase.invert(S, progress=lambda _: 1 / 0)
    with pytest.warns(RuntimeWarning, match="cover no bin"):
        rephase.invert(S[:128], mel=True, n_fft=400, mel_scale="htk")


def test_ctrl_c_interrupts_and_other_threads_run_meanwhile(S):
    seen = []
    solver = rephase.Solver(method="gl", iterations=20000, backend="cpu", progress=seen.append)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        solver.invert(np.tile(S, 10))  # over a minute of work
    assert all(progress.frames < 1880 for progress in seen)  # it did not finish
    assert len(solver.invert(S[:, :2])) == 256  # the solver still works


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_solvers_pickle_fork_and_are_shared(S):
    long = np.tile(S, 6)
    solver = rephase.Solver(window=np.hanning(1025)[:-1], threads=2)
    wanted = solver.invert(long)
    assert solver.settings["method"] == "lws" and solver.settings["backend"] == "cpu"
    assert np.array_equal(pickle.loads(pickle.dumps(solver))(long), wanted)
    rephase.invert(long)  # so that the children inherit a cached solver that has run
    with multiprocessing.get_context("fork").Pool(2) as pool, ThreadPoolExecutor(3) as threads:
        results = pool.map_async(solver.invert, [long] * 2).get(60)
        results += threads.map(solver.invert, [long] * 3)
        assert np.array_equal(pool.apply(rephase.invert, [long]), rephase.invert(long))
    assert all(np.array_equal(result, wanted) for result in results)


def test_devices_are_given_as_a_list_or_as_all(S):
    wanted = rephase.invert(S[:129], device=0)
    assert np.array_equal(rephase.invert(S[:129], device=[0]), wanted)
    assert difference_db(rephase.invert(S[:129], device="all"), wanted) < -30
    with pytest.raises(rephase.DeviceError, match="63"):
        rephase.invert(S[:129], device=(0, 63))
    with pytest.raises(rephase.InputError, match="device"):
        rephase.invert(S[:129], device=[])


def test_opencl_leaves_quietly(S):
    code = "import numpy, rephase; rephase.invert(numpy.load('s.npy')[:129], backend='opencl')"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0 and "clFFT" not in done.stdout + done.stderr


def test_numbers_do_not_depend_on_the_locale(S):
    """Options travel as text, which must not take up the decimal comma of the locale made here."""
    Path("comma").write_text(
        'LC_NUMERIC\ndecimal_point ","\nthousands_sep ""\ngrouping -1\nEND LC_NUMERIC\n'
    )
    subprocess.run(["localedef", "-c", "-i", "./comma", "./xx"], capture_output=True)
    code = """if True:
        import locale, numpy, rephase
        locale.setlocale(locale.LC_NUMERIC, "xx")
        assert locale.str(0.5) == "0,5"
        solver = rephase.Solver(momentum=0.5, iterations=1)
        solver(numpy.load("s.npy"))
        assert solver.settings["momentum"] == 0.5
    """
    env = {**os.environ, "LOCPATH": os.getcwd()}
    done = subprocess.run([sys.executable, "-c", code], env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_importing_loads_nothing_heavy():
    code = "import sys, rephase; assert not {'torch', 'scipy', 'dask'} & sys.modules.keys()"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
