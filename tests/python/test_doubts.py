"""rephase.identify, and the warnings of rephase.invert."""

import ctypes
import re
import warnings

import numpy as np
import pytest
import rephase
from conftest import ROOT, reference_stft
from PIL import Image
from rephase import _native


def test_it_agrees_with_the_command_whatever_the_threads(cli, speech):
    X = np.log(abs(reference_stft(speech, 512, 110))).T.astype("f4")
    np.save("a.npy", X)
    found = rephase.identify(np.stack([0 * X, X]), threads=1, sr=16000)
    theirs = cli.json("identify a.npy --threads 2 --sample-rate 16000")["candidates"]
    assert [c.confidence for c in found] == pytest.approx([c["confidence"] for c in theirs])
    best = found[0]
    assert (best.hop, best.scale, best.layout) == (110, "ln", "frames-bins")
    assert best.flags == theirs[0]["flags"]
    assert np.array_equal(rephase.invert(X, **best.options), cli.audio("a.npy", *best.flags))


def test_noise_and_bad_input():
    assert rephase.identify(np.random.default_rng(0).random((257, 99))) == []
    assert rephase.identify(np.zeros((257, 99))) == []
    with pytest.raises(rephase.InputError, match="frames"):
        rephase.identify(np.ones((0, 257, 99)))
    with pytest.raises(TypeError, match="quality"):
        rephase.identify(np.ones((257, 99)), quality="best")


@pytest.mark.parametrize(
    ("change", "options", "says"),
    [
        (lambda S: S, {"hop": 512}, "`hop`"),
        (lambda S: np.stack([S, S]) ** 0.5, {"link": "on"}, "`scale`"),
        (lambda S: np.stack([S, S]) ** 0.5, {"link": "off"}, "`scale`"),
        (lambda S: S / 512, {}, "nearly silent"),
        (lambda S: S * 512, {}, "full scale"),
        (lambda S: S[:-1], {}, "`drop`"),
        (lambda S: np.full((65, 99, 3), 200, "u1"), {}, "picture"),
    ],
)
def test_invert_warns_at_the_callers_line(S, change, options, says):
    with pytest.warns(RuntimeWarning) as heard:
        rephase.invert(change(S), **options)
    assert says in str(heard[0].message) and heard[0].filename == __file__


def test_what_fits_gets_no_warning(S):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        wanted = rephase.invert(S)
        rephase.griffinlim(S * 32768)
        both = np.concatenate([S, S[-2:0:-1]])
        for array in (both, np.fft.fftshift(both, 0).T):
            assert np.array_equal(rephase.invert(array), wanted)


@pytest.mark.parametrize("preset", ["hifigan", "whisper", "coqui", "librosa"])
def test_silence_is_no_misfit(preset):
    with pytest.warns(RuntimeWarning) as heard:
        rephase.invert(rephase.analyze(np.zeros(30000), preset=preset), preset=preset)
    assert len(heard) == 1 and "nearly silent" in str(heard[0].message)


def test_riffusions_pixels(speech):
    values = rephase.analyze([speech[:4410], speech[9000:13410]], preset="riffusion")
    values = np.tile(values.round().astype("u1"), 2)
    pixels = np.stack([0 * values[0], *values], axis=-1)[::-1]
    solver = rephase.Solver(preset="riffusion", iterations=0)
    assert np.array_equal(solver(pixels), solver(values))


def test_the_declarations_match_the_headers():
    """Each declared function has the header's result and parameters, of the right widths."""
    headers = "".join(path.read_text() for path in (ROOT / "include/rephase").glob("*.h"))
    numbers = {"int64_t": ctypes.c_int64, "uint64_t": ctypes.c_uint64, "size_t": ctypes.c_size_t}
    numbers |= {"double": ctypes.c_double, "float": ctypes.c_float, "void": None}

    def type_of(declaration):
        if declaration.startswith("const char *"):
            return ctypes.c_char_p
        if "*" in declaration or "[" in declaration or "_reader " in declaration:
            return ctypes.c_void_p
        return numbers.get(declaration.split()[0], ctypes.c_int)

    checked = 0
    for result, name, parameters in re.findall(
        r"^REPHASE_API (.+?)(\w+)\((.*?)\);", headers, re.M | re.S
    ):
        function = getattr(_native.library, name)
        if function.argtypes is not None:
            types = [type_of(one.strip()) for one in parameters.split(",") if one != "void"]
            assert (function.restype, list(function.argtypes)) == (type_of(result), types), name
            assert (function.errcheck is not None) == result.startswith("rephase_status"), name
            checked += 1
    assert checked > 45


@pytest.mark.parametrize(
    ("colors", "planes"),
    [
        (lambda a, b: [0 * a, a, b], [1, 2]),
        (lambda a, b: [0 * a, a, b // 2], [1, 2]),  # one channel is much louder
        (lambda a, b: [0 * a, a // 3, b // 3], [1, 2]),  # both are loud
        (lambda a, b: [a, a - 2, a - 1], 0),  # mono with a tint, as from the model
    ],
)
def test_the_command_reads_riffusions_planes_as_python_does(cli, colors, planes):
    two = np.random.default_rng(0).integers(200, 256, (2, 512, 16), "u1")
    values = np.array(colors(*two))
    pixels = np.moveaxis(values, 0, -1)[::-1]
    np.save("pixels.npy", pixels)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of the level
        solver = rephase.Solver(preset="riffusion", iterations=0, link="off")
        wanted = solver(values[planes])
        assert np.array_equal(solver(pixels), wanted)
    got = cli.audio("pixels.npy --preset riffusion --iterations 0 --link off")
    assert np.array_equal(got, wanted)


@pytest.mark.parametrize("order", ["two", "centered", "matlab"])
@pytest.mark.parametrize("layout", ["bins-frames", "frames-bins"])
@pytest.mark.parametrize("n_fft", [256, 300])
def test_the_command_sees_the_mirror_that_python_sees(cli, speech, order, layout, n_fft):
    """The 65 frames could be an FFT's bins themselves."""
    told = {"n_fft": n_fft, "sides": order, "layout": layout}
    both = rephase.analyze(speech[9000 : 9000 + 64 * (n_fft // 4)], **told)
    assert 65 in both.shape
    known = {"layout": layout} if layout == "frames-bins" else {}
    wanted = rephase.invert(both, **told)
    assert np.array_equal(rephase.invert(both, **known), wanted)
    np.save("both.npy", both)
    flags = ["--layout", layout] if known else []
    assert np.array_equal(cli.audio("both.npy", *flags, says=f"--sides {order}"), wanted)


@pytest.mark.parametrize(("gain", "hop"), [(1 / 512, 256), (512, 256), (1, 512)])
def test_the_command_warns_in_pythons_words(cli, S, gain, hop):
    np.save("a.npy", S * gain)
    with pytest.warns(RuntimeWarning) as heard:
        rephase.invert(S * gain, hop=hop)
    ours = [re.sub(r"`(\w+)`", r"--\1", str(one.message)).replace("_", "-") for one in heard]
    theirs = cli.json(f"invert a.npy -o x.wav --hop {hop}")["items"][0]["warnings"]
    theirs = [text.replace("`rephase identify`", "rephase.identify") for text in theirs]
    assert ours == [text.removesuffix(" or --normalize") for text in theirs]


def test_dask_passes_on_what_was_assumed(S):
    import rephase.dask

    levels = 255 * np.clip(1 + 20 * np.log10(S / S.max()) / 80, 0, 1)
    Image.fromarray(levels.astype("u1")).save("flipped.png")
    np.save("short.npy", S[:-1])
    with pytest.warns(RuntimeWarning) as heard:
        results = rephase.dask.invert_files(["flipped.png", "short.npy"], "out", client="sync")
    said = "\n".join(str(one.message) for one in heard)
    assert [result.status for result in results] == ["ok", "ok"]
    assert "assuming that the picture spans 80 dB in grey (`min_db`)" in said
    assert "flipped.png is brighter at the top" in said and "short.npy: the 512 rows" in said
